// Package progress is how the steps of a run speak to the user while they work.
package progress

// Reporter takes messages for standard error. It is safe for concurrent use, and it
// removes credentials and terminal escapes from all that it is given.
type Reporter interface {
	// Warnf reports something the user should look at.
	Warnf(format string, args ...any)
	// Notef reports a fact in one line, unless the run is quiet.
	Notef(format string, args ...any)
	// Debugf reports detail for -v.
	Debugf(format string, args ...any)
	// Start begins a task of total steps. The verb is a present participle: "Installing".
	Start(verb string, total int) Task
	// Busy reports that something which may take long is under way, until done is called.
	Busy(Activity) (done func())
}

// Activity is one thing that a run may have to wait for.
type Activity struct {
	Verb string // a present participle: "Fetching"
	Item string
	// MayPrompt says that a child process may ask a question at the terminal.
	MayPrompt bool
}

// Task is a bar on a terminal and a plain line per step elsewhere. It is safe for concurrent use.
type Task interface {
	// Step records that one item, such as "rake 13.2.1", is finished.
	Step(item string)
	// Done ends the task, whether or not all its steps were taken.
	Done()
}

// Discard is a Reporter that says nothing.
var Discard Reporter = discard{}

type discard struct{}

func (discard) Warnf(string, ...any)   {}
func (discard) Notef(string, ...any)   {}
func (discard) Debugf(string, ...any)  {}
func (discard) Start(string, int) Task { return discard{} }
func (discard) Busy(Activity) func()   { return func() {} }
func (discard) Step(string)            {}
func (discard) Done()                  {}

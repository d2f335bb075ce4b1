package model

import (
	"fmt"
	"strings"
)

// Review is the result of comparing a lock with its manifest.
type Review struct {
	// Graph is the lock with its groups and edges. If there are Reasons, it may be incomplete, or nil.
	Graph *Graph
	// Reasons has a line for each way in which the lock does not meet the manifest, or is incomplete.
	Reasons []string
	// Surplus has a line for each entry that nothing requires, where the native tool would install all the same.
	Surplus []string
	// Hint is the remedy for the Reasons, where a plain `lock` is not enough. It may be empty.
	Hint  string
	Notes Notes
}

// Resolution is the answer to a Request: a Graph or a Conflict.
type Resolution struct {
	Graph    *Graph
	Conflict *Conflict
	// Solved says that versions had to be chosen, so that the Graph is not simply the lock.
	Solved bool
	Notes  Notes
}

// Note is something that a step wants the user to know. Its caller decides whether to show it.
type Note struct {
	Text    string
	Warning bool
}

// Notes are in the order in which they arose.
type Notes []Note

// Notef adds a plain fact.
func (n *Notes) Notef(format string, args ...any) {
	*n = append(*n, Note{Text: fmt.Sprintf(format, args...)})
}

// Warnf adds something that the user should look at.
func (n *Notes) Warnf(format string, args ...any) {
	*n = append(*n, Note{Text: fmt.Sprintf(format, args...), Warning: true})
}

// Conflict is the proof that a Request has no solution. It is an error too, for a command that needed one.
type Conflict struct {
	// Steps is the derivation, a sentence each, in the manifest's terms.
	Steps []string
	// Roots names the manifest's requirements that take part, as Request.Relax takes them.
	Roots []string
	// Packages names every package that takes part.
	Packages []string
	// Unmatched says that one of the manifest's requirements matches no release at all, whatever the others are.
	// Only an ecosystem whose native tool tells that case apart sets it.
	Unmatched bool
	// Hint is a remedy that lies outside the manifest, if there is one.
	Hint string
}

func (c *Conflict) Error() string {
	return "no set of versions satisfies every requirement:\n  " + strings.Join(c.Steps, "\n  ")
}

// Stale is the error of a run that may not change a lock that needs changing.
type Stale struct {
	Lock    string   // the file's name
	Reasons []string // a difference each
}

func (s *Stale) Error() string {
	return s.Lock + " is out of date:\n  " + strings.Join(s.Reasons, "\n  ")
}

// Withdrawn is the error for locked releases that their sources no longer have. Sources and installers
// wrap it in a fault.Unmet, and the pipeline adds the way out.
type Withdrawn struct {
	Releases []WithdrawnRelease
}

// WithdrawnRelease is one of those releases.
type WithdrawnRelease struct {
	Name string
	// Text is a whole sentence without its full stop, which names the release and where it was looked for.
	Text string
}

// Withdraw returns the error for one release.
func Withdraw(name, format string, args ...any) *Withdrawn {
	return &Withdrawn{Releases: []WithdrawnRelease{{Name: name, Text: fmt.Sprintf(format, args...)}}}
}

func (w *Withdrawn) Error() string {
	lines := make([]string, len(w.Releases))
	for i, release := range w.Releases {
		lines[i] = release.Text
	}
	return strings.Join(lines, "\n")
}

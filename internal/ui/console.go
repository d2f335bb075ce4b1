// Package ui shows a run to the user: messages, progress and errors on standard error,
// results on standard output. All text passes through Safe on its way out.
package ui

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"golang.org/x/term"

	"depsolve/internal/proc"
	"depsolve/internal/redact"
)

// Console is a progress.Reporter that writes to standard error.
type Console struct {
	Quiet   bool
	Verbose bool
	// Scope has the folder that paths are shown from, and the variables that ask for colour and annotations.
	Scope proc.Scope
	// Reword is applied to every warning, note and failure. It is set before the run starts.
	Reword func(string) string

	// label starts every message of a Console that speaks for one of many projects.
	label string

	*screen
}

// screen is the stream and what is showing on it. The Consoles of a run's projects share one.
type screen struct {
	out      io.Writer
	terminal bool
	started  time.Time

	mu     sync.Mutex
	warned map[string]bool
	bars   *mpb.Progress // nil unless a bar is showing
	open   int           // how many bars are showing
	status status
	// barStatus is the status line's text, for a bar, which is drawn without the mutex.
	barStatus atomic.Pointer[string]
}

// NewConsole returns a Console on out. Bars and colour appear only on a terminal.
func NewConsole(out io.Writer, scope proc.Scope) *Console {
	c := &Console{Scope: scope, screen: &screen{out: out, started: time.Now(), warned: map[string]bool{}}}
	c.Reword = func(text string) string { return text }
	if f, ok := out.(*os.File); ok {
		c.terminal = term.IsTerminal(int(f.Fd())) && scope.Vars.Get("TERM") != "dumb" && enableEscapes(f)
	}
	return c
}

// For returns a Console for one of many projects that run at once. It names the project in each
// message, and shows the steps of a task only if the run is verbose.
func (c *Console) For(project string) *Console {
	own := *c
	own.label = project + ": "
	return &own
}

// Warnf prints a warning. A run may resolve more than once, so repeats are dropped.
func (c *Console) Warnf(format string, args ...any) {
	text := Safe(c.label + c.Reword(fmt.Sprintf(format, args...)))
	c.mu.Lock()
	seen := c.warned[text]
	c.warned[text] = true
	c.mu.Unlock()
	if !seen {
		c.printLabelled(yellow, "warning:", text)
	}
}

// Notef prints a line unless the run is quiet.
func (c *Console) Notef(format string, args ...any) {
	if !c.Quiet {
		c.print(c.fit(Safe(c.label+c.Reword(fmt.Sprintf(format, args...))), 0))
	}
}

// Debugf prints a line if the run is verbose.
func (c *Console) Debugf(format string, args ...any) {
	if c.Verbose {
		c.print(c.paint(faint, Safe(c.label+fmt.Sprintf(format, args...))))
	}
}

func (c *Console) printLabelled(with colour, label, message string) {
	c.print(c.paint(with, label) + " " + c.fit(message, len(label)+1))
}

func (c *Console) print(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.eraseStatus()
	out := c.out
	if c.bars != nil {
		out = c.bars // prints above the bars
	}
	_, _ = io.WriteString(out, line+"\n")
}

type colour string

const (
	red    colour = "1;31"
	yellow colour = "1;33"
	cyan   colour = "1;36"
	faint  colour = "2"
)

func (c *Console) paint(with colour, text string) string {
	if !c.terminal || c.Scope.Vars.Get("NO_COLOR") != "" {
		return text
	}
	return "\x1b[" + string(with) + "m" + text + "\x1b[0m"
}

// Safe returns text without credentials, terminal escapes or anything that a CI runner
// would obey: a line that starts with "::", or "##[" anywhere.
func Safe(text string) string {
	text = strings.ReplaceAll(redact.Text(text), "##[", "## [")
	if !strings.Contains(text, "::") {
		return text
	}
	var safe strings.Builder
	for line := range strings.Lines(text) {
		if strings.HasPrefix(strings.TrimSpace(line), "::") {
			line = strings.Replace(line, "::", ": :", 1)
		}
		safe.WriteString(line)
	}
	return safe.String()
}

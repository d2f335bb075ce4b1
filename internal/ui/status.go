package ui

import (
	"fmt"
	"io"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"depsolve/internal/progress"
	"depsolve/internal/redact"
)

const (
	// statusDelay keeps a quick run from flickering.
	statusDelay   = 250 * time.Millisecond
	statusRefresh = 100 * time.Millisecond
	// slowFetch is how long a download lasts before the status names the server too.
	slowFetch = 2 * time.Second
	eraseLine = "\r\x1b[K"
)

type activity struct {
	progress.Activity
	since     time.Time
	announced bool
}

// status is the line on a terminal that says what a run is waiting for. The screen's mutex guards it.
type status struct {
	activities []*activity // oldest first
	timer      *time.Timer // nil unless a refresh is due
	drawn      bool
	paused     int  // how many callers of Pause have yet to resume
	timeDue    bool // the run has kept the user waiting, and has not yet said for how long
}

// Busy shows an activity on a terminal once it has lasted a quarter of a second.
func (c *Console) Busy(what progress.Activity) (done func()) {
	if !c.terminal || c.Quiet || c.Verbose {
		return func() {}
	}
	a := &activity{Activity: what, since: time.Now()}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.status.activities = append(c.status.activities, a)
	if what.MayPrompt {
		c.eraseStatus()
	}
	if c.status.timer == nil {
		c.status.timer = time.AfterFunc(statusRefresh, c.tick)
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.status.activities = slices.DeleteFunc(c.status.activities, func(other *activity) bool { return other == a })
		if len(c.status.activities) == 0 {
			c.eraseStatus()
		}
	}
}

// Settle takes the status line away, so that a result can be printed. Fetches that nobody waits for may still be
// running. One of many projects leaves the line alone, since the others are still at work.
func (c *Console) Settle() {
	if c.label != "" {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.status.activities = nil
	c.eraseStatus()
}

// Pause keeps the status line off the terminal until resume is called, so that others can write there.
func (c *Console) Pause() (resume func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.status.paused++
	c.eraseStatus()
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.status.paused--
	}
}

// NoteTime ends a run at a terminal with the time that it took. Logs and scripts do not get the line.
func (c *Console) NoteTime() {
	if c.terminal && !c.Quiet && c.label == "" {
		c.print(c.paint(faint, "Done in "+shortDuration(time.Since(c.started))))
		c.mu.Lock()
		defer c.mu.Unlock()
		c.status.timeDue = false
	}
}

// NoteTimeIfSlow is NoteTime for a run that was slow enough to show a status, and has not given its time since.
func (c *Console) NoteTimeIfSlow() {
	c.Settle()
	c.mu.Lock()
	due := c.status.timeDue
	c.mu.Unlock()
	if due {
		c.NoteTime()
	}
}

func (c *Console) tick() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.status.activities) == 0 {
		c.status.timer = nil
		c.barStatus.Store(new(string))
		return
	}
	c.status.timer.Reset(statusRefresh)
	c.drawStatus(time.Now())
}

func (c *Console) drawStatus(now time.Time) {
	text := c.status.text(now)
	c.barStatus.Store(&text)
	c.status.timeDue = c.status.timeDue || text != ""
	if c.status.paused > 0 || c.bars != nil {
		return
	}
	// A redrawn line would wipe out a question that git or ssh is asking, so such a wait gets a plain line, once.
	if slices.ContainsFunc(c.status.activities, func(a *activity) bool { return a.MayPrompt }) {
		for _, a := range c.status.activities {
			if a.MayPrompt && !a.announced && now.Sub(a.since) >= statusDelay {
				a.announced = true
				_, _ = io.WriteString(c.out, a.Verb+" "+redact.Line(a.Item)+"\n")
			}
		}
		return
	}
	if text == "" {
		c.eraseStatus()
		return
	}
	// A line that wraps could not be erased.
	_, _ = io.WriteString(c.out, eraseLine+truncate(text, c.width()-1))
	c.status.drawn = true
}

func (c *Console) eraseStatus() {
	if c.status.drawn {
		_, _ = io.WriteString(c.out, eraseLine)
		c.status.drawn = false
	}
}

// text names the oldest activity of each kind. It is empty until one has lasted long enough.
func (s *status) text(now time.Time) string {
	if len(s.activities) == 0 || now.Sub(s.activities[0].since) < statusDelay {
		return ""
	}
	counts := map[string]int{}
	var oldest []*activity
	for _, a := range s.activities {
		counts[a.Verb]++
		if counts[a.Verb] == 1 {
			oldest = append(oldest, a)
		}
	}
	var parts []string
	for _, a := range oldest {
		item, host := shortItem(a.Item)
		if others := counts[a.Verb] - 1; others > 0 {
			item += fmt.Sprintf(" and %d more", others)
		}
		if host != "" && now.Sub(a.since) >= slowFetch {
			item += " from " + host
		}
		parts = append(parts, fmt.Sprintf("%s %s (%s)", a.Verb, item, shortDuration(now.Sub(a.since))))
	}
	return strings.Join(parts, "; ")
}

// shortItem cuts a URL down to its last name, since a whole one leaves no room on the line for the time.
func shortItem(item string) (name, host string) {
	if u, err := url.Parse(item); err == nil && u.Host != "" && strings.Trim(u.Path, "/") != "" {
		return redact.Line(path.Base(u.Path)), redact.Line(u.Host)
	}
	return redact.Line(item), ""
}

func truncate(text string, columns int) string {
	runes := []rune(text)
	return string(runes[:max(0, min(len(runes), columns))])
}

func shortDuration(d time.Duration) string {
	if d < time.Second {
		return fmt.Sprintf("%dms", d.Milliseconds())
	}
	return d.Round(100 * time.Millisecond).String()
}

package ui

import (
	"cmp"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"depsolve/internal/progress"
	"depsolve/internal/redact"
)

const barWidth = 14

// Start begins a bar on a terminal. Elsewhere the task prints a line for each step.
func (c *Console) Start(verb string, total int) progress.Task {
	if c.label != "" && !c.Verbose {
		return progress.Discard.Start(verb, total)
	}
	if c.Quiet || !c.terminal || c.Verbose || total <= 0 {
		return lineTask{c, verb}
	}
	t := &barTask{console: c}
	t.latest.Store(new(string))
	c.mu.Lock()
	defer c.mu.Unlock()
	c.eraseStatus()
	c.barStatus.Store(new(string))
	c.open++
	if c.bars == nil {
		c.bars = mpb.New(mpb.WithOutput(c.out), mpb.WithWidth(barWidth), mpb.WithAutoRefresh())
	}
	// mpb would make room for a long text by shrinking the bar, which would then jump about.
	room := c.width() - barWidth - len(fmt.Sprintf("%s  %d/%[2]d  ", verb, total))
	// A bar made without a total never ends by itself, so Done alone ends it.
	t.bar = c.bars.AddBar(0,
		mpb.PrependDecorators(decor.Name(verb)),
		mpb.AppendDecorators(
			decor.CountersNoUnit("%d/%d "),
			decor.Any(func(decor.Statistics) string {
				return truncate(cmp.Or(*c.barStatus.Load(), *t.latest.Load()), room)
			}),
		))
	t.bar.SetTotal(int64(total), false)
	return t
}

type lineTask struct {
	console *Console
	verb    string
}

func (t lineTask) Step(item string) { t.console.Notef("%s %s", t.verb, redact.Line(item)) }
func (lineTask) Done()              {}

type barTask struct {
	console *Console
	bar     *mpb.Bar
	latest  atomic.Pointer[string]
	done    sync.Once
}

func (t *barTask) Step(item string) {
	item = redact.Line(item)
	t.latest.Store(&item)
	t.bar.Increment()
}

func (t *barTask) Done() {
	t.done.Do(func() {
		c := t.console
		c.mu.Lock()
		defer c.mu.Unlock()
		t.bar.Abort(true)
		c.open--
		if c.open == 0 {
			c.bars.Wait() // also prints the messages that are queued above the bars
			c.bars = nil
		}
	})
}

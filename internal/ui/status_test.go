package ui

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"depsolve/internal/proc"
	"depsolve/internal/progress"
)

// onScreen runs a scene on a Console with a made-up clock, and returns all that was written.
func onScreen(t *testing.T, terminal bool, scene func(c *Console)) string {
	var out strings.Builder
	synctest.Test(t, func(*testing.T) {
		c := NewConsole(&out, proc.Scope{Vars: proc.Environ{"NO_COLOR=1"}})
		c.terminal = terminal
		scene(c)
		time.Sleep(time.Second) // The last refresh finds nothing to do.
	})
	return out.String()
}

func slowSolve(c *Console) {
	solved := c.Busy(progress.Activity{Verb: "Solving", Item: "Gemfile"})
	time.Sleep(50 * time.Millisecond)
	first := c.Busy(progress.Activity{Verb: "Fetching", Item: "https://me:secret@gems.test/a"})
	second := c.Busy(progress.Activity{Verb: "Fetching", Item: "https://gems.test/b"})
	time.Sleep(300 * time.Millisecond)
	c.Warnf("slow")
	first()
	second()
	time.Sleep(100 * time.Millisecond)
	solved()
	c.NoteTime()
}

func TestASlowRunSaysWhatItWaitsFor(t *testing.T) {
	got := onScreen(t, true, slowSolve)
	start := eraseLine + "Solving Gemfile (300ms); Fetching a and 1 more (250ms)"
	end := eraseLine + "warning: slow\n" + eraseLine + "Solving Gemfile (400ms)" + eraseLine + "Done in 450ms\n"
	isRight := strings.HasPrefix(got, start) && strings.HasSuffix(got, end)
	if !isRight || strings.Contains(got, "secret") {
		t.Errorf("got %q", got)
	}
}

func TestALogHasNoStatusLine(t *testing.T) {
	if got := onScreen(t, false, slowSolve); got != "warning: slow\n" {
		t.Errorf("got %q", got)
	}
}

func TestAQuickRunHasNoStatusLine(t *testing.T) {
	got := onScreen(t, true, func(c *Console) {
		defer c.Busy(progress.Activity{Verb: "Solving", Item: "Gemfile"})()
		time.Sleep(240 * time.Millisecond)
	})
	if got != "" {
		t.Errorf("got %q", got)
	}
}

func TestAPromptIsNeverErased(t *testing.T) {
	got := onScreen(t, true, func(c *Console) {
		defer c.Busy(progress.Activity{Verb: "Solving", Item: "Gemfile"})()
		defer c.Busy(progress.Activity{Verb: "Fetching", Item: "git.test:a", MayPrompt: true})()
		time.Sleep(5 * time.Second)
	})
	if got != "Fetching git.test:a\n" {
		t.Errorf("got %q", got)
	}
}

func TestASlowServerIsNamedAndTheTimeIsGivenOnce(t *testing.T) {
	got := onScreen(t, true, func(c *Console) {
		c.NoteTimeIfSlow()
		done := c.Busy(progress.Activity{Verb: "Fetching", Item: "https://gems.test/info/rack"})
		time.Sleep(2050 * time.Millisecond)
		done()
		c.NoteTimeIfSlow()
		c.NoteTimeIfSlow()
	})
	end := "Fetching rack (1.9s)" + eraseLine + "Fetching rack from gems.test (2s)" + eraseLine + "Done in 2.1s\n"
	if !strings.HasSuffix(got, end) || strings.Count(got, "Done") != 1 {
		t.Errorf("got %q", got)
	}
}

func TestProjectsShareAStatusLineThatCanBePaused(t *testing.T) {
	got := onScreen(t, true, func(c *Console) {
		defer c.For("a").Busy(progress.Activity{Verb: "Solving", Item: "Gemfile"})()
		defer c.For("b").Busy(progress.Activity{Verb: "Solving", Item: "cpanfile"})()
		c.For("c").Settle()
		time.Sleep(350 * time.Millisecond)
		c.For("c").Notef("locked")
		resume := c.Pause()
		time.Sleep(time.Second)
		resume()
		time.Sleep(100 * time.Millisecond)
	})
	want := eraseLine + "Solving Gemfile and 1 more (300ms)" + eraseLine + "c: locked\n" +
		eraseLine + "Solving Gemfile and 1 more (1.4s)" + eraseLine
	if got != want {
		t.Errorf("got %q", got)
	}
}

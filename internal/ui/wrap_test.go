package ui

import (
	"strings"
	"testing"
)

func TestWrap(t *testing.T) {
	for line, want := range map[string]string{
		"":                               "",
		"  one  two":                     "  one  two",
		"exactly twenty wide. Then more": "exactly twenty wide.\n  Then more",
		"then run `depsolve lock --check`, and go": "then run\n  `depsolve lock --check`,\n  and go",
		"a lone ` is a plain character":            "a lone ` is a plain\n  character",
		"https://gems.example/a/long/path fails":   "https://gems.example/a/long/path\n  fails",
		"ééééééééé éééééééééé é":                   "ééééééééé éééééééééé\n  é",
	} {
		if got := Wrap(line, 20, 2); got != want {
			t.Errorf("Wrap(%q) = %q, want %q", line, got, want)
		}
	}
}

func TestMessagesAreWrappedOnlyAtATerminal(t *testing.T) {
	long := strings.Repeat("x", 70)
	scene := func(c *Console) {
		c.Fail(Failure{Message: long + " failed\n  " + long + " because of", Hint: long + " ::then"})
	}
	want := "error: " + long + "\n       failed\n  " + long + " because\n    of\nhint: " + long + "\n      : :then\n"
	if got := onScreen(t, true, scene); got != want {
		t.Errorf("at a terminal:\n%s", got)
	}
	if got := onScreen(t, false, scene); strings.Count(got, "\n") != 3 {
		t.Errorf("in a log:\n%s", got)
	}
}

package ui

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/proc"
)

func TestSafe(t *testing.T) {
	for text, want := range map[string]string{
		"Try::Tiny 0.32":                     "Try::Tiny 0.32",
		"a\n  ::add-mask::x\n":               "a\n  : :add-mask::x\n",
		"\x1b[0m::error::x":                  ": :error::x",
		"see ##[group]x":                     "see ## [group]x",
		"from https://me:pw@gems.example/x":  "from https://gems.example/x",
		"red \x1b[31mtext\x1b]0;title\a end": "red text end",
	} {
		if got := Safe(text); got != want {
			t.Errorf("Safe(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestJSONKeepsTextAndDropsCredentials(t *testing.T) {
	in := []string{">= 1, < 2", "\x1b[31m\u009b\u202e ##[x]", `get "https://me:pw@h.example/?token=abc" \ failed`}
	var out strings.Builder
	if err := WriteJSON(&out, in); err != nil {
		t.Fatal(err)
	}
	text := out.String()
	isUnsafe := strings.ContainsAny(text, "\x1b\u009b\u202e") || strings.Contains(text, "##[")
	if isUnsafe || !strings.Contains(text, in[0]) {
		t.Errorf("unsafe or needlessly escaped: %s", text)
	}
	var got []string
	if err := json.Unmarshal([]byte(out.String()), &got); err != nil {
		t.Fatalf("%v in %s", err, out.String())
	}
	if want := `get "https://h.example/?token=REDACTED" \ failed`; got[1] != in[1] || got[2] != want {
		t.Errorf("got %q", got)
	}
}

func TestFailureWithAnnotation(t *testing.T) {
	root := t.TempDir()
	var out strings.Builder
	vars := proc.Environ{"GITHUB_ACTIONS=true", "GITHUB_WORKSPACE=" + filepath.Dir(root)}
	c := NewConsole(&out, proc.Scope{Dir: root, Vars: vars})
	cause := fault.Unmet("%w", &model.Stale{Lock: "Gemfile.lock", Reasons: []string{"100%"}}).
		At(filepath.Join(root, "a,b"), 3).WithHint("lock it")
	failure := c.Describe(fmt.Errorf("checking: %w", cause))
	c.Fail(failure)
	want := "error: checking: a,b:3: Gemfile.lock is out of date:\n  100%\nhint: lock it\n" +
		"::error title=depsolve,file=" + filepath.Base(root) + "/a%2Cb,line=3::" +
		"checking: a,b:3: Gemfile.lock is out of date:%0A  100%25%0Alock it\n"
	if out.String() != want || failure.ExitCode != 1 || len(failure.Differences) != 1 {
		t.Errorf("got %+v\n%s\nwant\n%s", failure, out.String(), want)
	}
}

func TestPlainProgressAndRepeatedWarnings(t *testing.T) {
	var out strings.Builder
	c := NewConsole(&out, proc.Scope{Vars: proc.Environ{"NO_COLOR=1"}})
	task := c.Start("Installing", 2)
	task.Step("rake 13.0")
	c.Warnf("careful")
	c.Warnf("careful")
	c.Debugf("detail")
	task.Done()
	if want := "Installing rake 13.0\nwarning: careful\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestMessagesSurviveABar(t *testing.T) {
	var out strings.Builder
	c := NewConsole(&out, proc.Scope{Vars: proc.Environ{"NO_COLOR=1"}})
	c.terminal = true
	task := c.Start("Installing", 2)
	task.Step("rake 13.0")
	c.Warnf("during")
	task.Done()
	task.Done()
	c.Notef("after")
	if text := out.String(); !strings.Contains(text, "warning: during\n") || !strings.HasSuffix(text, "after\n") {
		t.Errorf("got %q", text)
	}
}

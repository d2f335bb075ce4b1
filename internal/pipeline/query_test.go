package pipeline

import (
	"fmt"
	"strings"
	"testing"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/install"
	"depsolve/internal/model"
)

func TestCheck(t *testing.T) {
	f := lockedFolder(t)
	f.a.tree = install.Plan{Missing: []install.Item{{Name: "x", Version: "1"}}, Extraneous: []install.Item{{Name: "z", Version: "1"}}}
	f.a.problems = []ecosystem.Problem{{Message: "no summary"}}
	check := func(policy CheckPolicy, want string) {
		t.Helper()
		findings, err := f.open().Check(t.Context(), policy)
		f.must(err)
		var got []string
		for _, finding := range findings {
			first, _, _ := strings.Cut(finding.Message, "\n")
			got = append(got, fmt.Sprint(finding.Subject, ": ", first))
		}
		if strings.Join(got, "; ") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	check(CheckPolicy{}, "tree: not installed: x 1; tree: installed but not locked: z 1; manifest: no summary")
	f.replace("a.txt", "x\n", "")
	check(CheckPolicy{}, "lock: a.lock is out of date:; manifest: no summary")
	check(CheckPolicy{InstalledOnly: true}, "tree: not installed: x 1")
}

func TestCheckLocksSeesWhatMovesNoVersion(t *testing.T) {
	for _, c := range []struct{ file, old, replacement, want string }{
		{"a.txt", "test", "docs", "depsolve.lock is out of date"},
		{"a.lock", "x 1", "x  1", "a.lock is out of date:\n  - x  1.0.0"},
	} {
		f := lockedFolder(t)
		f.replace(c.file, c.old, c.replacement)
		_, err := f.open().CheckLocks(t.Context())
		f.fails(err, fault.KindUnmet, c.want)
	}
}

func TestQueriesNeedALock(t *testing.T) {
	f := newFolder(t, "a.txt", "x\n", "b.txt", "y - docs\n")
	_, err := f.open().List(t.Context(), graph.Groups{})
	f.fails(err, fault.KindUnmet, "there is no a.lock")
	f.write("a.lock", "x 1.0.0\n")
	_, err = f.open().List(t.Context(), graph.Groups{Only: []string{"docs"}})
	f.must(err)
	f.says("b.txt is left out, since it has no lock")
	vars, err := f.open().Environ(t.Context())
	if f.must(err); vars.Get("a") == "" || vars.Get("b") != "" {
		t.Errorf("got %v", vars)
	}
	f.write("a.lock", "<<<<<<< ours\n=======\n>>>>>>> theirs\n")
	_, err = f.open().List(t.Context(), graph.Groups{})
	f.fails(err, fault.KindUnmet, "unresolved merge conflict")
}

func TestQueriesRefuseUnknownNames(t *testing.T) {
	f := lockedFolder(t)
	w, ctx, typo := f.open(), t.Context(), graph.Groups{Only: []string{"tset"}}
	_, err := w.List(ctx, typo)
	f.fails(err, fault.KindUnmet, "there is no group tset")
	_, err = w.Trees(ctx, graph.TreeOptions{Groups: typo})
	f.fails(err, fault.KindUnmet, "there is no group tset")
	_, err = w.Trees(ctx, graph.TreeOptions{From: []string{"x", "missing"}})
	f.fails(err, fault.KindUnmet, "missing")
	_, err = w.Why(ctx, "missing")
	f.fails(err, fault.KindUnmet, "missing")
}

func TestTry(t *testing.T) {
	f := newFolder(t, "a.txt", "x 1.0.0\ny\n").lock()
	trials, err := f.open().Try(t.Context(), model.Pin{Name: "x", Version: "1.1.0"})
	if f.must(err); trials[0].Possible || len(trials[0].Derivation) != 1 || len(trials[0].Suggestions) != 1 {
		t.Errorf("got %+v", trials)
	}
	trials, err = f.open().Try(t.Context(), model.Pin{Name: "y", Version: "1.1.0"})
	if f.must(err); !trials[0].Possible || trials[0].Changes[0].Kind != graph.Lowered || f.said != nil {
		t.Errorf("got %+v, and said %q", trials, f.said)
	}
}

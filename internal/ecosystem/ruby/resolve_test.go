package ruby

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"depsolve/internal/model"
	"depsolve/internal/testenv/vcsrepo"
)

const datedGems = `
leaf 1.0.0
  date 2024-01-01
leaf 1.1.0
  date 2024-02-01
leaf 2.0.0
  date 2024-06-29
twig 1.0.0: leaf >= 1
  date 2024-01-01
twig 2.0.0: leaf >= 1
  date 2024-02-01
old 1.0.0: bundler < 2
`

// lockedAtFirst returns a project that asks for any leaf and twig, and has locked the first of each.
func lockedAtFirst(t *testing.T) fixture {
	t.Helper()
	source := `source "` + serveGems(t, datedGems) + "\"\n"
	_, lock := fixture{gemfile: source + `gem "leaf", "1.0.0"; gem "twig", "1.0.0"`}.solve(t, model.Request{})
	f := fixture{gemfile: source + "gem \"leaf\"\ngem \"twig\"\n", lock: lock}
	_, f.lock = f.solve(t, model.Request{})
	return f
}

func TestSolveMovesWhatTheRequestNames(t *testing.T) {
	f, leaf := lockedAtFirst(t), model.Update{Names: []string{"leaf"}}
	week := model.Cooldown{Days: 7, Set: true, Now: time.Date(2024, 7, 1, 0, 0, 0, 0, time.UTC)}
	for name, c := range map[string]struct {
		req  model.Request
		vars []string
		want string
	}{
		"nothing":                  {want: "leaf 1.0.0, twig 1.0.0"},
		"one gem":                  {req: model.Request{Update: leaf}, want: "leaf 2.0.0, twig 1.0.0"},
		"all":                      {req: model.Request{Update: model.Update{All: true}}, want: "leaf 2.0.0, twig 2.0.0"},
		"one gem under a cooldown": {req: model.Request{Update: leaf, Cooldown: week}, want: "leaf 1.1.0, twig 1.0.0"},
		"one gem under Bundler's cooldown": {
			req:  model.Request{Update: leaf, Cooldown: model.Cooldown{Now: week.Now}},
			vars: []string{"BUNDLE_COOLDOWN=7"}, want: "leaf 1.1.0, twig 1.0.0",
		},
		"a forced version": {req: model.Request{Force: []model.Pin{{Name: "twig", Version: "2.0.0"}}}, want: "leaf 1.0.0, twig 2.0.0"},
	} {
		t.Run(name, func(t *testing.T) {
			f.vars = c.vars
			solved, _ := f.solve(t, c.req)
			if got := versions(solved.Graph); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
			if solved.Solved != (name != "nothing") {
				t.Errorf("Solved is %v", solved.Solved)
			}
		})
	}
}

func TestSolveMendsALock(t *testing.T) {
	f := lockedAtFirst(t)
	whole := f.lock
	for name, damage := range map[string][]string{
		"a stray checksum":  {"CHECKSUMS\n", "CHECKSUMS\n  lost (1.0)\n"},
		"an orphan":         {"    twig (", "    lost (1.0)\n    twig ("},
		"a missing root":    {"  twig\n", ""},
		"a stray Ruby":      {"PLATFORMS", "RUBY VERSION\n   ruby 3.3.1p55\n\nPLATFORMS"},
		"a pin of a source": {"  twig\n", "  twig!\n"},
	} {
		f.lock = replaced(t, whole, damage...)
		if _, got := f.solve(t, model.Request{}); got != whole {
			t.Errorf("with %s, got:\n%s\nwant:\n%s", name, got, whole)
		}
	}
}

func TestSolveLeavesItsLockAlone(t *testing.T) {
	f := lockedAtFirst(t)
	f.gemfile = replaced(t, f.gemfile, `gem "leaf"`, "")
	p, locks := f.open(t)
	before, _ := p.ParseLock([]byte(f.lock))
	if _, err := p.Solve(t.Context(), model.Request{Locks: locks}); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(before, locks.Locked) {
		t.Errorf("the lock became %+v", locks.Locked)
	}
}

func TestSolveRereadsALockThatAnInstallContradicted(t *testing.T) {
	f := lockedAtFirst(t)
	whole := f.lock
	f.lock = replaced(t, whole, "      leaf (>= 1)\n", "")
	if _, got := f.solve(t, model.Request{Locks: model.Locks{Revealed: true}}); got != whole {
		t.Errorf("got:\n%s\nwant:\n%s", got, whole)
	}
}

func TestSolveFollowsAChangedTag(t *testing.T) {
	repo := vcsrepo.Git(filepath.Join(t.TempDir(), "kit"))
	repo.Release("v1", vcsrepo.Files{"kit.gemspec": gemspecText("kit", "1.0", `"bundler"`)})
	second := repo.Release("v2", vcsrepo.Files{"kit.gemspec": gemspecText("kit", "2.0", `"bundler"`)})
	if err := repo.Err(); err != nil {
		t.Fatal(err)
	}
	f := fixture{gemfile: `gem "kit", git: "` + repo.URL() + `", tag: "v1"`}
	_, f.lock = f.solve(t, model.Request{})
	f.gemfile = replaced(t, f.gemfile, `"v1"`, `"v2"`)
	solved, _ := f.solve(t, model.Request{})
	if kit := solved.Graph.Packages[0]; kit.Version != "2.0" || kit.Source.Revision != second {
		t.Errorf("got %+v", kit)
	}
}

func TestOnlyAConflictOverBundlerGetsItsHint(t *testing.T) {
	source := `source "` + serveGems(t, datedGems) + "\"\n"
	for line, want := range map[string]bool{`gem "old"`: true, `gem "twig", "> 9"`: false} {
		solved, _ := fixture{gemfile: source + line}.solve(t, model.Request{})
		if solved.Conflict == nil || strings.Contains(solved.Conflict.Hint, "--bundler-version") != want {
			t.Errorf("%s: got %#v", line, solved.Conflict)
		}
	}
}

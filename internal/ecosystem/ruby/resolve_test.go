package ruby

import (
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"depsolve/internal/ecosystem"
	"depsolve/internal/model"
	"depsolve/internal/testenv/runenv"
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

const growingGems = `
pool 1.0
pool 1.1
pool 1.2
frame 1.0: pool >= 1.0; util
frame 2.0: pool >= 1.1; util
util 1.0
util 1.1
util 2.0
worker 2.0: pool >= 1.0
worker 5.0: pool >= 1.1
helper 1.0: worker
plain 1.0
`

// lockedBehind returns a project of frame 1.0, pool 1.0 and util 1.0, and the Gemfile's source line.
func lockedBehind(t *testing.T) (f fixture, source string) {
	t.Helper()
	source = `source "` + serveGems(t, growingGems) + "\"\n"
	f.gemfile = source + `gem "frame", "1.0"; gem "pool", "1.0"; gem "util", "1.0"`
	_, f.lock = f.solve(t, model.Request{})
	f.gemfile = source + `gem "frame"`
	_, f.lock = f.solve(t, model.Request{})
	return f, source
}

func TestWhatMovesForANewLineOrAnUpdate(t *testing.T) {
	f, source := lockedBehind(t)
	const worker = `gem "frame"; gem "worker"`
	frame := model.Update{Names: []string{"frame"}}
	deep := model.Update{Names: frame.Names, WithDependencies: true, Dependencies: []string{"pool", "util"}}
	for name, c := range map[string]struct {
		lines string
		req   model.Request
		vars  []string
		want  string
	}{
		"a new gem raises a locked one": {lines: worker, want: "frame 1.0, pool 1.2, util 1.0, worker 5.0"},
		"so does one that it leads to": {
			lines: `gem "frame"; gem "helper"`, want: "frame 1.0, helper 1.0, pool 1.2, util 1.0, worker 5.0",
		},
		"unless the lock is to be kept": {
			lines: worker, req: model.Request{KeepLocked: true}, want: "frame 1.0, pool 1.0, util 1.0, worker 2.0",
		},
		"or the sources changed": {
			lines: worker + `; source("http://127.0.0.1:1") {}`, want: "frame 1.0, pool 1.0, util 1.0, worker 2.0",
		},
		"an update is minimal": {
			lines: `gem "frame"`, req: model.Request{Update: frame}, want: "frame 2.0, pool 1.2, util 1.0",
		},
		"with its dependencies": {
			lines: `gem "frame"`, req: model.Request{Update: deep}, want: "frame 2.0, pool 1.2, util 2.0",
		},
		"prefer_patch": {
			lines: `gem "frame"; gem "util", "> 1.0"`, req: model.Request{Update: model.Update{All: true}},
			vars: []string{"BUNDLE_PREFER_PATCH=1"}, want: "frame 1.0, pool 1.0, util 1.1",
		},
	} {
		t.Run(name, func(t *testing.T) {
			f.gemfile, f.vars = source+c.lines, c.vars
			if solved, _ := f.solve(t, c.req); versions(solved.Graph) != c.want {
				t.Errorf("got %s, want %s", versions(solved.Graph), c.want)
			}
		})
	}
}

func TestAnAddedGemIsDecidedFirstWhereverItsLineIs(t *testing.T) {
	f, source := lockedBehind(t)
	f.gemfile = source + `gem "worker"; gem "frame"; gem "pool"`
	for added, want := range map[string]string{"worker": "worker 5.0", "": "worker 2.0"} {
		solved, _ := f.solve(t, model.Request{Locks: model.Locks{Added: strings.Fields(added)}})
		if got := versions(solved.Graph); !strings.Contains(got, want) {
			t.Errorf("having added %q, got %s, want %s", added, got, want)
		}
	}
}

func TestUpdateRequiresAllFlag(t *testing.T) {
	f, _ := lockedBehind(t)
	f.vars = []string{"BUNDLE_UPDATE_REQUIRES_ALL_FLAG=true"}
	p, locks := f.open(t)
	for _, implied := range []bool{true, false} {
		_, err := p.Solve(t.Context(), model.Request{Locks: locks, Update: model.Update{All: true, Implied: implied}})
		if (err != nil) != implied {
			t.Errorf("with Implied %v, got %v", implied, err)
		}
	}
}

func TestBlankChecksumsAreTreatedAsTheLocksBundlerTreatsThem(t *testing.T) {
	f, _ := lockedBehind(t)
	blank := regexp.MustCompile(` sha256=.*`).ReplaceAllString(f.lock, "")
	for tool, refused := range map[string]bool{"2.6.9": false, "2.7.2": true} {
		f.lock = blank + "\nBUNDLED WITH\n   " + tool + "\n"
		p, locks := f.open(t)
		review, err := p.Verify(t.Context(), locks)
		if err != nil || (review.Reasons != nil) != refused || (review.Notes != nil) == refused {
			t.Errorf("%s: got %+v, %v", tool, review, err)
		}
		if _, lock := f.solve(t, model.Request{}); strings.Contains(lock, "sha256=") != refused {
			t.Errorf("%s: locked\n%s", tool, lock)
		}
	}
}

func TestAGemThatMovesForAnotherRubyIsNamed(t *testing.T) {
	source := `source "` + serveGems(t, "aged 1.0\n  ruby < 3\naged 2.0\n") + "\"\n"
	f := fixture{gemfile: source + `ruby "3.3.1"; gem "aged"`}
	_, lock := f.solve(t, model.Request{})
	f.lock = strings.NewReplacer("(2.0)", "(1.0)", "3.3.1p55", "2.7.8p225").Replace(lock[:strings.Index(lock, "CHECKSUMS")] +
		lock[strings.Index(lock, "RUBY VERSION"):])
	solved, _ := f.solve(t, model.Request{})
	if got := fmt.Sprint(solved.Notes); !strings.Contains(got, "Changed the version of aged, since the locked 1.0 requires Ruby < 3") {
		t.Errorf("got %s", got)
	}
}

func TestALockThatDependsOnAPluginIsNotChanged(t *testing.T) {
	f, source := lockedBehind(t)
	for lines, refused := range map[string]bool{
		`plugin "x"; return unless Plugin.installed?("x"); gem "frame"`:  true,
		`plugin "x"; gem "frame"; gem "plain" if Plugin.installed?("x")`: false,
		`plugin "x"; gem "plain"`: false,
	} {
		f.gemfile = source + lines
		p, locks := f.open(t)
		_, solveErr := p.Solve(t.Context(), model.Request{Locks: locks})
		_, verifyErr := p.Verify(t.Context(), locks)
		if (solveErr != nil) != refused || (verifyErr != nil) != refused {
			t.Errorf("%s: got %v and %v", lines, solveErr, verifyErr)
		}
	}
}

func TestWhereAGemfilesRelativePathsStart(t *testing.T) {
	const text = `gem File.read("NAME")`
	for _, c := range []struct{ manifest, from, names, want string }{
		{"gemfiles/a.gemfile", ".", "NAME gemfiles/NAME", "NAME"},
		{"gemfiles/a.gemfile", ".", "gemfiles/NAME", "gemfiles/NAME"},
		{"app/Gemfile", ".", "NAME app/NAME", "app/NAME"},
		{"app/Gemfile", ".", "NAME", "NAME"},
		{"Gemfile.next", "lib", "NAME lib/NAME", "NAME"},
	} {
		dir := t.TempDir()
		writeText(t, filepath.Join(dir, c.manifest), text)
		for name := range strings.FieldsSeq(c.names) {
			writeText(t, filepath.Join(dir, name), strings.ReplaceAll(name, "/", "-"))
		}
		e := runenv.New(t, filepath.Join(dir, c.from), "PATH=")
		p, err := New(Settings{}).Open(t.Context(), e, filepath.Join(dir, c.manifest), ecosystem.Options{})
		if err != nil || p.Info().Manifest.Requirements[0].Name != strings.ReplaceAll(c.want, "/", "-") {
			t.Errorf("%+v: read another file, or failed: %v", c, err)
		}
	}
}

func TestAMissingBuildIsAddedUnderTheLocksOwnPlatform(t *testing.T) {
	source := serveGems(t, "native 1.0-universal-darwin-20\nnative 1.0-universal-darwin-21\n")
	f := fixture{gemfile: `source "` + source + `"; gem "native"`, settings: Settings{Platform: "x86_64-darwin-21"}}
	f.lock = "GEM\n  remote: " + source + "/\n  specs:\n    native (1.0-universal-darwin-20)\n\n" +
		"PLATFORMS\n  x86_64-darwin\n\nDEPENDENCIES\n  native\n"
	want := replaced(t, f.lock, "-20)\n", "-20)\n    native (1.0-universal-darwin-21)\n")
	if _, got := f.solve(t, model.Request{}); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

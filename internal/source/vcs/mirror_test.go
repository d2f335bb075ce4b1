package vcs

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
)

// toy is a System whose mirror is one file, which holds the commit of its one tag.
type toy struct {
	System
	commit    string
	failures  int // how many more transfers fail
	transfers int
}

func (*toy) Program() string { return filepath.Base(os.Args[0]) }
func (*toy) Title() string   { return "Toy" }

func (t *toy) Clone(_ Runner, _, dir string) error {
	t.transfers, t.failures = t.transfers+1, t.failures-1
	if t.failures >= 0 {
		return errors.New("the remote is down")
	}
	return os.WriteFile(filepath.Join(dir, "v1"), []byte(t.commit), 0o600)
}

func (t *toy) Pull(run Runner, url, dir string) error {
	if _, err := t.Tags(run, dir); err != nil {
		return err
	}
	return t.Clone(run, url, dir)
}

func (*toy) Tags(_ Runner, dir string) ([]string, error) {
	_, err := os.Stat(filepath.Join(dir, "v1"))
	return []string{"v1"}, err
}

func (t *toy) Lookup(run Runner, dir string, ref model.Source) (string, error) {
	commit, _ := os.ReadFile(filepath.Join(dir, ref.Tag))
	_, err := t.Tags(run, dir)
	return string(commit), err
}

// runs returns a function that starts a run against the toy, all with one cache.
func (t *toy) runs(test *testing.T) func(url string, offline bool) *Mirror {
	store := cache.Open(test.TempDir(), test.TempDir())
	test.Cleanup(store.Close)
	scope := proc.Scope{Vars: proc.Environ{"PATH=" + filepath.Dir(os.Args[0]), "DEPSOLVE_RETRY_WAIT=0"}}
	return func(url string, offline bool) *Mirror {
		t.transfers = 0
		return &Mirror{System: t, URL: url, Scope: scope, Cache: store, Report: progress.Discard, Offline: offline}
	}
}

const toyURL = "toy://forge.invalid/a"

var v1 = model.Source{Tag: "v1"}

func TestMirrorIsPulledOnceARunAndRetriedOnlyOverTheNetwork(t *testing.T) {
	for _, test := range []struct {
		url                 string
		failures, transfers int
		works               bool
	}{{toyURL, 0, 1, true}, {toyURL, 3, 4, true}, {toyURL, 9, 4, false}, {"/srv/a", 1, 1, false}, {"-oProxyCommand=x",
		0, 0, false}} {
		remote := &toy{commit: "one", failures: test.failures}
		m := remote.runs(t)(test.url, false)
		for range 2 {
			commit, err := m.Resolve(t.Context(), v1)
			if (commit == "one") != test.works || errors.Is(err, ErrNotFound) || remote.transfers != test.transfers {
				t.Errorf("%+v: %q, %v after %d transfers", test, commit, err, remote.transfers)
			}
		}
	}
}

func TestMirrorAnswersOfflineAndForALockOnly(t *testing.T) {
	remote := &toy{commit: "one"}
	run := remote.runs(t)
	if _, err := run(toyURL, true).Tags(t.Context(), false); !errors.Is(err, ErrNotCached) {
		t.Errorf("offline with an empty cache: %v", err)
	}
	if _, err := run(toyURL, false).Resolve(t.Context(),
		model.Source{Tag: "v2"}); fault.KindOf(err) != fault.KindUnmet {
		t.Errorf("a tag that is not there: %v", err)
	}
	remote.commit, remote.failures = "two", 9
	if _, err := run(toyURL, false).Resolve(t.Context(), v1); err == nil {
		t.Error("the mirror answered for a remote that is down")
	}
	if commit, err := run(toyURL, true).Resolve(t.Context(), v1); commit != "one" || remote.transfers > 0 {
		t.Errorf("offline: %q, %v", commit, err)
	}
	if commit, err := run(toyURL, false).LockedTag(t.Context(), "v1"); commit != "one" || remote.transfers > 0 {
		t.Errorf("for a lock: %q, %v", commit, err)
	}
}

func TestDamagedMirrorIsClonedAnewUnlessOffline(t *testing.T) {
	run := (&toy{commit: "one"}).runs(t)
	m := run(toyURL, false)
	damage := func() {
		_, err := m.Tags(t.Context(), false)
		dir, _ := m.Cache.Folder(m.key("", ""))
		if err := errors.Join(err, os.Remove(filepath.Join(dir, "v1"))); err != nil {
			t.Fatal(err)
		}
	}
	damage()
	if _, err := run(toyURL, true).Resolve(t.Context(), v1); err == nil || errors.Is(err, ErrNotCached) {
		t.Errorf("offline: %v", err)
	}
	// The damage shows in the pull, and then after it.
	for _, m := range []*Mirror{run(toyURL, false), m} {
		if commit, err := m.Resolve(t.Context(), v1); commit != "one" {
			t.Errorf("%q, %v", commit, err)
		}
		damage()
	}
}

func TestMissingProgramIsNamed(t *testing.T) {
	m := new(toy).runs(t)(toyURL, false)
	m.Scope.Vars = nil
	if _, err := m.Tags(t.Context(), false); err == nil || !strings.Contains(err.Error(), "on PATH") {
		t.Errorf("got %v", err)
	}
}

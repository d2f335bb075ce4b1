package vcs_test

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/source/vcs"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/runenv"
)

// toySystem starts no process. A mirror is one file that holds the remote's newest commit, and every commit is a
// letter that comes after those of its ancestors.
type toySystem struct {
	progress.Reporter
	t        *testing.T
	env      *env.Env
	url      string
	tip      string
	failures int // how many of the next transfers fail
	// onTransfer, if set, runs first in each transfer.
	onTransfer func(vcs.Runner) error
	unreadable bool
	dir        string
	calls      []string
}

func newToySystem(t *testing.T) *toySystem {
	testenv.Tool(t, "sh")
	e := runenv.New(t, t.TempDir(), "DEPSOLVE_RETRY_WAIT=1ms")
	return &toySystem{Reporter: progress.Discard, t: t, env: e, url: "/remote", tip: "a"}
}

func (*toySystem) Program() string             { return "sh" }
func (*toySystem) Title() string               { return "Toy" }
func (*toySystem) Environ(proc.Scope) []string { return nil }

func (s *toySystem) Warnf(format string, args ...any) {
	s.calls = append(s.calls, fmt.Sprintf(format, args...))
}

func (s *toySystem) Clone(run vcs.Runner, _, dir string) error { return s.transfer(run, "clone", dir) }

func (s *toySystem) Pull(run vcs.Runner, _, dir string) error {
	if _, err := s.Tags(run, dir); err != nil {
		return err
	}
	return s.transfer(run, "pull", dir)
}

func (s *toySystem) transfer(run vcs.Runner, how, dir string) error {
	s.calls = append(s.calls, how)
	if s.onTransfer != nil {
		if err := s.onTransfer(run); err != nil {
			return err
		}
	}
	if s.failures--; s.failures >= 0 {
		return errors.New("no answer")
	}
	return os.WriteFile(filepath.Join(dir, "tip"), []byte(s.tip), 0o666)
}

func (s *toySystem) Tags(_ vcs.Runner, dir string) ([]string, error) {
	s.dir = dir
	tip, err := os.ReadFile(filepath.Join(dir, "tip"))
	if s.unreadable {
		err = errors.New("unknown format")
	}
	return []string{string(tip)}, err
}

func (s *toySystem) Lookup(run vcs.Runner, dir string, ref model.Source) (string, error) {
	tags, err := s.Tags(run, dir)
	switch {
	case err != nil, ref.Ref > tags[0], ref.Branch+ref.Tag+ref.Bookmark == "gone":
		return "", err
	case ref.Ref != "":
		return ref.Ref, nil
	}
	return tags[0], nil
}

func (*toySystem) Archive(_ vcs.Runner, _, commit, file string) error {
	out, err := os.Create(file)
	if err != nil {
		return err
	}
	w := tar.NewWriter(out)
	err = w.WriteHeader(&tar.Header{Name: "top/" + commit, Mode: 0o644})
	if commit == "x" {
		err = errors.Join(
			err,
			w.WriteHeader(&tar.Header{Name: "top/out", Typeflag: tar.TypeSymlink, Linkname: "../.."}),
		)
	}
	return errors.Join(err, w.Close(), out.Close())
}

// mirror starts a new run.
func (s *toySystem) mirror() *vcs.Mirror {
	return &vcs.Mirror{System: s, URL: s.url, Scope: s.env.Scope, Cache: s.env.Cache, Report: s, Offline: s.env.Offline}
}

func (s *toySystem) did(want string) {
	s.t.Helper()
	if got := strings.Join(s.calls, " "); got != want {
		s.t.Errorf("it did %q, want %q", got, want)
	}
	s.calls = nil
}

func (s *toySystem) resolves(m *vcs.Mirror, want string) {
	s.t.Helper()
	if got, err := m.Resolve(s.t.Context(), model.Source{Tag: "v1"}); got != want || err != nil {
		s.t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func (s *toySystem) fails(m *vcs.Mirror, kind fault.Kind, want string) {
	s.t.Helper()
	_, err := m.Resolve(s.t.Context(), model.Source{Tag: "v1"})
	if err == nil || fault.KindOf(err) != kind || !strings.Contains(err.Error(), want) {
		s.t.Errorf("got %v, want %q", err, want)
	}
}

func (s *toySystem) damage() {
	if err := os.Remove(filepath.Join(s.dir, "tip")); err != nil {
		s.t.Fatal(err)
	}
}

func TestAMirrorIsPulledOnceARun(t *testing.T) {
	s := newToySystem(t)
	if tags, err := s.mirror().Tags(t.Context(), true); tags != nil || err != nil {
		t.Errorf("with no mirror: %v, %v", tags, err)
	}
	m := s.mirror()
	s.resolves(m, "a")
	s.tip = "b"
	s.resolves(m, "a")
	if tags, err := s.mirror().Tags(t.Context(), true); fmt.Sprint(tags) != "[a]" {
		t.Errorf("from the cache: %v, %v", tags, err)
	}
	if commit, err := s.mirror().LockedTag(t.Context(), "v1"); commit != "a" {
		t.Errorf("a locked tag: %v, %v", commit, err)
	}
	s.did("clone")
	s.resolves(s.mirror(), "b")
	s.did("pull")
}

func TestAMissingRefIsNamed(t *testing.T) {
	m := newToySystem(t).mirror()
	for want, ref := range map[string]model.Source{
		"branch gone": {
			Branch: "gone"}, "tag gone": {Tag: "gone"}, "bookmark gone": {Bookmark: "gone"}, "commit z": {Ref: "z"},
	} {
		if _, err := m.Resolve(
			t.Context(),
			ref,
		); !errors.Is(err, vcs.ErrNotFound) ||
			!strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, cached := m.CachedTag("gone"); cached {
		t.Error("a missing tag is remembered")
	}
}

func TestAnOfflineMirrorAnswersFromTheCacheAlone(t *testing.T) {
	s := newToySystem(t)
	offline := func() *vcs.Mirror {
		m := s.mirror()
		m.Offline = true
		return m
	}
	s.fails(offline(), fault.KindOutside, "not in the cache")
	if _, err := offline().Tags(t.Context(), false); !errors.Is(err, vcs.ErrNotCached) {
		t.Errorf("got %v", err)
	}
	s.resolves(s.mirror(), "a")
	s.tip = "b"
	s.resolves(offline(), "a")
	s.damage()
	s.fails(offline(), fault.KindOutside, "cannot read the cached copy")
	s.did("clone")
}

func TestOnlyARemoteIsTriedAgain(t *testing.T) {
	s := newToySystem(t)
	s.failures = 1
	m := s.mirror()
	s.fails(m, fault.KindOutside, "cannot fetch /remote: no answer")
	s.fails(m, fault.KindOutside, "no answer")
	s.did("clone")

	s.url, s.failures = "ssh://forge.test/a", 1
	s.resolves(s.mirror(), "a")
	s.did("clone clone")

	s.failures = 99
	s.fails(s.mirror(), fault.KindOutside, "no answer")
	if len(s.calls) > 9 || strings.Contains(fmt.Sprint(s.calls), "clone") {
		t.Errorf("a whole mirror whose remote is down: %v", s.calls)
	}
}

func TestADamagedMirrorIsClonedOnce(t *testing.T) {
	s := newToySystem(t)
	s.resolves(s.mirror(), "a")
	s.damage()
	s.resolves(s.mirror(), "a")
	s.damage()
	if tags, err := s.mirror().Tags(t.Context(), true); fmt.Sprint(tags) != "[a]" {
		t.Errorf("got %v, %v", tags, err)
	}
	s.did("clone clone clone")
	s.unreadable = true
	s.fails(s.mirror(), fault.KindOutside, "cannot read the cached copy of /remote: unknown format")
}

func TestAnInterruptedPullIsNoFailureOfTheRemote(t *testing.T) {
	s := newToySystem(t)
	s.resolves(s.mirror(), "a")
	ctx, cancel := context.WithCancel(t.Context())
	s.onTransfer = func(run vcs.Runner) error {
		cancel()
		s.unreadable = true // a program that is started now fails too
		_, err := run("-c", "true")
		return err
	}
	m := s.mirror()
	if _, err := m.Tags(ctx, false); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	s.onTransfer, s.unreadable = nil, false
	s.resolves(m, "a")
	s.did("clone pull pull")
}

func TestACheckoutPullsOnlyForACommitThatIsNew(t *testing.T) {
	s := newToySystem(t)
	s.resolves(s.mirror(), "a")
	s.did("clone")
	s.tip = "x"
	for _, c := range [][2]string{
		{"a", ""}, {"b", "pull"}, {"x", "/remote has symbolic links that lead outside it, which are left out: out"},
	} {
		tree, err := s.mirror().Checkout(t.Context(), c[0])
		if err != nil || len(tree.Entries) != 1 || tree.Entries[0].Path != c[0] {
			t.Errorf("%s: got %+v, %v", c[0], tree, err)
		}
		s.did(c[1])
	}
	if _, err := s.mirror().Checkout(t.Context(), "z"); !errors.Is(err, vcs.ErrNotFound) {
		t.Errorf("got %v", err)
	}
}

func TestWhyAProgramFailedIsShown(t *testing.T) {
	script := func(text string) func(vcs.Runner) error {
		return func(run vcs.Runner) error {
			_, err := run("-c", text)
			return err
		}
	}
	s := newToySystem(t)
	s.onTransfer = script("echo no such repository >&2; exit 1")
	s.fails(s.mirror(), fault.KindOutside, "no such repository (sh: exit status 1)")

	s.env.Vars = s.env.Vars.Set("DEPSOLVE_TIMEOUT", "5ms")
	s.url, s.onTransfer = "HTTP://forge.test/a", script("exec sleep 60")
	s.fails(s.mirror(), fault.KindOutside, "the transfer stalled")

	// An ssh that is silent may be waiting for a password.
	for _, s.url = range []string{"ssh://forge.test/a", "httpd/a"} {
		s.onTransfer = script("sleep 0.1")
		s.resolves(s.mirror(), "a")
	}

	s.url = "-x"
	s.fails(s.mirror(), fault.KindInput, "is not the address of a repository")
	s.env.Vars = s.env.Vars.Set("PATH", "")
	s.fails(s.mirror(), fault.KindOutside, "there is no sh on PATH")
}

func TestWhichAddressesAreLocal(t *testing.T) {
	for url, want := range map[string]bool{
		"a": true, "/a": true, `C:\a`: true, "./a:b": true, "FILE:///a": true, "host:a": false, "https://host/a": false,
	} {
		if vcs.IsLocal(url) != want {
			t.Errorf("%s: want %v", url, want)
		}
	}
}

func TestWhichAddressesAreRefused(t *testing.T) {
	for _, url := range []string{
		"", "-a://b", "ssh://-u@host/a", "ssh://u@-x/a", "u@[-x]:a", "EXT::x", "fd::3", "a\nb",
	} {
		if vcs.CheckURL(url) == nil {
			t.Errorf("%q is taken", url)
		}
	}
	for _, url := range []string{"/a/-b", "git@host:a", "https://host/-a", "extra:a"} {
		if err := vcs.CheckURL(url); err != nil {
			t.Error(err)
		}
	}
}

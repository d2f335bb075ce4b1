package git

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"

	gogit "github.com/go-git/go-git/v5"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/transport"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/testenv/vcsrepo"
)

// The class of a failure decides whether a fetch is repeated, made another way, or given up with a hint.
func TestGoGitsFailuresAreClassedLikeGits(t *testing.T) {
	classes := map[error]bool{}
	for gitSays, failures := range map[string][]error{
		"couldn't find remote ref x": {
			gogit.NoMatchingRefSpecError{}, gogit.ErrExactSHA1NotSupported, plumbing.ErrReferenceNotFound,
			errors.New("not our ref"),
		},
		"Authentication failed": {transport.ErrAuthenticationRequired, transport.ErrAuthorizationFailed},
		"early EOF":             {io.ErrUnexpectedEOF, os.ErrDeadlineExceeded, errors.New("status code: 500")},
		"returned error: 429":   {&net.OpError{Op: "read", Err: syscall.ECONNRESET}, errors.New("status code: 429")},
		"x does not exist":      {errors.New("no such place")},
		"bad object HEAD": {
			plumbing.ErrObjectNotFound, errors.New("malformed pack"), errors.New("zlib: bad header"),
		},
	} {
		class := classify("fatal: " + gitSays)
		classes[class] = true
		for _, failure := range failures {
			if got := classifyError(failure); !errors.Is(got, class) {
				t.Errorf("%v: got %v, want %v", failure, got, class)
			}
		}
	}
	if !classes[errDeclined] || !classes[errDenied] || !classes[errTransient] || !classes[nil] {
		t.Errorf("git's words give only %v", classes)
	}
}

// failingFetcher fails with each of its classes in turn, and then fetches.
type failingFetcher struct {
	fetcher
	classes []error
}

func (f *failingFetcher) fetch(ctx context.Context, t transfer) error {
	if len(f.classes) == 0 {
		return f.fetcher.fetch(ctx, t)
	}
	class := f.classes[0]
	f.classes = f.classes[1:]
	return &failure{class: class, text: "it failed"}
}

func TestWhichFailedFetchesAreRepeated(t *testing.T) {
	w := newWorld(t)
	w.remote.Commit(vcsrepo.Files{"a": "1"})
	for _, c := range []struct {
		name                   string
		classes                []error
		succeeds, keepsItsCopy bool
	}{
		{"one that broke off", []error{errTransient}, true, true},
		{"a remote that is down", []error{errUnreachable}, false, true},
		{"a refusal", []error{errDenied}, false, true},
		{"damage", []error{nil}, true, true},
		{"damage, again", []error{nil, nil}, false, false},
	} {
		w.fetcher = newLibrary
		_, err := w.run().Refs(t.Context())
		w.check(err)
		failing := &failingFetcher{newLibrary(w.scope()), c.classes}
		w.fetcher = func(proc.Scope) fetcher { return failing }
		r := w.run()
		_, err = r.Refs(t.Context())
		_, cached := r.CachedRefs()
		if (err == nil) != c.succeeds || cached != c.keepsItsCopy {
			t.Errorf("%s: got %v, and cached is %v", c.name, err, cached)
		}
		if err == nil {
			continue
		}
		if _, _, hint := fault.Details(err); strings.Contains(hint, "credential helper") != errors.Is(err, errDenied) {
			t.Errorf("%s: the hint is %q", c.name, hint)
		}
	}
}

func TestEverySpellingOfARef(t *testing.T) {
	w := newWorld(t)
	first := w.remote.Release("v1", vcsrepo.Files{"a": "1", "dir/b": "2"})
	w.remote.Branch("side")
	hidden := w.remote.Commit(vcsrepo.Files{"a": "2"})
	w.remote.Run("update-ref", "refs/pull/7/head", hidden)
	w.remote.Switch("main")
	w.remote.Run("branch", "-D", "side")
	w.remote.Run("tag", "tree", "HEAD^{tree}")
	second := w.remote.Commit(vcsrepo.Files{"a": "3"})
	w.remote.Run("branch", first[:6], second)

	r := w.run()
	w.resolves(r, Rev{Ref: hidden[:8]}, hidden)
	for ref, want := range map[string]string{
		"HEAD": second, "heads/main": second, "refs/tags/v1": first, "main^": first, "pull/7/head": hidden,
		first[:4]: first, strings.ToUpper(first[:7]): first, first[:6]: second,
	} {
		w.resolves(r, Rev{Ref: ref}, want)
	}
	for want, rev := range map[string]Rev{
		"commit " + first[:3]: {Ref: first[:3]}, "ref main~9": {Ref: "main~9"}, "ref ~1": {Ref: "~1"},
		"ref pull/8/head": {Ref: "pull/8/head"}, "ref a b": {Ref: "a b"}, "tag tree": {Tag: "tree"},
		"branch v1": {Branch: "v1"},
	} {
		if _, err := r.Resolve(t.Context(), rev); !errors.Is(err, ErrNotFound) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}

	// With an odd number of digits, the last one counts too.
	near := first[:6] + map[bool]string{true: "1", false: "0"}[first[6] == '0']
	if commit, err := r.Resolve(t.Context(), Rev{Ref: near}); !errors.Is(err, ErrNotFound) {
		t.Errorf("%s is %s, %v", near, commit, err)
	}

	w.fetches.Store(0)
	w.resolves(w.run(), Rev{Ref: first[:7]}, first)
	w.fetched(0)

	for _, path := range []string{"dir", "a/b", "dir/none"} {
		if _, err := r.ReadFile(t.Context(), first, path); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: got %v", path, err)
		}
	}
	for _, id := range []string{first[:12], strings.Repeat("z", 40)} {
		if _, err := r.ReadFile(t.Context(), id, "a"); err == nil || fault.KindOf(err) != fault.KindInput {
			t.Errorf("%s: got %v", id, err)
		}
	}
}

func TestACheckoutLeavesOutSubmodulesThatAreNotWanted(t *testing.T) {
	w := newWorld(t)
	inner := w.remote.Commit(vcsrepo.Files{"a": "1"})
	modules := "[submodule \"on\"]\npath = on\nurl = ./\n[submodule \"off\"]\npath = off\nurl = ./\nupdate = none\n"
	w.remote.Commit(vcsrepo.Files{".gitmodules": modules})
	for _, path := range []string{"on", "off", "unlisted"} {
		w.remote.Run("update-index", "--add", "--cacheinfo", "160000,"+inner+","+path)
	}
	w.remote.Run("commit", "-m", "Add submodules")
	commit := strings.TrimSpace(w.remote.Run("rev-parse", "HEAD"))
	r := w.run()
	for submodules, want := range map[bool]string{true: "[on/a]", false: "[]"} {
		tree, err := r.Checkout(t.Context(), commit, submodules)
		w.check(err)
		if got, _ := fs.Glob(os.DirFS(tree.Dir), "*/a"); fmt.Sprint(got) != want {
			t.Errorf("with submodules %v: got %v", submodules, got)
		}
	}
}

func TestACheckoutSaysOnceWhatItCouldNotConvert(t *testing.T) {
	w := newWorld(t)
	w.remote.Commit(vcsrepo.Files{"a": "1", "b": "2"})
	rules := w.remote.Run("hash-object", "-w", writeRules(t, "[ab] working-tree-encoding=UTF-16\n"))
	w.remote.Run("update-index", "--add", "--cacheinfo", "100644,"+strings.TrimSpace(rules)+",.gitattributes")
	commit := w.remote.Run("commit-tree", "-m", "Add rules", strings.TrimSpace(w.remote.Run("write-tree")))
	commit = strings.TrimSpace(commit)
	w.remote.Run("update-ref", "refs/heads/main", commit)
	tree, err := w.run().Checkout(t.Context(), commit, false)
	if w.check(err); strings.Count(string(tree.Meta), "working-tree-encoding") != 1 {
		t.Errorf("got %q", tree.Meta)
	}
}

// writeRules keeps a .gitattributes out of the remote's work tree, where git would apply it.
func writeRules(t *testing.T, text string) string {
	path := t.TempDir() + "/rules"
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

package git

import (
	"context"
	"errors"
	"io/fs"
	"net/http"
	"net/http/cgi"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/source/vcs"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/vcsrepo"
)

// world is a remote and a cache. Each call of run stands for a new process.
type world struct {
	*testing.T
	remote  *vcsrepo.Repo
	cache   string
	vars    []string
	fetcher func(proc.Scope) fetcher
	fetches atomic.Int32
}

func newWorld(t *testing.T) *world {
	t.Helper()
	t.Parallel()
	testenv.Tool(t, "git")
	w := &world{T: t, remote: vcsrepo.Git(filepath.Join(t.TempDir(), "remote")), cache: t.TempDir(),
		fetcher: newFetcher}
	t.Cleanup(func() { w.check(w.remote.Err()) })
	return w
}

func withEachFetcher(t *testing.T, test func(*world)) {
	t.Parallel()
	t.Run("git", func(t *testing.T) { test(newWorld(t)) })
	t.Run("go-git", func(t *testing.T) {
		w := newWorld(t)
		w.fetcher = newLibrary
		test(w)
	})
}

func (w *world) fetch(ctx context.Context, t transfer) error {
	w.fetches.Add(1)
	return w.fetcher(w.scope()).fetch(ctx, t)
}

func (w *world) probe(ctx context.Context, t transfer) error {
	return w.fetcher(w.scope()).probe(ctx, t)
}

func (w *world) rewrite(ctx context.Context, url string) string {
	return w.fetcher(w.scope()).rewrite(ctx, url)
}

func (w *world) scope() proc.Scope {
	vars := proc.Environ{"PATH=" + os.Getenv("PATH"), "HOME=" + w.cache, "GIT_CONFIG_NOSYSTEM=1",
		"DEPSOLVE_RETRY_WAIT=1ms"}
	return proc.Scope{Dir: w.cache, Vars: vars.With(w.vars...)}
}

func (w *world) client(offline bool) *Client {
	store := cache.Open(w.cache, w.TempDir())
	w.Cleanup(store.Close)
	c := New(Options{Scope: w.scope(), Cache: store, Offline: offline})
	c.fetcher = func() fetcher { return w }
	return c
}

func (w *world) run() *Repo { return w.client(false).Repo(w.remote.URL()) }

func (w *world) check(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *world) resolves(r *Repo, rev Rev, want string) {
	w.Helper()
	if got, err := r.Resolve(w.Context(), rev); got != want {
		w.Errorf("%v is %q (%v), want %s", rev, got, err, want)
	}
}

func (w *world) checkedOut(r *Repo, commit, path, want string) {
	w.Helper()
	tree, err := r.Checkout(w.Context(), commit, true)
	w.check(err)
	if got, err := os.ReadFile(filepath.Join(tree.Dir, path)); string(got) != want {
		w.Errorf("%s holds %q (%v), want %q", path, got, err, want)
	}
}

func (w *world) fetched(want int32) {
	w.Helper()
	if got := w.fetches.Swap(0); got != want {
		w.Errorf("%d fetches, want %d", got, want)
	}
}

func TestResolveLoosely(t *testing.T) {
	withEachFetcher(t, func(w *world) {
		first := w.remote.Release("v1.0", vcsrepo.Files{"a": "1"})
		second := w.remote.Commit(vcsrepo.Files{"a": "2"})
		w.remote.AnnotatedTag("v2.0")
		tag := strings.TrimSpace(w.remote.Run("rev-parse", "v2.0"))
		r := w.run()
		for rev, want := range map[Rev]string{
			{}: second, {Tag: "v1.0"}: first, {Tag: "main"}: second, {Ref: "v2.0~1"}: first,
			{Tag: "v2.0"}: tag, {Branch: "v2.0"}: tag, {Ref: "v2.0"}: tag, {Ref: "refs/tags/v2.0"}: tag,
		} {
			if got, err := r.ResolveLoosely(w.Context(), rev); got != want || tag == second {
				w.Errorf("%s is %q, %v; want %s", rev, got, err, want)
			}
		}
		if _, err := r.ResolveLoosely(w.Context(), Rev{Branch: "absent"}); err == nil ||
			!strings.Contains(err.Error(), "branch absent") {
			w.Errorf("got %v", err)
		}
		w.cache = w.TempDir()
		tree, err := w.run().Checkout(w.Context(), tag, false)
		w.check(err)
		if text, err := os.ReadFile(filepath.Join(tree.Dir, "a")); string(text) != "2" {
			w.Errorf("the tag's checkout has %q, %v", text, err)
		}
	})
}

func TestResolve(t *testing.T) {
	withEachFetcher(t, func(w *world) {
		first := w.remote.Release("v1.0", vcsrepo.Files{"a/b": "1"})
		second := w.remote.Commit(vcsrepo.Files{"a/b": "2"})
		w.remote.AnnotatedTag("v2.0")
		w.remote.Branch("topic")
		topic := w.remote.Commit(vcsrepo.Files{"a/b": "3"})
		w.remote.Run("checkout", "--detach")
		pull := w.remote.Commit(vcsrepo.Files{"a/b": "4"})
		w.remote.Run("update-ref", "refs/pull/7/head", pull)
		hidden := w.remote.Commit(vcsrepo.Files{"a/b": "5"})
		w.remote.Run("update-ref", "refs/pull/8/head", hidden)
		w.remote.Switch("main")

		r := w.run()
		refs, err := r.Refs(w.Context())
		w.check(err)
		if !slices.Equal(refs.Tags, []string{"v1.0", "v2.0"}) ||
			!slices.Equal(refs.Branches, []string{"main", "topic"}) || refs.DefaultBranch != "main" {
			w.Errorf("refs are %+v", refs)
		}
		for rev, want := range map[Rev]string{
			{}: second, {Tag: "v2.0"}: second, {Branch: "topic"}: topic, {Ref: "v1.0"}: first, {Ref: "topic~2"}: first,
			{Ref: first[:7]}: first, {Ref: strings.ToUpper(topic)}: topic, {Ref: "refs/heads/topic"}: topic,
			{Ref: "HEAD"}: second,
		} {
			w.resolves(r, rev, want)
		}
		if text, err := r.ReadFile(w.Context(), first, "a/b"); string(text) != "1" {
			w.Errorf("read %q, %v", text, err)
		}
		if _, err := r.ReadFile(w.Context(), first, "a"); !errors.Is(err, fs.ErrNotExist) {
			w.Errorf("reading a folder: %v", err)
		}
		w.fetched(1)
		w.resolves(r, Rev{Ref: "refs/pull/7/head"}, pull)
		w.resolves(r, Rev{Ref: hidden[:9]}, hidden)
		for _, rev := range []Rev{{Branch: "v1.0"}, {Ref: "--upload-pack=x"}, {Ref: "a:b"},
			{Ref: strings.Repeat("1", 40)}} {
			if _, err := r.Resolve(w.Context(), rev); !errors.Is(err, ErrNotFound) ||
				fault.KindOf(err) != fault.KindUnmet {
				w.Errorf("%v: %v", rev, err)
			}
		}

		w.remote.Switch("topic")
		w.remote.Run("tag", "-d", "v1.0")
		refs, err = w.run().Refs(w.Context())
		w.check(err)
		if !slices.Equal(refs.Tags, []string{"v2.0"}) || refs.DefaultBranch != "topic" {
			w.Errorf("after the remote changed, refs are %+v", refs)
		}
	})
}

func TestLockedCommitAfterItsBranchMoved(t *testing.T) {
	withEachFetcher(t, func(w *world) {
		old := w.remote.Commit(vcsrepo.Files{"f": "old"})
		w.remote.Commit(vcsrepo.Files{"f": "new"})
		w.checkedOut(w.run(), old, "f", "old")
		w.fetches.Store(0)
		w.check(os.RemoveAll(filepath.Join(w.cache, "git")))
		w.checkedOut(w.client(true).Repo(w.remote.URL()), old, "f", "old")
		w.fetched(0)
	})
}

func TestLockedTagIsFetchedAloneAndOnce(t *testing.T) {
	w := newWorld(t)
	w.remote.Commit(vcsrepo.Files{"f": "0"})
	want := w.remote.Release("v1.0", vcsrepo.Files{"f": "1"})
	for range 2 {
		r := w.run()
		if got, err := r.LockedTag(t.Context(), "v1.0"); got != want {
			t.Fatal(got, err)
		}
		w.checkedOut(r, want, "f", "1")
		if _, ok := r.CachedRefs(); ok {
			t.Error("the whole repository was cloned")
		}
	}
	w.fetched(1)
}

func TestCheckout(t *testing.T) {
	w := newWorld(t)
	inner := vcsrepo.Git(filepath.Join(w.remote.Dir, "..", "inner"))
	inner.Commit(vcsrepo.Files{"x.c": "inner"})
	w.remote.Submodule("ext/inner", "../inner")
	large := strings.Repeat("large\n", largeObject/4)
	commit := w.remote.Commit(vcsrepo.Files{"bin/run": "#!/bin/sh", "large": large,
		".gitattributes": "large filter=lfs", "in": vcsrepo.Link("bin/run"), "out": vcsrepo.Link("../../x")})
	r := w.run()
	w.checkedOut(r, commit, "ext/inner/x.c", "inner")
	w.checkedOut(r, commit, "large", large)
	tree, err := r.Checkout(t.Context(), commit, false)
	w.check(err)
	if omissions := string(tree.Meta); !strings.Contains(omissions, "left out: out") ||
		!strings.Contains(omissions, "LFS") {
		t.Errorf("the omissions are %q", omissions)
	}
	var paths []string
	for _, e := range tree.Entries {
		paths = append(paths, e.Path)
		if e.Path == "bin/run" && e.Mode&0o100 == 0 {
			t.Error("the executable bit was lost")
		}
	}
	if want := []string{".gitattributes", ".gitmodules", "bin", "bin/run", "ext", "ext/inner", "in",
		"large"}; !slices.Equal(paths, want) {
		t.Errorf("the tree has %q", paths)
	}
}

func TestCheckoutAppliesAttributesAsGitDoes(t *testing.T) {
	const lines = "one\ntwo\n"
	w := newWorld(t)
	files := vcsrepo.Files{
		"a.bat": lines, "deep/b.bat": lines, "deep/kept.bat": lines, "sub/c.bat": lines, "sub/-first.txt": lines,
		"raw.bat":   lines,
		"mixed.bat": "one\r\ntwo\nthree\r", "top.txt": lines, "deep/top.txt": lines, "with space": lines,
		"{a,b}": lines, "a": lines,
		"auto/text": lines, "auto/x/nul": "\x00\n", "auto/mixed": "one\r\ntwo\n", "auto/control": "\x01\n",
		"dir/file":  lines,
		"version.c": "$Id$ $Id: old $ $Id: other system 1.1 $ $Id:\n$\n", "macro.c": "$Id$\n",
	}
	w.remote.Commit(files)
	commit := w.remote.Commit(vcsrepo.Files{
		".gitattributes": "# note\n[attr]dos eol=crlf ident dos\n*.bat text eol=crlf\r\nraw.bat binary\n/top.txt eol=crlf\n\"with space\" eol=crlf\n" +
			"{a,b} eol=crlf\nauto/** text=auto eol=crlf\ndir eol=crlf\ndeep/kept.bat !eol\nversion.c ident\nmacro.c dos\n*.bin filter=lfs\n",
		"sub/.gitattributes": "*.bat eol=lf\n*.txt eol=crlf\n",
	})
	tree, err := w.run().Checkout(t.Context(), commit, false)
	w.check(err)
	byGit := t.TempDir()
	w.remote.Run("--work-tree", byGit, "checkout", commit, "--", ".")
	for name := range files {
		want, err := os.ReadFile(filepath.Join(byGit, name))
		w.check(err)
		if got, err := os.ReadFile(filepath.Join(tree.Dir, name)); string(got) != string(want) {
			t.Errorf("%s holds %q (%v), but git writes %q", name, got, err, want)
		}
	}
	w.checkedOut(w.run(), commit, "a.bat", "one\r\ntwo\r\n")
	if len(tree.Meta) > 0 {
		t.Errorf("no file is in LFS, but the omissions are %q", tree.Meta)
	}
}

func TestDamagedMirrorIsFetchedAgain(t *testing.T) {
	for name, pattern := range map[string]string{"pack": "objects/pack/*.pack", "index": "objects/pack/*.idx",
		"refs": "packed-refs", "head": "HEAD"} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			commit := w.remote.Release("v1.0", vcsrepo.Files{"f": "1"})
			r := w.run()
			w.check(r.Fetch(t.Context()))
			dir, _ := r.mirror.cache.Folder(r.mirror.key)
			files, _ := filepath.Glob(filepath.Join(dir, pattern))
			w.check(os.Remove(files[0]))
			w.check(os.WriteFile(files[0], []byte("damaged beyond any use"), 0o666))
			w.checkedOut(w.run(), commit, "f", "1")
			w.resolves(w.run(), Rev{Tag: "v1.0"}, commit)
		})
	}
}

func TestFailedFetchIsNeverNotFound(t *testing.T) {
	withEachFetcher(t, func(w *world) {
		commit := w.remote.Commit(nil)
		if _, err := w.client(true).Repo(w.remote.URL()).Refs(w.Context()); !errors.Is(err, ErrNotCached) {
			w.Errorf("offline with an empty cache: %v", err)
		}
		w.check(w.run().Fetch(w.Context()))
		w.check(os.RemoveAll(w.remote.Dir))
		if _, err := w.run().Resolve(w.Context(), Rev{Branch: "main"}); err == nil ||
			fault.KindOf(err) != fault.KindOutside {
			w.Errorf("with the remote gone: %v", err)
		}
		w.resolves(w.client(true).Repo(w.remote.URL()), Rev{Branch: "main"}, commit)
	})
}

func TestRunsShareOneCache(t *testing.T) {
	w := newWorld(t)
	commit := w.remote.Commit(vcsrepo.Files{"f": "1"})
	var runs sync.WaitGroup
	for range 8 {
		r := w.run()
		runs.Go(func() {
			w.resolves(r, Rev{}, commit)
			w.checkedOut(r, commit, "f", "1")
		})
	}
	runs.Wait()
}

func TestCredentialsAndRetriesOverHTTP(t *testing.T) {
	withEachFetcher(t, func(w *world) {
		commit := w.remote.Commit(vcsrepo.Files{"f": "1"})
		backend := &cgi.Handler{
			Path: testenv.Tool(w, "git"), Args: []string{"http-backend"},
			Env: []string{"GIT_PROJECT_ROOT=" + filepath.Dir(w.remote.Dir), "GIT_HTTP_EXPORT_ALL=1"},
		}
		var served atomic.Int32
		server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, req *http.Request) {
			if _, password, _ := req.BasicAuth(); password != "s3cret" {
				out.Header().Set("WWW-Authenticate", `Basic realm="git"`)
				out.WriteHeader(http.StatusUnauthorized)
			} else if served.Add(1) == 1 {
				out.WriteHeader(http.StatusServiceUnavailable)
			} else {
				backend.ServeHTTP(out, req)
			}
		}))
		defer server.Close()
		as := func(user string) *Repo {
			return w.client(false).Repo(strings.Replace(server.URL, "//", "//"+user, 1) + "/remote")
		}
		for _, user := range []string{"", "me:wr0ng@"} {
			err := as(user).Fetch(w.Context())
			if _, _, hint := fault.Details(err); !strings.Contains(hint, "credential") ||
				strings.Contains(err.Error(), "wr0ng") {
				w.Errorf("as %q: %v", user, err)
			}
		}
		w.resolves(as("me:s3cret@"), Rev{}, commit)
		w.check(filepath.WalkDir(w.cache, func(path string, _ fs.DirEntry, err error) error {
			if data, _ := os.ReadFile(path); strings.Contains(path+string(data), "s3cret") {
				w.Errorf("%s has the password", path)
			}
			return err
		}))
	})
}

func TestHookEnvironmentIsIgnored(t *testing.T) {
	w, elsewhere := newWorld(t), t.TempDir()
	w.vars = []string{"GIT_DIR=" + elsewhere, "GIT_OBJECT_DIRECTORY=" + elsewhere}
	commit := w.remote.Commit(nil)
	w.resolves(w.run(), Rev{}, commit)
	if written, _ := os.ReadDir(elsewhere); len(written) > 0 {
		t.Errorf("git wrote %v into the hook's repository", written)
	}
}

func TestAddressesStayText(t *testing.T) {
	for _, url := range []string{"--upload-pack=true", "ext::true", "fd::0", "ssh://-oProxyCommand=true/x",
		"me@-oProxyCommand=true:x", "/a\nb", ""} {
		if vcs.CheckURL(url) == nil {
			t.Errorf("%q was let through", url)
		}
	}
	for _, c := range [][3]string{
		{"https://h.test/a/b.git", "../c.git", "https://h.test/a/c.git"},
		{"https://h.test/a", "../../../x.test/c", "https://h.test/x.test/c"},
		{"git@h.test:a/b", "../c", "git@h.test:a/c"},
		{"/srv/a", "./c", "/srv/a/c"},
	} {
		if got := joinURL(c[0], c[1]); got != c[2] || vcs.CheckURL(got) != nil {
			t.Errorf("joinURL(%q, %q) = %q", c[0], c[1], got)
		}
	}
}

func TestBrokenServersAreOutsideFaults(t *testing.T) {
	testenv.Tool(t, "git")
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, req *http.Request) {
		switch name, _, _ := strings.Cut(req.URL.Path[1:], "/"); name {
		case "login":
			_, _ = out.Write([]byte("<html>Sign in</html>"))
		case "cut":
			out.Header().Set("Content-Length", "1000")
			_, _ = out.Write([]byte("001e"))
		case "stall":
			<-req.Context().Done()
		default:
			out.WriteHeader(http.StatusTooManyRequests)
		}
	}))
	defer server.Close()
	for _, with := range []func(proc.Scope) fetcher{newFetcher, newLibrary} {
		for _, name := range []string{"login", "cut", "stall", "busy"} {
			w := &world{T: t, cache: t.TempDir(), fetcher: with}
			w.vars = []string{"DEPSOLVE_TIMEOUT=100ms", "DEPSOLVE_RETRIES=0"}
			url := server.URL + "/" + name
			_, err := w.client(false).Repo(url).Resolve(t.Context(), Rev{})
			if err == nil || fault.KindOf(err) != fault.KindOutside || !strings.Contains(err.Error(), url) {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

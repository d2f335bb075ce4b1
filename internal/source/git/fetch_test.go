package git

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/cgi"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/source/vcs"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/vcsrepo"
	"depsolve/internal/web"
)

// serve puts the remote behind git-http-backend. If intercept returns true, it has answered the request itself.
func (w *world) serve(intercept func(out http.ResponseWriter, req *http.Request, body string) bool) string {
	backend := &cgi.Handler{
		Path: testenv.Tool(w, "git"), Args: []string{"http-backend"},
		Env: []string{"GIT_PROJECT_ROOT=" + filepath.Dir(w.remote.Dir), "GIT_HTTP_EXPORT_ALL=1"},
	}
	server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, req *http.Request) {
		body, _ := io.ReadAll(req.Body)
		req.Body = io.NopCloser(strings.NewReader(string(body)))
		req.ContentLength, req.TransferEncoding = int64(len(body)), nil
		if intercept == nil || !intercept(out, req, string(body)) {
			backend.ServeHTTP(out, req)
		}
	}))
	w.Cleanup(server.Close)
	return server.URL + "/remote"
}

// configure writes the user's git settings.
func (w *world) configure(text string) {
	w.check(os.WriteFile(filepath.Join(w.cache, ".gitconfig"), []byte(text), 0o600))
}

func (w *world) failsWith(err error, words ...string) {
	w.Helper()
	_, _, hint := fault.Details(err)
	for _, word := range words {
		if text := fmt.Sprint(err, "; ", hint); err == nil || !strings.Contains(text, word) {
			w.Errorf("%q lacks %q", text, word)
		}
	}
}

func TestOneNameIsFetchedWithoutHistory(t *testing.T) {
	withEachFetcher(t, func(w *world) {
		old := w.remote.Commit(vcsrepo.Files{"f": "old"})
		tip := w.remote.Release("v1.0", vcsrepo.Files{"f": "new"})
		url := w.serve(nil)
		for _, rev := range []Rev{{}, {Branch: "main"}, {Tag: "v1.0"}, {Ref: "v1.0"}, {Ref: "main"},
			{Ref: "refs/heads/main"}} {
			w.cache = w.TempDir()
			r := w.client(false).Repo(url)
			w.resolves(r, rev, tip)
			w.checkedOut(r, tip, "f", "new")
			w.fetched(1)
			if found, _ := r.expand(old); found != "" {
				w.Errorf("%v brought the history", rev)
			}
			w.resolves(w.client(true).Repo(url), rev, tip)
		}
	})
}

func TestNameFetchedAloneIsNeverStale(t *testing.T) {
	withEachFetcher(t, func(w *world) {
		w.remote.Commit(nil)
		w.remote.Branch("topic")
		w.resolves(w.run(), Rev{Branch: "topic"}, w.remote.Commit(nil))
		w.resolves(w.run(), Rev{Branch: "topic"}, w.remote.Commit(nil))
		w.remote.Run("branch", "--move", "topic", "topic/next")
		w.resolves(w.run(), Rev{Branch: "topic/next"}, w.remote.Commit(nil))
		if _, err := w.run().Resolve(w.Context(), Rev{Branch: "topic"}); !errors.Is(err, ErrNotFound) {
			w.Errorf("a deleted branch: %v", err)
		}
	})
}

func TestAnyRefusalOfAShallowFetchFallsBack(t *testing.T) {
	for name, refuse := range map[string]http.HandlerFunc{
		"words of its own": func(out http.ResponseWriter, _ *http.Request) {
			out.Header().Set("Content-Type", "application/x-git-upload-pack-result")
			fmt.Fprint(out, "0014ERR so etwas nie")
		},
		"400":       func(out http.ResponseWriter, _ *http.Request) { out.WriteHeader(http.StatusBadRequest) },
		"403":       func(out http.ResponseWriter, _ *http.Request) { out.WriteHeader(http.StatusForbidden) },
		"500":       func(out http.ResponseWriter, _ *http.Request) { out.WriteHeader(http.StatusInternalServerError) },
		"a hang-up": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			commit := w.remote.Commit(vcsrepo.Files{"f": "1"})
			url := w.serve(func(out http.ResponseWriter, req *http.Request, body string) bool {
				if strings.Contains(body, "deepen") {
					refuse(out, req)
				}
				return strings.Contains(body, "deepen")
			})
			w.resolves(w.client(false).Repo(url), Rev{Branch: "main"}, commit)
			w.cache = w.TempDir()
			w.checkedOut(w.client(false).Repo(url), commit, "f", "1")
		})
	}
}

func TestRefusedLoginIsTriedOnce(t *testing.T) {
	w := newWorld(t)
	url := w.serve(func(out http.ResponseWriter, _ *http.Request, _ string) bool {
		out.WriteHeader(http.StatusForbidden)
		return true
	})
	_, err := w.client(false).Repo(url).Resolve(t.Context(), Rev{Branch: "main"})
	w.failsWith(err, "credential helper", web.DoctorHint)
	w.fetched(1)
	w.failsWith(w.client(false).Repo(url).Probe(t.Context()), "403")
}

func TestBusyServerIsAskedAgainForTheOneCommit(t *testing.T) {
	w := newWorld(t)
	commit := w.remote.Commit(nil)
	var requests atomic.Int32
	r := w.client(false).Repo(w.serve(func(out http.ResponseWriter, _ *http.Request, _ string) bool {
		busy := requests.Add(1) <= 2
		if busy {
			out.WriteHeader(http.StatusTooManyRequests)
		}
		return busy
	}))
	w.resolves(r, Rev{}, commit)
	if r.mirror.exists() {
		t.Error("a busy server was asked for the whole history")
	}
	w.check(r.Probe(t.Context()))
}

func TestSettingsChosenByTheRemoteApplyToEveryFetch(t *testing.T) {
	w := newWorld(t)
	first := w.remote.Commit(vcsrepo.Files{"f": "1"})
	url := w.serve(func(out http.ResponseWriter, req *http.Request, _ string) bool {
		_, password, _ := req.BasicAuth()
		if req.Header.Get("X-Office") == "" || password != "a=b" {
			out.Header().Set("WWW-Authenticate", `Basic realm="git"`)
			out.WriteHeader(http.StatusUnauthorized)
			return true
		}
		return false
	})
	w.configure(fmt.Sprintf("[includeIf \"hasconfig:remote.*.url:%s\"]\npath = office\n", url))
	w.check(os.WriteFile(filepath.Join(w.cache, "office"), []byte("[http]\nextraHeader = X-Office: 1\n"), 0o600))
	run := func() *Repo { return w.client(false).Repo(strings.Replace(url, "//", "//me:a=b@", 1)) }
	w.checkedOut(run(), first, "f", "1")
	w.check(run().Fetch(t.Context()))
	w.resolves(run(), Rev{}, w.remote.Commit(nil))
	w.check(run().Probe(t.Context()))
}

func TestNoSettingMakesAMirrorUnreadable(t *testing.T) {
	w := newWorld(t)
	w.remote.Run("config", "uploadpack.allowFilter", "true")
	old := w.remote.Release("v0.1", vcsrepo.Files{"f": "0"})
	w.configure("[pack]\nindexVersion = 1\n[core]\npreferSymlinkRefs = true\n" +
		"[fetch]\nprune = true\npruneTags = true\n" +
		"[init]\ndefaultRefFormat = reftable\ndefaultObjectFormat = sha256\n[clone]\ndefaultRemoteName = up\n" +
		"[remote \"origin\"]\npartialCloneFilter = blob:none\npromisor = true\nfetch = +refs/tags/*:refs/heads/*\n")
	for i, text := range []string{"alone", "cloned", "updated"} {
		commit, r := w.remote.Commit(vcsrepo.Files{"f": text}), w.run()
		if i > 0 {
			w.check(r.Fetch(t.Context()))
		}
		w.resolves(r, Rev{}, commit)
		w.checkedOut(r, commit, "f", text)
		w.fetched(1)
		if found, _ := r.expand(old); (found != "") != (i > 0) {
			t.Errorf("%s: the old tag's commit is %q", text, found)
		}
	}
}

func TestUsersOwnRulesAreKnown(t *testing.T) {
	w := newWorld(t)
	w.configure("[url \"git@forge.test:\"]\ninsteadOf = https://forge.test/\n" +
		"[url \"ssh://Work.test/\"]\ninsteadOf = https://forge.test/work/\n[http]\nlowSpeedTime = 600\n")
	p := newProgram(w.scope())
	for url, want := range map[string]string{
		"https://forge.test/a": "git@forge.test:a", "https://forge.test/work/a": "ssh://Work.test/a",
		"https://b.test/": "https://b.test/",
	} {
		if got := p.rewrite(t.Context(), url); got != want {
			t.Errorf("%s became %s", url, got)
		}
	}
	if !p.userSettings(t.Context(), "https://b.test/").limitsSpeed {
		t.Error("the user's limit on a slow server would be overruled")
	}
}

func TestRefsThatDifferOnlyInCase(t *testing.T) {
	w := newWorld(t)
	w.remote.Commit(nil)
	check := func() {
		upper, lower := w.remote.Commit(nil), w.remote.Commit(vcsrepo.Files{"f": "lower"})
		// As one file, the remote's own refs survive a file system that ignores case.
		packed := fmt.Sprintf("%s refs/heads/Fix\n%s refs/heads/fix\n", upper, lower)
		w.check(os.WriteFile(filepath.Join(w.remote.Dir, ".git", "packed-refs"), []byte(packed), 0o600))
		r := w.run()
		w.resolves(r, Rev{Branch: "Fix"}, upper)
		w.resolves(r, Rev{Branch: "fix"}, lower)
		w.resolves(r, Rev{}, lower)
		w.checkedOut(r, lower, "f", "lower")
	}
	check()
	r := w.run()
	w.check(r.Fetch(t.Context()))
	check()
	dir, _ := r.mirror.cache.Folder(r.mirror.key)
	if !ignoresCase(dir) {
		w.check(os.Link(filepath.Join(dir, "HEAD"), filepath.Join(dir, "head")))
	}
	check()
	for _, s := range []*store{r.mirror, r.shallow} {
		dir, _ := s.cache.Folder(s.key)
		if files, _ := filepath.Glob(filepath.Join(dir, "refs", "heads", "*")); len(files) > 0 {
			t.Errorf("refs were written to files of their names: %v", files)
		}
	}
}

func TestSHA256RepositoryIsNamed(t *testing.T) {
	withEachFetcher(t, func(w *world) {
		w.check(os.RemoveAll(filepath.Join(w.remote.Dir, ".git")))
		w.remote.Run("init", "--quiet", "--object-format=sha256", "--initial-branch=main")
		commit := w.remote.Commit(nil)
		for _, url := range []string{w.remote.URL(), w.serve(nil)} {
			for _, rev := range []Rev{{Branch: "main"}, {Ref: commit}} {
				_, err := w.client(false).Repo(url).Resolve(w.Context(), rev)
				w.failsWith(err, "SHA-256 repository", "by path")
				w.fetched(1)
			}
		}
	})
}

func TestFailuresAreClassedByTheirWords(t *testing.T) {
	for words, want := range map[string]error{
		"kex_exchange_identification: Connection closed by remote host\nCould not read from remote": errOverloaded,
		"kex_exchange_identification: read: Connection reset by peer":                               errOverloaded,
		"error: RPC failed; HTTP 503 curl 22 The requested URL returned error: 503":                 errOverloaded,
		"Received disconnect from 10.0.0.1 port 22:2: Too many authentication failures":             errDenied,
		"git@forge: Permission denied (publickey).":                                                 errDenied,
		"unable to access 'https://h/': CONNECT tunnel failed, response 407":                        errProxyLogin,
		"unable to access 'https://h/': server certificate verification failed. CAfile: none":       errUntrusted,
		"Host key verification failed.\nfatal: Could not read from remote repository.":              errHostKey,
		"unable to access 'https://h/': Could not resolve host: h":                                  errUnreachable,
		"error: failed to write new configuration file config.lock":                                 errNoRoom,
		"fatal: write error: No space left on device\nfatal: early EOF":                             errNoRoom,
		"fatal: packfile is corrupt":                                                                nil,
	} {
		if got := classify(words); !errors.Is(got, want) {
			t.Errorf("%q is %v", words, got)
		}
	}
}

// loginCounter is a remote that notes whether a second login began before the first had ended.
type loginCounter struct {
	library
	active, done, early atomic.Int32
}

func (c *loginCounter) probe(context.Context, transfer) error {
	if c.active.Add(1) > 1 && c.done.Load() == 0 {
		c.early.Add(1)
	}
	for range 1000 {
		runtime.Gosched()
	}
	c.done.Add(1)
	c.active.Add(-1)
	return nil
}

func (c *loginCounter) rewrite(_ context.Context, url string) string {
	return strings.Replace(url, "https://rewritten.test/", "git@forge.test:", 1)
}

func TestFirstLoginGoesAlone(t *testing.T) {
	for base, vars := range map[string]proc.Environ{
		"git@forge.test:": nil, "https://rewritten.test/": nil, "https://forge.test/": {"GIT_TERMINAL_PROMPT=1"},
	} {
		counter, c := &loginCounter{}, New(Options{Scope: proc.Scope{Vars: vars}})
		c.fetcher = func() fetcher { return counter }
		var logins sync.WaitGroup
		for i := range 8 {
			logins.Go(func() { _ = c.Repo(fmt.Sprint(base, i)).Probe(t.Context()) })
		}
		logins.Wait()
		if counter.early.Load() > 0 || counter.done.Load() != 8 {
			t.Errorf("%s: %d of %d logins did not wait for the first", base, counter.early.Load(), counter.done.Load())
		}
	}
}

func TestAddressIsCheckedBeforeAnyFetch(t *testing.T) {
	w := newWorld(t)
	if err := w.client(false).Repo("ext::true").Fetch(t.Context()); fault.KindOf(err) != fault.KindInput {
		t.Errorf("got %v", err)
	}
	w.fetched(0)
}

func TestSubmoduleOfARemoteMayNotBeLocal(t *testing.T) {
	w := newWorld(t)
	inner := vcsrepo.Git(filepath.Join(w.remote.Dir, "..", "inner"))
	inner.Commit(nil)
	w.remote.Submodule("inner", inner.URL())
	commit := w.remote.Commit(nil)
	if !vcs.IsLocal(inner.URL()) {
		t.Fatal("a file URL is not local")
	}
	_, err := w.client(false).Repo(w.serve(nil)).Checkout(t.Context(), commit, true)
	w.failsWith(err, "names a repository on this machine")
}

func TestEachRunHasItsOwnProxyWithoutGit(t *testing.T) {
	w := newWorld(t)
	w.fetcher = newLibrary
	for _, code := range []int{http.StatusTeapot, http.StatusConflict} {
		proxy := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter,
			_ *http.Request) {
			out.WriteHeader(code)
		}))
		w.vars = []string{"http_proxy=" + proxy.URL}
		w.failsWith(w.client(false).Repo("http://forge.invalid/a").Fetch(t.Context()), fmt.Sprint("code: ", code))
		proxy.Close()
	}
}

package gemserver

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"depsolve/internal/cache"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/proc"
	"depsolve/internal/testenv/gemrepo"
)

const sampleGems = `
rack 1.0
rack 2.0.rc1
app 1.0: rack >= 1, < 3; json
  dev rspec
  ruby >= 3.0
app 1.0-java
`

// sampleApp is what list says of app.
const sampleApp = "1.0 rack:>= 1&< 3,json:>= 0 >= 3.0; 1.0-java"

// fixture is a gem server, and a cache that lasts over several runs against it.
type fixture struct {
	*testing.T
	host     gemrepo.Host
	url      string
	cacheDir string
	offline  bool
	// bucket answers 403 for a missing file.
	bucket bool
	// handlers answer in the host's place, by path.
	handlers sync.Map
}

func newFixture(t *testing.T, gems string, layout gemrepo.Layout) *fixture {
	f := &fixture{T: t, host: gemrepo.Host{Dir: t.TempDir()}, cacheDir: t.TempDir()}
	f.publish(gems, layout)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if handler, ok := f.handlers.Load(r.URL.Path); ok {
			handler.(http.HandlerFunc)(w, r)
		} else if _, err := os.Stat(filepath.Join(f.host.Dir, r.URL.Path)); err != nil && f.bucket {
			w.WriteHeader(http.StatusForbidden)
		} else {
			f.host.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	f.url = server.URL
	return f
}

func (f *fixture) publish(text string, layout gemrepo.Layout) {
	gems, err := gemrepo.Parse(text, nil)
	f.must(err)
	f.must(gemrepo.Write(f.host.Dir, gems, layout))
}

func (f *fixture) remove(path string) { f.must(os.RemoveAll(filepath.Join(f.host.Dir, path))) }

func (f *fixture) handle(path string, handler http.HandlerFunc) { f.handlers.Store(path, handler) }

func (f *fixture) answer(path string, status int, body string) {
	f.handle(path, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	})
}

// pool starts a run with these BUNDLE_* variables.
func (f *fixture) pool(environ ...string) *Pool {
	scope := proc.Scope{Dir: f.TempDir(),
		Vars: proc.Environ{"HOME=" + f.TempDir(), "DEPSOLVE_RETRY_WAIT=1ms"}.With(environ...)}
	config, err := bundleconfig.Load(scope, scope.Dir)
	f.must(err)
	store := cache.Open(f.cacheDir, f.TempDir())
	f.Cleanup(store.Close)
	f.host.Reset()
	e := env.New(scope, store)
	e.Offline = f.offline
	return NewPool(e, config)
}

func (f *fixture) run() *Server { return f.pool().Server(f.url) }

// list describes a gem's releases, complete, or else the error with its hint.
func (f *fixture) list(s *Server, name string) string {
	releases, err := s.Releases(f.Context(), name)
	var rows []string
	for i := 0; i < len(releases) && err == nil; i++ {
		var r Release
		r, err = s.Complete(f.Context(), name, releases[i])
		rows = append(rows, strings.TrimSpace(strings.TrimSuffix(r.Version.String()+"-"+r.Platform,
			"-")+" "+r.Requires+" "+r.Ruby))
	}
	if err != nil {
		_, _, hint := fault.Details(err)
		return fmt.Sprintf("exit %d: %v; %s", fault.KindOf(err), err, hint)
	}
	return strings.Join(rows, "; ")
}

func (f *fixture) expect(s *Server, name, want string) {
	f.Helper()
	if got := f.list(s, name); got != want {
		f.Errorf("%s: got %q, want %q", name, got, want)
	}
}

func (f *fixture) expectFailure(s *Server, name string, words ...string) {
	f.Helper()
	got := f.list(s, name)
	for _, word := range append(words, "exit 3") {
		if !strings.Contains(got, word) || strings.Contains(got, "secret") {
			f.Errorf("%s: %q lacks %q, or shows a password", name, got, word)
		}
	}
}

func (f *fixture) expectRequests(want ...string) {
	f.Helper()
	var got []string
	for _, request := range f.host.Requests() {
		got = append(got, fmt.Sprint(request.Path, " ", request.Status))
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		f.Errorf("requests: got %q, want %q", got, want)
	}
}

func (f *fixture) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

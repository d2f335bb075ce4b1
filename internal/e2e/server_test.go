//go:build linux

package e2e

import (
	"io"
	"log"
	"net/http"
	"net/http/cgi"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"depsolve/internal/testenv/gemrepo"
)

// misbehaviour answers a request in place of the honest handler.
type misbehaviour func(w http.ResponseWriter, r *http.Request, honest http.Handler)

// server serves a folder of gems, distributions or git repositories. It is also the
// proxy of every run, so that a request for any other host fails the test.
type server struct {
	*httptest.Server
	t *testing.T

	mu    sync.Mutex
	dir   string
	fault misbehaviour
	path  string
	left  int
	hits  int
}

const always = 1 << 30

func newServer(t *testing.T, dir string) *server {
	s := &server{t: t, dir: dir}
	s.Server = httptest.NewUnstartedServer(s)
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	s.Start()
	t.Cleanup(func() {
		s.CloseClientConnections()
		s.Close()
	})
	return s
}

func (s *server) serve(dir string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dir = dir
}

// misbehave applies to the next requests whose paths contain path.
func (s *server) misbehave(path string, times int, fault misbehaviour) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.path, s.left, s.fault, s.hits = path, times, fault, 0
}

// behave ends the misbehaviour, and returns how many requests met it.
func (s *server) behave() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.left = 0
	return s.hits
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodConnect || r.URL.IsAbs() {
		s.t.Errorf("a request was meant for another host: %s", r.RequestURI)
		w.WriteHeader(http.StatusBadGateway)
		return
	}
	s.mu.Lock()
	honest, fault := folder(s.dir), s.fault
	faulty := s.left > 0 && strings.Contains(r.URL.Path, s.path)
	if faulty {
		s.left--
		s.hits++
	}
	s.mu.Unlock()
	if faulty {
		fault(w, r, honest)
	} else {
		honest.ServeHTTP(w, r)
	}
}

// folder is the honest handler.
type folder string

func (dir folder) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !strings.Contains(r.URL.Path, ".git/") {
		(&gemrepo.Host{Dir: string(dir)}).ServeHTTP(w, r)
		return
	}
	git, _ := exec.LookPath("git")
	backend := cgi.Handler{
		Path: git, Args: []string{"http-backend"}, Stderr: io.Discard, Logger: log.New(io.Discard, "", 0),
		Env: []string{"GIT_PROJECT_ROOT=" + string(dir), "GIT_HTTP_EXPORT_ALL=1", "GIT_CONFIG_NOSYSTEM=1", "GIT_CONFIG_GLOBAL=" + os.DevNull},
	}
	backend.ServeHTTP(w, r)
}

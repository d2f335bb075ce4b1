//go:build linux

package e2e

import (
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"depsolve/internal/testenv"
)

func status(code int) misbehaviour {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		w.Header().Set("Retry-After", "0")
		w.Header().Set("WWW-Authenticate", `Basic realm="packages"`)
		w.WriteHeader(code)
	}
}

func reset(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
	if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
		_ = conn.(*net.TCPConn).SetLinger(0)
		_ = conn.Close()
	}
}

func stall(_ http.ResponseWriter, r *http.Request, _ http.Handler) {
	_, _ = io.Copy(io.Discard, r.Body) // only then does the server notice a client that leaves
	<-r.Context().Done()
}

func cutBody(w http.ResponseWriter, r *http.Request, honest http.Handler) {
	whole := httptest.NewRecorder()
	honest.ServeHTTP(whole, r)
	maps.Copy(w.Header(), whole.Header())
	w.Header().Set("Content-Length", strconv.Itoa(whole.Body.Len()))
	w.WriteHeader(whole.Code)
	_, _ = w.Write(whole.Body.Bytes()[:whole.Body.Len()/2])
}

func loginPage(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
	w.Header().Set("Content-Type", "text/html")
	fmt.Fprint(w, "<!DOCTYPE html>\n<html><title>Sign in</title></html>\n")
}

func redirectLoop(w http.ResponseWriter, r *http.Request, _ http.Handler) {
	http.Redirect(w, r, r.URL.String(), http.StatusFound)
}

// whereCredentialsGo matches each ecosystem's advice.
const whereCredentialsGo = `BUNDLE_127__0__0__1|credential helper|(?i:credentials.* URL)`

var serverFaults = []struct {
	name  string
	fault misbehaviour
	cause string
	// passing says that a retry gets past it.
	passing bool
}{
	{"429", status(429), "429", true},
	{"503", status(503), "503", true},
	{"reset", reset, "reset|closed|EOF", true},
	{"stall", stall, "(?i)no answer|stall|too slow|timed out|nothing for", false},
	{"cut body", cutBody, "cut short|transfer closed|partial file", true},
	{"login page", loginPage, "(?i)login|HTML|a git repository|<!DO", false},
	{"redirect loop", redirectLoop, "redirect|302", false},
	{"401", status(401), whereCredentialsGo, false},
	{"403", status(403), whereCredentialsGo, false},
}

func TestServerFaults(t *testing.T) {
	long(t)
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		tr := newTrial(newWorld(t, e), job{command: "install", prepare: func(w *world) { w.require("water") }})
		paths := []string{e.index, e.archive}
		if e == perl {
			paths = append(paths, "/water-1.1.0.meta", "/CHECKSUMS")
		}
		for _, f := range serverFaults {
			for i, path := range paths {
				if f.name == "403" && i > 1 {
					continue // that is how an S3 bucket says that it lacks an optional file
				}
				t.Run(f.name+strings.ReplaceAll(path, "/", " "), func(t *testing.T) {
					w := *tr.world
					w.t = t
					tr.reset()
					if f.name == "stall" {
						w.env = []string{"DEPSOLVE_TIMEOUT=250ms", "DEPSOLVE_RETRIES=0"}
					}
					w.server.misbehave(path, always, f.fault)
					r := w.run("install")
					if hits := w.server.behave(); hits > 100 {
						t.Errorf("it asked %d times", hits)
					}
					r.exits(3).says(f.cause, regexp.QuoteMeta(w.server.URL)+"|"+forge).lacks("(?i)no such|was not found|yanked")
					if w.locks() != tr.old {
						t.Error("a lock was written")
					}
					if w.env = nil; f.passing {
						w.server.misbehave(path, 2, f.fault)
					}
					w.succeed("install")
					w.server.behave()
					w.holds(tr.want, "once the fault had passed")
				})
			}
		}
	})
}

// A cache that knows only an old release must not answer in place of a server that fails.
func TestFaultNeverPicksAnotherVersion(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		w.require("water")
		w.republish(catalog()[0])
		w.succeed("lock")
		w.server.serve(e.published(t))
		w.unlock()
		for _, fault := range []misbehaviour{status(500), status(403), reset, cutBody, loginPage} {
			w.server.misbehave(e.index, always, fault)
			w.run("lock").exits(3)
		}
		w.server.behave()
		w.succeed("lock")
		w.locksVersion("1.1.0")

		// An index that is rewritten, not added to, is noticed too.
		w.republish(catalog()[1])
		w.unlock()
		w.succeed("lock")
		w.locksVersion("1.0.1")
	})
}

func (w *world) locksVersion(version string) {
	w.t.Helper()
	if !regexp.MustCompile(`water(-| \(|:\n.*\n *version: )` + regexp.QuoteMeta(version)).MatchString(w.read(w.lock)) {
		w.t.Errorf("want water %s in\n%s", version, w.read(w.lock))
	}
}

func TestRedirect(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w, moved := newWorld(t, e), newServer(t, e.published(t))
		w.server.misbehave("/", always, func(out http.ResponseWriter, r *http.Request, _ http.Handler) {
			http.Redirect(out, r, moved.URL+r.URL.String(), http.StatusFound)
		})
		w.succeed("install")
		w.locksVersion("1.1.0")
		if locks := w.locks(); strings.Contains(locks[0]+locks[1], moved.URL+"/") {
			t.Errorf("a lock names the redirect's target:\n%s", locks)
		}
	})
}

func TestYanked(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		w.require("water 1.0.0")
		w.succeed("install")
		w.require("water")
		w.succeed("lock")
		locks := w.locks()
		w.republish(catalog()[1:3]...)
		w.uninstall()
		w.forgetCache()
		r := w.run("install").exits(1).says(`water.*1\.0\.0`, `1\.0\.1`)
		if w.locks() != locks {
			t.Error("a lock changed")
		}
		remedy := regexp.MustCompile("`depsolve (update [^`]*)`").FindStringSubmatch(r.output.String())
		if remedy == nil {
			t.Fatalf("no remedy in %s", r)
		}
		w.succeed(strings.Fields(remedy[1])...)
		w.locksVersion("1.0.1")
	})
}

func TestCredentialsStayOut(t *testing.T) {
	const user, password = "deploy", "s3cr3t-w0rd"
	guarded := func(w http.ResponseWriter, r *http.Request, honest http.Handler) {
		if u, p, _ := r.BasicAuth(); u != user || p != password {
			status(401)(w, r, honest)
			return
		}
		honest.ServeHTTP(w, r)
	}
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		url := strings.Replace(w.server.URL, "//", "//"+user+":"+password+"@", 1)
		w.write(e.manifest, e.header(url)+strings.ReplaceAll(e.declare("water", ""), forge, url))
		for _, fault := range []misbehaviour{status(401), status(503), reset, loginPage, redirectLoop} {
			w.server.misbehave("/", always, fault)
			w.run("install", "--verbose").exits(3).lacks(password)
		}
		w.server.misbehave("/", always, guarded)
		for _, command := range []string{"install --verbose", "list --json", "list --declared", "list --declared --json", "why water --json", "outdated", "tree", "check", "vendor"} {
			w.run(strings.Fields(command)...).exits(0).lacks(password)
		}
		for _, name := range slices.Sorted(maps.Keys(list(t, w.root))) {
			data, _ := os.ReadFile(filepath.Join(w.root, name))
			if name != "app/"+e.manifest && strings.Contains(name+string(data), password) {
				t.Errorf("%s has the password", name)
			}
		}
	})
}

func TestSilentRepositoryServer(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"hg", "fossil"} {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			testenv.Tool(t, program)
			w := newWorld(t, crystal)
			w.env = []string{"DEPSOLVE_TIMEOUT=200ms", "DEPSOLVE_RETRIES=0", "http_proxy", "HOME=" + t.TempDir()}
			w.write(w.manifest, w.header("")+fmt.Sprintf("  water:\n    %s: %s/water\n", program, w.server.URL))
			w.server.misbehave("/", always, stall)
			w.run("lock").exits(3).says("stalled", regexp.QuoteMeta(w.server.URL))
			w.noChildren("after the stall")
		})
	}
}

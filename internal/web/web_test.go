package web

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/proc"
)

const content = "the content\n"

var contentSHA = fmt.Sprintf("%x", sha256.Sum256([]byte(content)))

// newClient returns a client that retries without delay. vars are KEY=value.
func newClient(opts Options, vars ...string) *Client {
	opts.Scope.Vars = proc.Environ{"DEPSOLVE_RETRY_WAIT=1ms"}.With(vars...)
	return New(opts)
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func good(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("ETag", `"1"`)
	http.ServeContent(w, r, "", time.Time{}, strings.NewReader(content))
}

func status(code int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
}

func openCache(t *testing.T) *cache.Cache {
	c := cache.Open(t.TempDir(), t.TempDir())
	t.Cleanup(c.Close)
	return c
}

func withSecret(url string) string { return strings.Replace(url, "://", "://user:secret@", 1) }

var passingFaults = map[string]http.HandlerFunc{
	"503 Service Unavailable": status(503),
	"429 Too Many Requests":   status(429),
	"closed the connection":   func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	"reset": func(w http.ResponseWriter, _ *http.Request) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		_ = conn.(*net.TCPConn).SetLinger(0)
		_ = conn.Close()
	},
	"stalled": func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
	"timed out": func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, strings.Repeat("x", 8000))
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	},
	"cut short": func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "9000")
		fmt.Fprint(w, strings.Repeat("x", 8000))
	},
}

func TestPassingFaultsAreRetriedAndThenNamed(t *testing.T) {
	for cause, misbehave := range passingFaults {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			var failures atomic.Int32
			url := serve(t, func(w http.ResponseWriter, r *http.Request) {
				if failures.Add(-1) >= 0 {
					misbehave(w, r)
				} else {
					good(w, r)
				}
			})
			opts := Options{Cache: openCache(t)}
			failures.Store(1)
			file, err := newClient(opts, "DEPSOLVE_TIMEOUT=400ms").Fetch(t.Context(), Request{URL: url},
				Digest{SHA256: contentSHA})
			if data, _ := os.ReadFile(file.Path); err != nil || string(data) != content {
				t.Errorf("after one failure: %.20q, %v", data, err)
			}

			failures.Store(100)
			opts.Attempts = 2
			client := newClient(opts, "DEPSOLVE_TIMEOUT=400ms")
			_, err = client.Get(t.Context(), Request{URL: withSecret(url) + "/x"})
			checkFailure(t, err, url+"/x", cause, "tried 2 times")
			if errors.Is(err, ErrNotFound) || client.Requests() != 2 {
				t.Errorf("%v after %d requests", err, client.Requests())
			}
		})
	}
}

func checkFailure(t *testing.T, err error, words ...string) {
	t.Helper()
	if err == nil {
		t.Fatal("no error")
	}
	_, _, hint := fault.Details(err)
	text := err.Error() + "\n" + hint
	if fault.KindOf(err) != fault.KindOutside || strings.Contains(text, "secret") {
		t.Errorf("kind %d: %s", fault.KindOf(err), text)
	}
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q lacks %q", text, word)
		}
	}
}

func TestLastingFaultsAreNotRetried(t *testing.T) {
	for want, handler := range map[string]http.HandlerFunc{
		"404 Not Found":               status(404),
		"401 Unauthorized\nuse a key": status(401),
		"403 Forbidden\nuse a key":    status(403),
		"304 Not Modified":            status(304),
		"204 No Content":              status(204),
		"redirect: there were more": func(w http.ResponseWriter,
			r *http.Request) {
			http.Redirect(w, r, "/again", http.StatusFound)
		},
		"limit of 500 bytes": func(w http.ResponseWriter,
			_ *http.Request) {
			fmt.Fprint(w, strings.Repeat("x", 9000))
		},
		"to wait 1h0m0s": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Retry-After", "3600")
			w.WriteHeader(http.StatusTooManyRequests)
		},
		"/login)\nuse a key": func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/login" {
				http.Redirect(w, r, "/login?token=secret", http.StatusFound)
			}
			fmt.Fprint(w, "\n<!DOCTYPE html><form>")
		},
	} {
		client, url := newClient(Options{}), serve(t, handler)
		_, err := client.Get(t.Context(), Request{URL: withSecret(url), AuthHint: "use a key", MaxSize: 500})
		checkFailure(t, err, url, want)
		if client.Requests() != 1 || errors.Is(err, ErrNotFound) != strings.HasPrefix(want, "404") {
			t.Errorf("%v after %d requests", err, client.Requests())
		}
	}
}

func TestRetryAfterIsHonoured(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	url := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "30")
		w.WriteHeader(http.StatusTooManyRequests)
		time.AfterFunc(100*time.Millisecond, cancel)
	})
	client := newClient(Options{})
	if _, err := client.Get(ctx, Request{URL: url}); !errors.Is(err, context.Canceled) || client.Requests() != 1 {
		t.Errorf("%v after %d requests", err, client.Requests())
	}
}

func TestCredentialsStayWithTheirHost(t *testing.T) {
	other := serve(t, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, "saw:", r.Header.Get("Authorization"), r.Referer())
	})
	home := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "secret" {
			w.WriteHeader(http.StatusUnauthorized)
		} else if r.URL.Path == "/first" {
			http.Redirect(w, r, "/second", http.StatusFound)
		} else {
			http.Redirect(w, r, other, http.StatusFound)
		}
	})
	resp, err := newClient(Options{}).Get(t.Context(), Request{URL: withSecret(home) + "/first"})
	if err != nil || string(resp.Body) != "saw:" {
		t.Errorf("%+v, %v", resp, err)
	}
}

func TestGetCached(t *testing.T) {
	var conditional, broken atomic.Bool
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		conditional.Store(r.Header.Get("If-None-Match") != "")
		switch {
		case broken.Load():
			w.WriteHeader(http.StatusBadGateway)
		case r.URL.Path == "/absent":
			w.WriteHeader(http.StatusNotFound)
		default:
			good(w, r)
		}
	})
	store := openCache(t)
	online, offline := newClient(Options{Cache: store}), newClient(Options{Cache: store, Offline: true})
	expect := func(client *Client, path string, want error) {
		t.Helper()
		if body, err := client.GetCached(t.Context(), Request{URL: url + path}); !errors.Is(err, want) || err == nil &&
			string(body) != content {
			t.Errorf("%s: %q, %v", path, body, err)
		}
	}
	expect(offline, "/file", ErrOffline)
	expect(online, "/absent", ErrNotFound)
	expect(online, "/file", nil)
	expect(online, "/file", nil)
	if !conditional.Load() {
		t.Error("the second request was not conditional")
	}
	broken.Store(true)
	expect(online, "/file", statusError(http.StatusBadGateway))
	expect(offline, "/file", nil)
	expect(offline, "/absent", ErrNotFound)
}

func TestDateOfThisSecondIsNoValidator(t *testing.T) {
	const now, earlier = "Mon, 01 Jan 2024 00:00:05 GMT", "Mon, 01 Jan 2024 00:00:04 GMT"
	for modified, want := range map[string]string{now: "", earlier: earlier} {
		resp := Response{Header: http.Header{"Date": {now}, "Last-Modified": {modified}}}
		if got := resp.Validator().LastModified; got != want {
			t.Errorf("%s: %q", modified, got)
		}
	}
}

func TestChecksumMismatchShowsBothAndKeepsNothing(t *testing.T) {
	client, url := newClient(Options{Cache: openCache(t)}), serve(t, good)
	wrong := Digest{SHA256: strings.Repeat("ab", 32), From: "Gemfile.lock"}
	_, err := client.Fetch(t.Context(), Request{URL: withSecret(url)}, wrong)
	checkFailure(t, err, wrong.SHA256+" from Gemfile.lock", contentSHA+" from "+url)
	if _, kept := client.Fetched(url, Digest{}); kept || !errors.Is(err, ErrChecksum) {
		t.Errorf("kept: %v, error: %v", kept, err)
	}
}

func TestFileURLs(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a file é#")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	client, req := newClient(Options{Offline: true}), Request{URL: FileURL(path)}
	resp, err := client.Get(t.Context(), req)
	if err != nil || string(resp.Body) != content {
		t.Fatalf("%+v, %v", resp, err)
	}
	req.Since = resp.Validator()
	if resp, err := client.Get(t.Context(), req); err != nil || !resp.NotModified() {
		t.Errorf("%+v, %v", resp, err)
	}
	if file, err := client.Fetch(t.Context(), req, Digest{SHA256: contentSHA}); err != nil || file.Path != path {
		t.Errorf("%+v, %v", file, err)
	}
	if _, err := client.Get(t.Context(), Request{URL: req.URL + "/below"}); !errors.Is(err, ErrNotFound) {
		t.Error(err)
	}
}

func TestConnectionsAreBoundedAndKept(t *testing.T) {
	var active, excess atomic.Int32
	var peers sync.Map
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		peers.Store(r.RemoteAddr, true)
		if active.Add(1) > 3 {
			excess.Add(1)
		}
		time.Sleep(time.Millisecond)
		active.Add(-1)
		http.NotFound(w, r)
	})
	client := newClient(Options{}, "DEPSOLVE_CONNECTIONS=3")
	var wg sync.WaitGroup
	for range 60 {
		wg.Go(func() { _, _ = client.Get(t.Context(), Request{URL: url}) })
	}
	wg.Wait()
	connections := 0
	for range peers.Range {
		connections++
	}
	if excess.Load() > 0 || connections > 20 {
		t.Errorf("%d requests over the limit, %d connections", excess.Load(), connections)
	}
}

func TestBadSettingsAreInputFaults(t *testing.T) {
	url := serve(t, good)
	for name, value := range map[string]string{"DEPSOLVE_RETRIES": "-1", "DEPSOLVE_TIMEOUT": "soon",
		"DEPSOLVE_CONNECTIONS": "0", "HTTP_PROXY": "http://u:secret/x@bad host"} {
		t.Run(name, func(t *testing.T) {
			_, err := newClient(Options{}, name+"="+value).Get(t.Context(), Request{URL: url})
			if fault.KindOf(err) != fault.KindInput || strings.Contains(err.Error(), "secret") {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestProxy(t *testing.T) {
	proxy := serve(t, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.URL, " ", r.Header.Get("Proxy-Authorization") != "")
	})
	resp, err := newClient(Options{Settings: Settings{Proxy: withSecret(proxy)}}).Get(t.Context(),
		Request{URL: "http://gems.invalid/x"})
	if err != nil || string(resp.Body) != "http://gems.invalid/x true" {
		t.Errorf("%+v, %v", resp, err)
	}
}

func TestServerThatIsDownIsNotAskedForEver(t *testing.T) {
	client, url := newClient(Options{Settings: Settings{Attempts: 1}}), serve(t, status(http.StatusBadGateway))
	for range 2 * maxFailures {
		_, err := client.Get(t.Context(), Request{URL: url})
		checkFailure(t, err, url, "502 Bad Gateway")
	}
	if client.Requests() != maxFailures {
		t.Errorf("%d requests", client.Requests())
	}
}

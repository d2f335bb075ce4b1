package web

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"depsolve/internal/fault"
)

func TestOnlyHTTPAndFileURLsAreFetched(t *testing.T) {
	for _, url := range []string{"ftp://gems.invalid/", "http:///x", "http://u:secret/x@bad host", "gems"} {
		_, err := newClient(Options{}).Get(t.Context(), Request{URL: url})
		if fault.KindOf(err) != fault.KindInput || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", url, err)
		}
	}
}

func TestRedirectMustLeadToHTTP(t *testing.T) {
	for location, want := range map[string]string{"": "not a URL", "file:///absent": "not a URL",
		"ftp://gems.invalid/": "not https"} {
		url := serve(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", location)
			w.WriteHeader(http.StatusFound)
		})
		_, err := newClient(Options{}).Get(t.Context(), Request{URL: url})
		checkFailure(t, err, want)
	}
}

func TestSizeIsLimitedWhetherOrNotItIsAnnounced(t *testing.T) {
	announced := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "9000")
		fmt.Fprint(w, strings.Repeat("x", 200))
	})
	unannounced := serve(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, strings.Repeat("x", 9000)) })
	for _, url := range []string{announced, unannounced} {
		client, req := newClient(Options{Cache: openCache(t)}), Request{URL: url, MaxSize: 500}
		_, errGet := client.Get(t.Context(), req)
		_, errFetch := client.Fetch(t.Context(), req, Digest{})
		if !errors.Is(errGet, ErrTooLarge) || !errors.Is(errFetch, ErrTooLarge) {
			t.Errorf("%v and %v", errGet, errFetch)
		}
	}
}

func TestCachedFileIsHeldAgainstTheDigest(t *testing.T) {
	var replaced atomic.Bool
	req := Request{URL: serve(t, func(w http.ResponseWriter, r *http.Request) {
		if replaced.Load() {
			good(w, r)
		}
	})}
	store, want := openCache(t), Digest{SHA256: contentSHA}
	client := newClient(Options{Cache: store})
	if _, err := client.Fetch(t.Context(), req, Digest{}); err != nil {
		t.Fatal(err)
	}
	if _, ok := client.Fetched(req.CacheName(), want); ok {
		t.Error("a file with another digest counts as fetched")
	}
	if _, err := newClient(Options{Cache: store, Offline: true}).Fetch(t.Context(), req, want); !errors.Is(err,
		ErrChecksum) {
		t.Errorf("offline: %v", err)
	}
	replaced.Store(true)
	for range 2 {
		file, err := client.Fetch(t.Context(), req, want)
		if data, _ := os.ReadFile(file.Path); string(data) != content || client.Requests() != 2 {
			t.Errorf("%q, %v after %d requests", data, err, client.Requests())
		}
	}
}

func TestRetryAfterMayBeADate(t *testing.T) {
	wait := retryAfter(time.Now().Add(time.Hour).UTC().Format(http.TimeFormat))
	if wait.Round(10*time.Minute) != time.Hour {
		t.Error(wait)
	}
}

func TestRemedyFitsTheCertificatesFault(t *testing.T) {
	for want, err := range map[string]error{
		"clock": x509.CertificateInvalidError{Reason: x509.Expired},
		"issued for gem": x509.HostnameError{Certificate: &x509.Certificate{DNSNames: []string{"other"}},
			Host: "gems.test"},
	} {
		if got := CertificateRemedy(err); !strings.Contains(got, want) {
			t.Errorf("%q lacks %q", got, want)
		}
	}
}

func TestProxyThatSpeaksTLSIsUsed(t *testing.T) {
	proxy := httptest.NewUnstartedServer(http.HandlerFunc(good))
	proxy.Config.ErrorLog = log.New(io.Discard, "", 0)
	proxy.StartTLS()
	defer proxy.Close()
	path := filepath.Join(t.TempDir(), "proxy.pem")
	if err := os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: proxy.Certificate().Raw}),
		0o600); err != nil {
		t.Fatal(err)
	}
	client := newClient(Options{}, "http_proxy="+proxy.URL, "SSL_CERT_FILE="+path)
	if _, err := client.Get(t.Context(), Request{URL: "http://gems.invalid/"}); err != nil {
		t.Error(err)
	}
	if answersPlainHTTP(t.Context(), proxy.Listener.Addr().String()) {
		t.Error("a complaint about plain HTTP was taken for plain HTTP")
	}
}

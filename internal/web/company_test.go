package web

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/testenv/daemon"
	"depsolve/internal/throttle"
)

func mustParse(t *testing.T, address string) *url.URL {
	u, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	return u
}

func TestCredentialsFollowOnlyToTheSameOrigin(t *testing.T) {
	for _, test := range []struct {
		from, to string
		follow   bool
	}{
		{"http://h.test", "http://h.test:80", true},
		{"https://h.test:443", "HTTPS://H.Test./x", true},
		{"https://h.test:8443", "https://h.test:08443", true},
		{"https://bücher.test", "https://xn--bcher-kva.test", true},
		{"https://[::1]", "https://[0:0::1]:443", true},
		{"http://h.test:80", "https://h.test", true},
		{"http://h.test", "https://h.test:8443", false},
		{"https://h.test", "https://h.test:80", false},
		{"https://h.test", "https://sub.h.test", false},
		{"http://h.test", "https://other.test", false},
	} {
		out := &http.Request{Header: http.Header{}}
		at := &hop{mustParse(t, withSecret(test.from)), mustParse(t, test.to), 1}
		at.addHeaders(out, http.Header{"X-Gemfile-Source": {withSecret("https://source.test/")},
			"Authorization": {"Bearer x"}})
		source := out.Header.Get("X-Gemfile-Source")
		if sent := out.Header.Get("Authorization") != ""; sent != test.follow ||
			strings.Contains(source, "secret") != test.follow ||
			!strings.Contains(source, "source.test") {
			t.Errorf("from %s to %s: %v", test.from, test.to, out.Header)
		}
	}
}

func TestRoutes(t *testing.T) {
	const rc = "gemrc"
	for name, test := range map[string]struct {
		vars     string
		settings Settings
		want     string // for https://gems.test
	}{
		"none":               {"http_proxy=a:1", Settings{}, "<nil> "},
		"lower case first":   {"HTTPS_PROXY=a:1 https_proxy=b:1", Settings{}, "http://b:1 $https_proxy"},
		"http_proxy for all": {"HTTP_PROXY=a:1", Settings{HTTPProxyForAll: true}, "http://a:1 $HTTP_PROXY"},
		"a login apart": {"https_proxy=a:1 HTTPS_PROXY_USER=d\\u https_proxy_pass=p@", Settings{},
			"http://d%5Cu:p%40@a:1 $https_proxy"},
		"the URL's login wins": {"https_proxy=u:p@a:1 https_proxy_user=x", Settings{},
			"http://u:p@a:1 $https_proxy"},
		"one proxy, one login": {"https_proxy=a:1 http_proxy=a:1 http_proxy_user=u http_proxy_pass=p", Settings{},
			"http://u:p@a:1 $http_proxy"},
		"another proxy's login": {"https_proxy=b:1 http_proxy=a:1 http_proxy_user=u", Settings{HTTPProxyForAll: true},
			"http://b:1 $https_proxy"},
		"a setting wins":         {"https_proxy=a:1", Settings{Proxy: "b:1", ProxyFrom: rc}, "http://b:1 gemrc"},
		"a setting turns it off": {"https_proxy=a:1", Settings{Proxy: NoProxy, ProxyFrom: rc}, "<nil> gemrc"},
		"a fallback":             {"", Settings{FallbackProxy: "b:1", ProxyFrom: rc}, "http://b:1 gemrc"},
		"a fallback loses": {"https_proxy=a:1", Settings{FallbackProxy: "b:1", ProxyFrom: rc},
			"http://a:1 $https_proxy"},
		"exempt from any setting": {"NO_PROXY=x,.gems.test", Settings{Proxy: "b:1"}, "<nil> $NO_PROXY"},
	} {
		route, err := RouteTo(strings.Fields(test.vars), test.settings, mustParse(t, "https://gems.test"))
		if got := fmt.Sprint(route.Proxy, " ", route.From); got != test.want || err != nil {
			t.Errorf("%s: %s, %v", name, got, err)
		}
	}
}

func TestProxyFailuresNameCauseAndRemedy(t *testing.T) {
	wantsLogin, forbids := serve(t, status(http.StatusProxyAuthRequired)), serve(t, status(http.StatusNotFound))
	for _, test := range []struct {
		proxy, url string
		words      []string
	}{
		{wantsLogin, "http://gems.invalid", []string{"proxy answered 407", "credentials in $http_proxy"}},
		{wantsLogin, "https://gems.invalid", []string{"proxy answered 407", "credentials in $https_proxy"}},
		{withSecret(wantsLogin), "https://gems.invalid",
			[]string{"407", "did not accept the credentials from $https_proxy"}},
		{forbids, "https://gems.invalid", []string{"proxy answered 404", "add gems.invalid to no_proxy"}},
		{strings.Replace(forbids, "http", "https", 1), "https://gems.invalid",
			[]string{"plain HTTP", "$https_proxy with http://"}},
	} {
		client := newClient(Options{}, "http_proxy="+test.proxy, "https_proxy="+test.proxy)
		_, err := client.Get(t.Context(), Request{URL: test.url})
		checkFailure(t, err, append(test.words, "through the proxy", DoctorHint)...)
		if client.Requests() != 1 || errors.Is(err, ErrNotFound) {
			t.Errorf("%v after %d requests", err, client.Requests())
		}
	}
}

func TestCertificates(t *testing.T) {
	for name, test := range map[string]struct {
		certificate daemon.Certificate
		variable    string
		failure     string
	}{
		"a negative serial": {daemon.Certificate{NegativeSerial: true}, "SSL_CERT_FILE", ""},
		"Perl's variable":   {daemon.Certificate{}, "PERL_LWP_SSL_CA_FILE", ""},
		"only a common name": {daemon.Certificate{OnlyCommonName: true}, "SSL_CERT_FILE",
			"with a subjectAltName for localhost"},
		"not trusted": {daemon.Certificate{NegativeSerial: true}, "UNRELATED", "private authority"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := test.certificate.Write(t)
			pair, err := tls.LoadX509KeyPair(path, path)
			if err != nil {
				t.Fatal(err)
			}
			server := httptest.NewUnstartedServer(http.HandlerFunc(good))
			server.TLS, server.Config.ErrorLog = &tls.Config{Certificates: []tls.Certificate{pair}},
				log.New(io.Discard, "", 0)
			server.StartTLS()
			defer server.Close()
			client := newClient(Options{Scope: proc.Scope{Dir: filepath.Dir(path)}},
				test.variable+"="+filepath.Base(path))
			_, err = client.Get(t.Context(), Request{URL: strings.Replace(server.URL, "127.0.0.1", "localhost", 1)})
			if test.failure != "" {
				checkFailure(t, err, test.failure)
			} else if err != nil || client.Requests() != 1 {
				t.Error(err)
			}
		})
	}
}

func TestUnreadableCertificateSettingsMatterOnlyForTLS(t *testing.T) {
	plain, absent := serve(t, good), filepath.Join(t.TempDir(), "absent.pem")
	for _, settings := range []Settings{{CACert: absent}, {ClientCert: absent}} {
		client := newClient(Options{Settings: settings})
		if _, err := client.Get(t.Context(), Request{URL: plain}); err != nil {
			t.Error(err)
		}
		_, err := client.Get(t.Context(), Request{URL: strings.Replace(plain, "http", "https", 1)})
		if file, _, _ := fault.Details(err); file != absent || fault.KindOf(err) != fault.KindInput {
			t.Errorf("got %v", err)
		}
	}
}

func TestOnlyAQuickRequestHasTheShortTimeout(t *testing.T) {
	t.Parallel()
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-time.After(time.Second):
			if r.URL.Path == "/quick" {
				<-r.Context().Done()
			}
		case <-r.Context().Done():
		}
	})
	client := newClient(Options{Settings: Settings{Timeout: 500 * time.Millisecond, Attempts: 1}})
	if _, err := client.Get(t.Context(), Request{URL: url}); err != nil {
		t.Error(err)
	}
	_, err := client.Get(t.Context(), Request{URL: url + "/quick", Quick: true})
	checkFailure(t, err, "stalled for 500ms")
}

func TestEverySignOfOverloadSlowsTheRequests(t *testing.T) {
	for _, sign := range []string{"503 Service Unavailable", "429 Too Many Requests", "closed the connection",
		"reset"} {
		var active atomic.Int32
		url := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if active.Add(1) > 4 {
				active.Add(-1)
				passingFaults[sign](w, r)
				return
			}
			time.Sleep(5 * time.Millisecond)
			active.Add(-1)
		})
		store := openCache(t)
		client := newClient(Options{Cache: store, Settings: Settings{Attempts: 2}})
		var requests sync.WaitGroup
		for range 100 {
			requests.Go(func() {
				if _, err := client.Get(t.Context(), Request{URL: url}); err != nil {
					t.Errorf("%s: %v", sign, err)
				}
			})
		}
		requests.Wait()
		if _, ok := throttle.Remembered(store, ServerName(mustParse(t, url))); !ok && client.Requests() > 110 {
			t.Errorf("%s: nothing is remembered", sign)
		}
	}
}

func TestForbiddenIsMissingOnlyOnRequest(t *testing.T) {
	store, url := openCache(t), serve(t, status(http.StatusForbidden))
	if _, err := newClient(Options{Cache: store}).GetCached(t.Context(), Request{URL: url}); errors.Is(err,
		ErrNotFound) {
		t.Error(err)
	}
	for _, offline := range []bool{false, true} {
		_, err := newClient(Options{Cache: store, Offline: offline}).GetCached(t.Context(),
			Request{URL: url, ForbiddenIsMissing: true})
		if !errors.Is(err, ErrNotFound) {
			t.Error(err)
		}
	}
}

func TestRelativeFileURLStartsAtTheScope(t *testing.T) {
	scope := proc.Scope{Dir: t.TempDir()}
	if path, _ := FilePath(scope, "file://gems/index"); path != filepath.Join(scope.Dir, "gems", "index") {
		t.Error(path)
	}
}

func TestOnlyAnOptionalProxyIsGoneAround(t *testing.T) {
	// This address is the test's own server too, but is not exempt from proxies as loopback is.
	url := strings.Replace(serve(t, good), "127.0.0.1", "0.0.0.0", 1)
	broken, wantsLogin := serve(t, status(http.StatusBadGateway)), serve(t, status(http.StatusProxyAuthRequired))
	for name, test := range map[string]struct {
		settings Settings
		variable string
		works    bool
	}{
		"borrowed":              {Settings{FallbackProxy: broken, MayGoDirect: true}, "", true},
		"borrowed for gems":     {Settings{FallbackProxy: broken}, "", false},
		"it wants a password":   {Settings{FallbackProxy: wantsLogin, MayGoDirect: true}, "", false},
		"named by its variable": {Settings{HTTPProxyForAll: true, MayGoDirect: true}, broken, false},
	} {
		_, err := newClient(Options{Settings: test.settings}, "http_proxy="+test.variable).Get(t.Context(),
			Request{URL: url})
		if (err == nil) != test.works {
			t.Errorf("%s: %v", name, err)
		}
	}
	secure := httptest.NewTLSServer(http.HandlerFunc(good))
	defer secure.Close()
	settings := Settings{HTTPProxyForAll: true, MayGoDirect: true, Insecure: true}
	client := newClient(Options{Settings: settings}, "http_proxy="+serve(t, status(http.StatusForbidden)))
	for range 2 {
		if _, err := client.Get(t.Context(),
			Request{URL: strings.Replace(secure.URL, "127.0.0.1", "0.0.0.0", 1)}); err != nil {
			t.Error(err)
		}
	}
	if client.Requests() != 3 {
		t.Errorf("%d requests, so the proxy was asked again", client.Requests())
	}
}

func TestOtherWordsForOverloadAreNoRefusal(t *testing.T) {
	for code, after := range map[int]string{http.StatusForbidden: "1", 509: "", 522: "", 529: ""} {
		answer := &http.Response{StatusCode: code, Header: http.Header{"Retry-After": {after}}}
		err := checkStatus(Request{ForbiddenIsMissing: true}, answer)
		if outcomeOf(err).Result != throttle.Overloaded || IsDeclined(err) {
			t.Errorf("%d: %+v", code, outcomeOf(err))
		}
	}
}

func TestALoginPageIsNeverAMissingFile(t *testing.T) {
	for page, isMissing := range map[string]bool{
		"<html>Welcome to the blogindex</html>": true,
		"<html><title>Sign in</title></html>":   false,
		`<form><input type="password"></form>`:  false,
	} {
		if err := htmlFailure(strings.NewReader(page)); IsDeclined(err) != isMissing || !errors.Is(err, errHTML) {
			t.Errorf("%s: declined is %v, with %v", page, IsDeclined(err), err)
		}
	}
}

package web

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/http/httpproxy"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/redact"
)

const maxRedirects = 10

var errRedirect = errors.New("refused a redirect")

func newHTTPClient(opts Options, limits Limits) (*http.Client, error) {
	transport, err := NewTransport(opts.Scope, opts.Settings)
	if err != nil {
		return nil, err
	}
	transport.DialContext = (&net.Dialer{Timeout: 2 * limits.Timeout, KeepAlive: -1}).DialContext
	transport.TLSHandshakeTimeout = 2 * limits.Timeout
	transport.ForceAttemptHTTP2 = true
	transport.HTTP2 = &http.HTTP2Config{SendPingTimeout: limits.Timeout / 2, PingTimeout: limits.Timeout / 2}
	transport.MaxIdleConnsPerHost = limits.Connections
	return &http.Client{CheckRedirect: checkRedirect, Transport: transport}, nil
}

// NewTransport returns a transport that goes through the proxy, and trusts the authorities,
// that the settings and the scope's variables name.
func NewTransport(scope proc.Scope, settings Settings) (*http.Transport, error) {
	config, err := tlsConfig(scope, settings)
	if err != nil {
		return nil, err
	}
	chooseProxy, err := proxyFunc(scope.Vars, settings.Proxy)
	if err != nil {
		return nil, err
	}
	// Reading authorities takes many milliseconds, so it waits until a request is about to need them.
	trustScope := sync.OnceFunc(func() { addScopeAuthorities(config, scope) })
	route := func(req *http.Request) (*url.URL, error) {
		proxy, err := chooseProxy(req.URL)
		if req.URL.Scheme == "https" || proxy != nil && proxy.Scheme == "https" {
			trustScope()
		}
		return proxy, err
	}
	return &http.Transport{
		Proxy: route, TLSClientConfig: config, IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: 1 << 20,
	}, nil
}

// checkRedirect is stricter than net/http, which sends credentials on to subdomains and other ports.
func checkRedirect(next *http.Request, via []*http.Request) error {
	first := via[0]
	switch {
	case len(via) > maxRedirects:
		return fmt.Errorf("%w: there were more than %d", errRedirect, maxRedirects)
	case next.URL.Scheme != "https" && (next.URL.Scheme != "http" || via[len(via)-1].URL.Scheme == "https"):
		return fmt.Errorf("%w to %s, which is not https", errRedirect, next.URL)
	}
	next.Header.Del("Referer")
	next.Header.Del("Authorization")
	sameHost := strings.EqualFold(next.URL.Host, first.URL.Host)
	if auth := first.Header.Get("Authorization"); auth != "" && sameHost {
		next.Header.Set("Authorization", auth)
	}
	return nil
}

func proxyFunc(vars proc.Environ, proxy string) (func(*url.URL) (*url.URL, error), error) {
	either := func(name string) string { return cmp.Or(vars.Get(strings.ToLower(name)), vars.Get(name)) }
	config := httpproxy.Config{
		HTTPProxy: either("HTTP_PROXY"), HTTPSProxy: either("HTTPS_PROXY"), NoProxy: either("NO_PROXY"),
		CGI: vars.Get("REQUEST_METHOD") != "",
	}
	if proxy != "" {
		config.HTTPProxy, config.HTTPSProxy = proxy, proxy
	}
	// httpproxy would pass over a setting that it cannot read, and connect directly.
	for _, address := range []string{config.HTTPProxy, config.HTTPSProxy} {
		if !strings.Contains(address, "://") {
			address = "http://" + address
		}
		if _, err := url.Parse(address); err != nil {
			return nil, fault.Input("the proxy setting %s is not a valid URL", redact.URL(address))
		}
	}
	return config.ProxyFunc(), nil
}

func tlsConfig(scope proc.Scope, settings Settings) (*tls.Config, error) {
	config := &tls.Config{InsecureSkipVerify: settings.Insecure, ClientSessionCache: tls.NewLRUClientSessionCache(0)}
	if settings.CACert != "" && !addCertificates(authorities(config), scope.Abs(settings.CACert)) {
		return nil, fault.Input("no PEM certificate can be read here").At(settings.CACert, 0)
	}
	if settings.ClientCert != "" {
		path := scope.Abs(settings.ClientCert)
		pair, err := tls.LoadX509KeyPair(path, path)
		if err != nil {
			return nil, fault.Input("not a PEM certificate with its key: %w", err).At(settings.ClientCert, 0)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// authorities returns the pool that config trusts, which starts as the system's.
func authorities(config *tls.Config) *x509.CertPool {
	if config.RootCAs == nil {
		config.RootCAs, _ = x509.SystemCertPool()
	}
	if config.RootCAs == nil {
		config.RootCAs = x509.NewCertPool()
	}
	return config.RootCAs
}

// addScopeAuthorities trusts what SSL_CERT_FILE and SSL_CERT_DIR name. Like OpenSSL, it skips what it cannot read.
func addScopeAuthorities(config *tls.Config, scope proc.Scope) {
	for _, path := range append(filepath.SplitList(scope.Vars.Get("SSL_CERT_DIR")), scope.Vars.Get("SSL_CERT_FILE")) {
		if path != "" {
			addCertificates(authorities(config), scope.Abs(path))
		}
	}
}

func addCertificates(pool *x509.CertPool, path string) (found bool) {
	files := []string{path}
	entries, _ := os.ReadDir(path)
	for _, entry := range entries {
		files = append(files, filepath.Join(path, entry.Name()))
	}
	for _, file := range files {
		if pem, err := os.ReadFile(file); err == nil && pool.AppendCertsFromPEM(pem) {
			found = true
		}
	}
	return found
}

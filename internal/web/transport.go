package web

import (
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
	"time"

	"golang.org/x/net/http/httpproxy"

	"depsolve/internal/fault"
	"depsolve/internal/redact"
)

const maxRedirects = 10

var errRedirect = errors.New("refused a redirect")

func newHTTPClient(opts Options, s settings) (*http.Client, error) {
	config, err := tlsConfig(opts)
	if err != nil {
		return nil, err
	}
	proxy, err := proxyFunc(opts.Proxy)
	if err != nil {
		return nil, err
	}
	return &http.Client{
		CheckRedirect: checkRedirect,
		Transport: &http.Transport{
			Proxy:                  proxy,
			DialContext:            (&net.Dialer{Timeout: 2 * s.timeout, KeepAlive: -1}).DialContext,
			TLSClientConfig:        config,
			TLSHandshakeTimeout:    2 * s.timeout,
			ForceAttemptHTTP2:      true,
			HTTP2:                  &http.HTTP2Config{SendPingTimeout: s.timeout / 2, PingTimeout: s.timeout / 2},
			MaxIdleConnsPerHost:    s.connections,
			IdleConnTimeout:        time.Minute,
			MaxResponseHeaderBytes: 1 << 20,
		},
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

func proxyFunc(proxy string) (func(*http.Request) (*url.URL, error), error) {
	config := httpproxy.FromEnvironment()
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
	choose := config.ProxyFunc()
	return func(req *http.Request) (*url.URL, error) { return choose(req.URL) }, nil
}

func tlsConfig(opts Options) (*tls.Config, error) {
	config := &tls.Config{InsecureSkipVerify: opts.Insecure, ClientSessionCache: tls.NewLRUClientSessionCache(0)}
	if opts.CACert != "" {
		pool, err := x509.SystemCertPool()
		if err != nil {
			pool = x509.NewCertPool()
		}
		if !addCertificates(pool, opts.CACert) {
			return nil, fault.Input("no PEM certificate can be read here").At(opts.CACert, 0)
		}
		config.RootCAs = pool
	}
	if opts.ClientCert != "" {
		pair, err := tls.LoadX509KeyPair(opts.ClientCert, opts.ClientCert)
		if err != nil {
			return nil, fault.Input("not a PEM certificate with its key: %w", err).At(opts.ClientCert, 0)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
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

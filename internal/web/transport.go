package web

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/url"
	"sync"
	"time"

	"depsolve/internal/par"
	"depsolve/internal/proc"
)

// Transport goes through the proxy, and trusts the authorities, that a run's settings and variables name.
type Transport struct {
	*http.Transport
	proxies *proxies
}

// NewTransport returns a Transport with no timeouts.
func NewTransport(scope proc.Scope, settings Settings) (*Transport, error) {
	proxies, err := readProxies(scope.Vars, settings)
	if err != nil {
		return nil, err
	}
	config := &tls.Config{InsecureSkipVerify: settings.Insecure, ClientSessionCache: tls.NewLRUClientSessionCache(0)}
	// Reading authorities takes many milliseconds, so it waits until a request is about to need them.
	prepareTLS := sync.OnceValue(func() error { return loadCertificates(config, scope, settings) })
	var plain par.Once[bool]
	chooseProxy := func(req *http.Request) (*url.URL, error) {
		ctx, proxy := req.Context(), proxies.route(req.URL).Proxy
		viaTLS := proxy != nil && proxy.Scheme == "https"
		if viaTLS {
			isPlain, _ := plain.Do(ctx, proxy.Host, func() (bool, error) { return IsPlainProxy(ctx, proxy), ctx.Err() })
			if isPlain {
				return nil, ErrPlainProxy
			}
		}
		if viaTLS || req.URL.Scheme == "https" {
			return proxy, prepareTLS()
		}
		return proxy, nil
	}
	return &Transport{proxies: proxies, Transport: &http.Transport{
		Proxy: chooseProxy, OnProxyConnectResponse: checkTunnel, TLSClientConfig: config,
		IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: 1 << 20,
	}}, nil
}

// checkTunnel keeps the status, of which net/http's own error has only the words.
func checkTunnel(_ context.Context, _ *url.URL, _ *http.Request, answer *http.Response) error {
	if answer.StatusCode != http.StatusOK {
		return proxyError(answer.StatusCode)
	}
	return nil
}

func (t *Transport) limit(limits Limits) {
	t.DialContext = (&net.Dialer{Timeout: 2 * limits.Timeout, KeepAlive: -1}).DialContext
	t.TLSHandshakeTimeout = 2 * limits.Timeout
	t.ForceAttemptHTTP2 = true
	t.HTTP2 = &http.HTTP2Config{SendPingTimeout: limits.Timeout / 2, PingTimeout: limits.Timeout / 2}
	t.MaxIdleConnsPerHost = limits.Connections
}

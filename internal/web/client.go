// Package web fetches http, https and file URLs, with bounded concurrency, retries and sizes.
//
// Credentials go in the URL. They are sent to that URL's scheme, host and port only, and no error shows them.
// Package throttle sets the pace of the requests to each server.
package web

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/redact"
	"depsolve/internal/throttle"
)

const (
	// maxRetryAfter is the longest pause that a server may ask for; past it we fail at once.
	maxRetryAfter = time.Minute
	// maxDownloads is lower than the limit on requests, since archives compete for bandwidth.
	maxDownloads = 32
)

// Options configure a Client. The zero value works, except for GetCached and Fetch, which need Cache.
type Options struct {
	Scope   proc.Scope
	Cache   *cache.Cache
	Report  progress.Reporter
	Offline bool
	Settings
}

// Settings are what an ecosystem's own configuration says of the network. They can be compared.
type Settings struct {
	// Proxy is used for all URLs but those in no_proxy. When empty, http_proxy and https_proxy apply.
	Proxy string
	// FallbackProxy is used where the variables name no proxy.
	FallbackProxy string
	// HTTPProxyForAll lets http_proxy serve https too when https_proxy is not set.
	HTTPProxyForAll bool
	// MayGoDirect says that the native tool would use neither of those two. A server that cannot be reached
	// through such a proxy is then asked directly.
	MayGoDirect bool
	// CACert is a PEM file, or a folder of them, trusted beside the system's authorities.
	CACert string
	// ClientCert is a PEM file that holds a certificate and its key.
	ClientCert string
	// Insecure turns off the check of servers' certificates.
	Insecure bool
	// These say which file or variable each setting comes from, for messages.
	ProxyFrom, CACertFrom, ClientCertFrom, InsecureFrom string

	// Attempts, which counts the first one, and Timeout are 0 when unset.
	// DEPSOLVE_RETRIES and DEPSOLVE_TIMEOUT win over them.
	Attempts int
	Timeout  time.Duration
}

// Client keeps connections alive between requests. It is safe for concurrent use.
type Client struct {
	opts Options

	prepare   func() error
	limits    Limits
	transport *Transport
	hosts     sync.Map // origin to *host

	requests, downloads semaphore
	sent                atomic.Int64
}

// Request is one GET.
type Request struct {
	// URL may hold credentials.
	URL    string
	Header http.Header
	// Since makes the request conditional.
	Since Validator
	// MaxSize limits the body. Zero means MaxBody or MaxDownload.
	MaxSize int64
	// AuthHint says where credentials go. It is the remedy for a 401, a 403 or a login page.
	AuthHint string
	// Quick says that the server should have the answer at hand, and gets Limits.Timeout and not Limits.Patience.
	Quick bool
	// ForbiddenIsMissing makes a 403 an ErrNotFound. It is for an optional file on a server that is known to let
	// us in, since a bucket answers 403 for a file that it lacks.
	ForbiddenIsMissing bool
	// Variant tells apart, in the cache, the answers that one URL gives to different headers.
	Variant string
}

// WithHeader returns a copy of the request with one more header.
func (r Request) WithHeader(name, value string) Request {
	header := http.Header{}
	maps.Copy(header, r.Header)
	header.Set(name, value)
	r.Header = header
	return r
}

// CacheName is the name of the request's answer in the cache, for LoadCopy, Fetched and their like.
func (r Request) CacheName() string { return strings.TrimPrefix(r.Variant+" "+r.URL, " ") }

// Validator identifies one version of a resource.
type Validator struct {
	ETag         string
	LastModified string
}

// New returns a Client. It does no work until the first request.
func New(opts Options) *Client {
	if opts.Report == nil {
		opts.Report = progress.Discard
	}
	c := &Client{opts: opts}
	c.prepare = sync.OnceValue(func() (err error) {
		c.limits, err = ReadLimits(opts.Scope.Vars, opts.Settings)
		if err != nil {
			return err
		}
		c.requests = make(semaphore, c.limits.Connections)
		c.downloads = make(semaphore, maxDownloads)
		c.transport, err = NewTransport(opts.Scope, opts.Settings)
		if err == nil {
			c.transport.limit(c.limits)
		}
		return err
	})
	return c
}

// Offline reports whether the client refuses the network.
func (c *Client) Offline() bool { return c.opts.Offline }

// Requests returns how many HTTP requests were started, retries included and redirects not.
func (c *Client) Requests() int64 { return c.sent.Load() }

// consumer takes one answer. It is called again, and must start afresh, if the body is cut.
type consumer func(resp *Response, body io.Reader, size int64) error

func (c *Client) do(ctx context.Context, req Request, consume consumer) error {
	target, err := url.Parse(req.URL)
	if err != nil || target.Scheme != "file" && !isHTTP(target) {
		return fault.Input("%s is not a valid http, https or file URL", redact.URL(req.URL)).
			WithHint("write special characters in a user name or password as %%XX")
	}
	if target.Scheme == "file" {
		return describe(req, readFile(req, c.opts.Scope.Abs(localPath(target)), consume))
	}
	if c.opts.Offline {
		return describe(req, ErrOffline)
	}
	if err := c.prepare(); err != nil {
		return err
	}
	// The place is kept between tries: going to the back of a long queue would multiply the time to fail.
	if err := c.requests.acquire(ctx); err != nil {
		return err
	}
	defer c.requests.release()
	for at := (&hop{first: target, url: target}); at != nil && err == nil; {
		at, err = c.reach(ctx, req, at, consume)
	}
	return err
}

// reach is visit, with a second way for a server that an optional proxy does not lead to, as on an intranet.
func (c *Client) reach(ctx context.Context, req Request, at *hop, consume consumer) (*hop, error) {
	proxies := c.transport.proxies
	route := proxies.route(at.url)
	next, err := c.visit(ctx, req, at, route, consume)
	if !route.optional || !isProxyFailure(err, at.url) {
		return next, err
	}
	c.opts.Report.Debugf("%v; trying without the proxy", err)
	if _, known := proxies.bypassed.LoadOrStore(originOf(at.url), true); !known {
		c.hosts.Delete(originOf(at.url)) // What was learnt of the server was true only of the proxy.
	}
	next, errDirect := c.visit(ctx, req, at, Route{}, consume)
	if _, unconnected := errors.AsType[connectError](errDirect); unconnected {
		return nil, err
	}
	return next, errDirect
}

// isProxyFailure leaves out a proxy's wish for a password, which the user has to hear of, and a bad certificate.
func isProxyFailure(err error, target *url.URL) bool {
	_, unconnected := errors.AsType[connectError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	isBadGateway := target.Scheme == "http" && Status(err) >= http.StatusInternalServerError
	return isBadGateway || unconnected && !untrusted && !errors.Is(err, proxyError(http.StatusProxyAuthRequired))
}

// visit asks one address, as often as need be, and returns the next if it is redirected.
func (c *Client) visit(
	ctx context.Context, req Request, at *hop, route Route, consume consumer,
) (next *hop, err error) {
	defer c.opts.Report.Busy(progress.Activity{Verb: "Fetching", Item: req.URL})()
	host, tries := c.host(at.url), 0
	err = host.down()
	if err == nil {
		_, err = host.throttle.Do(ctx, func() throttle.Outcome {
			if tries > 0 {
				c.opts.Report.Debugf("%s: %v; trying again", redact.Text(req.URL), err)
			}
			if tries > 0 || at.redirects == 0 {
				c.sent.Add(1)
			}
			tries++
			next, err = c.attempt(ctx, req, at, consume)
			return outcomeOf(err)
		})
		if ctx.Err() != nil && err != nil {
			return nil, ctx.Err()
		}
		host.record(err)
	}
	if err != nil {
		failure := &fetchError{req: req, cause: err, tries: tries, at: at, route: route}
		return nil, failure.explain()
	}
	return next, nil
}

func isHTTP(target *url.URL) bool {
	return target.Host != "" && (target.Scheme == "http" || target.Scheme == "https")
}

type semaphore chan struct{}

func (s semaphore) acquire(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s semaphore) release() { <-s }

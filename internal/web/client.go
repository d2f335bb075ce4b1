// Package web fetches http, https and file URLs, with bounded concurrency, retries and sizes.
//
// Credentials go in the URL. They are sent to that URL's scheme, host and port only, and no error shows them.
package web

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/redact"
)

const (
	// maxRetryAfter is the longest pause that a server may ask for; past it we fail at once.
	maxRetryAfter = time.Minute
	maxBackoff    = 8 * time.Second
	// maxDownloads is lower than the limit on requests, since archives compete for bandwidth.
	maxDownloads = 32
	// maxThrottled is how many requests may be repeated at once after a 429.
	maxThrottled = 4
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
	// CACert is a PEM file, or a folder of them, trusted beside the system's authorities.
	CACert string
	// ClientCert is a PEM file that holds a certificate and its key.
	ClientCert string
	// Insecure turns off the check of servers' certificates.
	Insecure bool

	// Attempts, which counts the first one, and Timeout are 0 when unset.
	// DEPSOLVE_RETRIES and DEPSOLVE_TIMEOUT win over them.
	Attempts int
	Timeout  time.Duration
}

// Client keeps connections alive between requests. It is safe for concurrent use.
type Client struct {
	opts Options

	prepare func() error
	limits  Limits
	http    *http.Client
	hosts   sync.Map // name to *host

	requests, downloads, throttled semaphore
	sent                           atomic.Int64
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
}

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
		c.throttled = make(semaphore, maxThrottled)
		c.http, err = newHTTPClient(opts, c.limits)
		return err
	})
	return c
}

// Offline reports whether the client refuses the network.
func (c *Client) Offline() bool { return c.opts.Offline }

// Requests returns how many HTTP requests were started, retries included.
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
		return describe(req, readFile(req, c.opts.Scope.Abs(localPath(target)), consume), 1)
	}
	if c.opts.Offline {
		return describe(req, ErrOffline, 1)
	}
	if err := c.prepare(); err != nil {
		return err
	}
	// The place is kept between tries: going to the back of a long queue would multiply the time to fail.
	if err := c.requests.acquire(ctx); err != nil {
		return err
	}
	defer c.requests.release()
	host := c.host(target)
	if cause := host.down(); cause != nil {
		return describe(req, cause, 1)
	}
	tries, err := c.retry(ctx, req, func() error { return c.attempt(ctx, req, target, consume) })
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	host.record(err)
	return describe(req, err, tries)
}

func isHTTP(target *url.URL) bool {
	return target.Host != "" && (target.Scheme == "http" || target.Scheme == "https")
}

func (c *Client) retry(ctx context.Context, req Request, attempt func() error) (tries int, err error) {
	err = attempt()
	for tries = 1; ; tries++ {
		var again *transientError
		if !errors.As(err, &again) || tries > c.limits.Retries || again.after > maxRetryAfter || ctx.Err() != nil {
			return tries, err
		}
		wait := max(again.after, c.backoff(tries))
		c.opts.Report.Debugf("%s: %v; trying again in %v", redact.Text(req.URL), err, wait.Round(time.Millisecond))
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return tries, err
		}
		if Status(err) != http.StatusTooManyRequests {
			err = attempt()
		} else if c.throttled.acquire(ctx) == nil {
			err = attempt()
			c.throttled.release()
		}
	}
}

// backoff varies at random, so that requests that failed together do not return together.
func (c *Client) backoff(try int) time.Duration {
	wait := min(c.limits.RetryWait<<min(try-1, 16), maxBackoff)
	return wait + rand.N(wait/2+1)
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

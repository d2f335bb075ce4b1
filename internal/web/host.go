package web

import (
	"context"
	"errors"
	"fmt"
	"net/http/httptrace"
	"net/url"
	"sync"
	"sync/atomic"

	"depsolve/internal/throttle"
)

// maxFailures is how many requests in a row may use up their tries before a host counts as down.
// Without it, each batch of a large lock would wait out the same timeouts.
const maxFailures = 16

// host is what a client has learnt of one server.
type host struct {
	throttle *throttle.Host

	dialled   atomic.Bool
	connected chan struct{} // closed when the first request has a connection, or has failed

	mu       sync.Mutex
	failures int
	cause    error
}

func (c *Client) host(target *url.URL) *host {
	name := originOf(target)
	known, ok := c.hosts.Load(name)
	if !ok {
		known, _ = c.hosts.LoadOrStore(name, &host{
			throttle: c.limits.Throttle(c.opts.Cache, name.String()), connected: make(chan struct{}),
		})
	}
	return known.(*host)
}

// passGate holds back all requests until the first has a connection. If that speaks
// HTTP/2 they share it, where each would otherwise begin a handshake of its own.
func (h *host) passGate(ctx context.Context) (_ context.Context, opened func()) {
	if h.dialled.Swap(true) {
		select {
		case <-h.connected:
		case <-ctx.Done():
		}
		return ctx, func() {}
	}
	opened = sync.OnceFunc(func() { close(h.connected) })
	trace := &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { opened() }}
	return httptrace.WithClientTrace(ctx, trace), opened
}

// record takes the outcome of a request's last try.
func (h *host) record(err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if failure, ok := errors.AsType[*transientError](err); ok {
		h.failures, h.cause = h.failures+1, failure
	} else {
		h.failures = 0
	}
}

// down returns why the host is not worth asking, or nil.
func (h *host) down() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.failures < maxFailures {
		return nil
	}
	return fmt.Errorf("not tried, since the last %d requests to this server failed: %w", h.failures, h.cause)
}

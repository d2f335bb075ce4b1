package par

import (
	"context"
	"sync"

	"depsolve/internal/fault"
)

// Once runs a function for the first caller of each key, and gives all callers its result.
// If the function fails because that caller was cancelled, the next caller runs it again.
type Once[V any] struct {
	mu    sync.Mutex
	calls map[string]*call[V]
}

type call[V any] struct {
	done      chan struct{}
	value     V
	err       error
	cancelled bool
}

// Do returns the result for key, calling run if there is none yet.
func (o *Once[V]) Do(ctx context.Context, key string, run func() (V, error)) (V, error) {
	for {
		c, first := o.join(key)
		if first {
			o.run(ctx, key, c, run)
			return c.value, c.err
		}
		select {
		case <-c.done:
		case <-ctx.Done():
		}
		// A result that is there wins over a context that has ended.
		select {
		case <-c.done:
			if !c.cancelled {
				return c.value, c.err
			}
		default:
		}
		if err := ctx.Err(); err != nil {
			var zero V
			return zero, err
		}
	}
}

func (o *Once[V]) join(key string) (c *call[V], first bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if c := o.calls[key]; c != nil {
		return c, false
	}
	if o.calls == nil {
		o.calls = map[string]*call[V]{}
	}
	c = &call[V]{done: make(chan struct{})}
	o.calls[key] = c
	return c, true
}

func (o *Once[V]) run(ctx context.Context, key string, c *call[V], run func() (V, error)) {
	defer close(c.done)
	defer fault.Recover(&c.err)
	c.value, c.err = run()
	c.cancelled = c.err != nil && ctx.Err() != nil
	if c.cancelled {
		o.mu.Lock()
		defer o.mu.Unlock()
		delete(o.calls, key)
	}
}

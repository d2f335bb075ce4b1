// Package par runs work concurrently. A panic in that work becomes its error, so none reaches a user.
package par

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"depsolve/internal/fault"
)

// Each calls f on every item, limit at a time.
// The first error cancels the others, and is returned once they have ended.
func Each[T any](ctx context.Context, items []T, limit int, f func(context.Context, T) error) error {
	return Range(ctx, len(items), limit, func(ctx context.Context, i int) error { return f(ctx, items[i]) })
}

// Range is Each for the numbers from 0 to n-1.
func Range(ctx context.Context, n, limit int, f func(context.Context, int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	// A few workers take the items in turn, since a goroutine for each would have to grow a stack of its own.
	for range min(n, max(limit, 1)) {
		group.Go(func() (err error) {
			defer fault.Recover(&err)
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				if err := ctx.Err(); err != nil {
					return err
				}
				if err := f(ctx, i); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}

// Future is the outcome of work that is under way. Its error matters only if someone waits for it.
type Future[T any] struct {
	done  chan struct{}
	value T
	err   error
}

// Start runs work in the background.
func Start[T any](work func() (T, error)) *Future[T] {
	f := &Future[T]{done: make(chan struct{})}
	go func() {
		defer close(f.done)
		defer fault.Recover(&f.err)
		f.value, f.err = work()
	}()
	return f
}

// Wait returns the outcome, as often as it is called.
func (f *Future[T]) Wait() (T, error) {
	<-f.done
	return f.value, f.err
}

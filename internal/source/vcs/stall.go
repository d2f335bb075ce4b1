package vcs

import (
	"context"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"depsolve/internal/cache"
	"depsolve/internal/web"
)

// A server may be silent for long while it counts a large repository's objects.
const stallFactor = 4

// StallLimit is how long a repository's HTTP server may be silent.
func StallLimit(limits web.Limits) time.Duration { return stallFactor * limits.Timeout }

// cancelOnStall returns a context that ends once, for the length of limit, nothing was written to
// the returned writer and dir has not changed in size. Neither hg nor fossil gives up on a silent server by itself.
func cancelOnStall(parent context.Context, dir string, limit time.Duration) (context.Context, io.Writer, func()) {
	const checks = 4
	ctx, cancel := context.WithCancelCause(parent)
	output := new(byteCounter)
	go func() {
		ticker := time.NewTicker(limit / checks)
		defer ticker.Stop()
		var last int64
		for idle := 0; idle < checks; idle++ {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
			if now := output.Load() + cache.DiskUsage(dir); now != last {
				last, idle = now, -1
			}
		}
		cancel(fmt.Errorf("the transfer stalled for %v", limit))
	}()
	return ctx, output, func() { cancel(nil) }
}

type byteCounter struct{ atomic.Int64 }

func (c *byteCounter) Write(p []byte) (int, error) {
	c.Add(int64(len(p)))
	return len(p), nil
}

package par

import (
	"context"
	"sync"
)

// Prefetcher runs work before it is known to be needed, once for each key. Such work fills a cache that
// the real request shares, so its failure is dropped: the real request meets it again if it matters.
type Prefetcher[K comparable] struct {
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
	started sync.Map
}

// NewPrefetcher returns a Prefetcher, which the caller must Stop.
func NewPrefetcher[K comparable](ctx context.Context) *Prefetcher[K] {
	p := &Prefetcher[K]{}
	p.ctx, p.cancel = context.WithCancel(ctx)
	return p
}

// Start runs work in the background, unless the key has been seen. The work may call Start too.
func (p *Prefetcher[K]) Start(key K, work func(context.Context)) {
	if _, seen := p.started.LoadOrStore(key, true); seen || p.ctx.Err() != nil {
		return
	}
	Ahead(p, func(ctx context.Context) (struct{}, error) {
		work(ctx)
		return struct{}{}, nil
	})
}

// Ahead runs work whose result may be waited for. It is stopped with p.
func Ahead[K comparable, T any](p *Prefetcher[K], work func(context.Context) (T, error)) *Future[T] {
	p.running.Add(1)
	return Start(func() (T, error) {
		defer p.running.Done()
		return work(p.ctx)
	})
}

// Stop calls off what is still under way, and waits for it to end.
func (p *Prefetcher[K]) Stop() {
	p.cancel()
	p.running.Wait()
}

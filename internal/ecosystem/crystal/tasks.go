package crystal

import (
	"context"
	"sync"

	"depsolve/internal/fault"
)

// tasks is work that is started before it is known to be needed.
type tasks struct {
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
}

func newTasks(ctx context.Context) *tasks {
	t := &tasks{}
	t.ctx, t.cancel = context.WithCancel(ctx)
	return t
}

// stop ends what is still running, and waits for it.
func (t *tasks) stop() {
	t.cancel()
	t.running.Wait()
}

// future is the outcome of a task. Its error matters only if someone waits for it.
type future[T any] struct {
	done  chan struct{}
	value T
	err   error
}

func start[T any](t *tasks, work func(context.Context) (T, error)) *future[T] {
	f := &future[T]{done: make(chan struct{})}
	t.running.Go(func() {
		defer close(f.done)
		defer fault.Recover(&f.err)
		f.value, f.err = work(t.ctx)
	})
	return f
}

func (f *future[T]) wait() (T, error) {
	<-f.done
	return f.value, f.err
}

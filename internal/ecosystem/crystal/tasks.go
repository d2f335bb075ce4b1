package crystal

import (
	"context"
	"sync"

	"depsolve/internal/par"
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

func start[T any](t *tasks, work func(context.Context) (T, error)) *par.Future[T] {
	t.running.Add(1)
	return par.Start(func() (T, error) {
		defer t.running.Done()
		return work(t.ctx)
	})
}

package par

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
)

func TestPrefetcherRunsEachKeyOnce(t *testing.T) {
	p := NewPrefetcher[string](t.Context())
	var runs atomic.Int32
	nested := make(chan struct{})
	for range 3 {
		p.Start("parent", func(context.Context) {
			runs.Add(1)
			p.Start("parent", func(context.Context) { runs.Add(1) })
			p.Start("child", func(context.Context) { close(nested) })
		})
	}
	<-nested
	p.Stop()
	if runs.Load() != 1 {
		t.Errorf("ran %d times", runs.Load())
	}
}

func TestStopCancelsWaitsAndRefusesMore(t *testing.T) {
	p := NewPrefetcher[string](t.Context())
	var ended atomic.Bool
	p.Start("slow", func(ctx context.Context) {
		<-ctx.Done()
		ended.Store(true)
	})
	ahead := Ahead(p, func(ctx context.Context) (int, error) {
		<-ctx.Done()
		return 7, ctx.Err()
	})
	p.Stop()
	if !ended.Load() {
		t.Error("Stop did not wait")
	}
	if got, err := ahead.Wait(); got != 7 || !errors.Is(err, context.Canceled) {
		t.Errorf("got %d, %v", got, err)
	}
	p.Start("late", func(context.Context) { t.Error("work started after Stop") })
	p.Stop()
}

package par

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
)

func TestOnceRunsOnceForEachKey(t *testing.T) {
	var once Once[string]
	var runs atomic.Int32
	err := Each(t.Context(), strings.Split("abababab", ""), 8, func(ctx context.Context, key string) error {
		got, err := once.Do(ctx, key, func() (string, error) { runs.Add(1); return key, nil })
		if got != key {
			t.Errorf("%s gave %s", key, got)
		}
		return err
	})
	if err != nil || runs.Load() != 2 {
		t.Errorf("%d runs, %v", runs.Load(), err)
	}
}

func TestOnceForgetsACancelledRun(t *testing.T) {
	var once Once[int]
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := once.Do(ctx, "", func() (int, error) { cancel(); return 0, errors.New("killed") }); err == nil {
		t.Error("the failure was lost")
	}
	if got, err := once.Do(t.Context(), "", func() (int, error) { return 1, nil }); got != 1 || err != nil {
		t.Errorf("got %d, %v", got, err)
	}
}

func TestPanicsBecomeErrors(t *testing.T) {
	if _, err := Start(func() (int, error) { panic("lost") }).Wait(); err == nil {
		t.Error("Start")
	}
	if Each(t.Context(), []int{1}, 1, func(context.Context, int) error { panic("lost") }) == nil {
		t.Error("Each")
	}
}

package install

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"
)

// Slots bounds how many builds run at once, where they turn up one by one as their downloads end.
// Of those that wait, the longest goes next. It is safe for concurrent use.
type Slots struct {
	mu      sync.Mutex
	free    int
	waiting []*waiter
}

type waiter struct {
	cost     time.Duration
	admitted chan struct{}
}

// NewSlots returns Slots for that many builds.
func NewSlots(count int) *Slots { return &Slots{free: max(count, 1)} }

// Do calls work, which is expected to take cost, once it has a slot. When ctx ends, so must the work
// that holds the slots: those that wait then return in turn, without working.
func (s *Slots) Do(ctx context.Context, cost time.Duration, work func() error) error {
	w := &waiter{cost, make(chan struct{})}
	s.admit(0, w)
	<-w.admitted
	defer s.admit(1)
	if err := ctx.Err(); err != nil {
		return err
	}
	return work()
}

// admit takes in the slots that were freed and the builds that have arrived, and starts one if it can.
func (s *Slots) admit(freed int, arrived ...*waiter) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free, s.waiting = s.free+freed, append(s.waiting, arrived...)
	if s.free == 0 || len(s.waiting) == 0 {
		return
	}
	next := slices.MaxFunc(s.waiting, func(a, b *waiter) int { return cmp.Compare(a.cost, b.cost) })
	s.free, s.waiting = s.free-1, slices.DeleteFunc(s.waiting, func(w *waiter) bool { return w == next })
	close(next.admitted)
}

package throttle

import (
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"depsolve/internal/cache"
)

// These tests run on synctest's clock, so their durations are computed and do not depend on the machine.

var errBusy = errors.New("busy")

// server limits requests as nginx's limit_req (with nodelay) and limit_conn do.
type server struct {
	rate, burst float64 // no limit if rate is 0
	connections int     // no limit if 0
	delay       time.Duration
	work        time.Duration

	mu               sync.Mutex
	random           *rand.Rand
	excess           float64
	last             time.Time
	active, refusals int
}

func (s *server) try() Outcome {
	time.Sleep(s.travel())
	admitted := s.admit()
	if admitted {
		time.Sleep(s.work)
		s.mu.Lock()
		s.active--
		s.mu.Unlock()
	}
	time.Sleep(s.travel())
	if !admitted {
		return Outcome{Result: Overloaded, Err: errBusy}
	}
	return Outcome{}
}

func (s *server) travel() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.random == nil {
		s.random = rand.New(rand.NewPCG(1, 2))
	}
	return s.delay + time.Duration(s.random.Int64N(int64(time.Millisecond)))
}

func (s *server) admit() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	excess := max(0, s.excess-s.rate*time.Since(s.last).Seconds()+1)
	if s.rate > 0 && excess > s.burst || s.connections > 0 && s.active >= s.connections {
		s.refusals++
		return false
	}
	s.excess, s.last, s.active = excess, time.Now(), s.active+1
	return true
}

func newHost(store *cache.Cache) *Host {
	return New(Options{Name: "server", Cache: store, Retries: 3, RetryWait: 200 * time.Millisecond})
}

// flood makes n requests, 128 at a time, and returns how long they took and how many failed.
func flood(t *testing.T, h *Host, n int, try func() Outcome) (time.Duration, int) {
	start, places := time.Now(), make(chan struct{}, 128)
	var failed atomic.Int32
	var requests sync.WaitGroup
	for range n {
		places <- struct{}{}
		requests.Go(func() {
			if _, err := h.Do(t.Context(), try); err != nil {
				failed.Add(1)
			}
			<-places
		})
	}
	requests.Wait()
	return time.Since(start), int(failed.Load())
}

func TestFindsThePaceThatAServerTakes(t *testing.T) {
	const n, ms = 338, time.Millisecond
	for name, test := range map[string]struct {
		server    *server
		perSecond float64
	}{
		"a rate with no burst":    {&server{rate: 50}, 50},
		"the same far away":       {&server{rate: 50, delay: 50 * ms}, 50},
		"a rate with a burst":     {&server{rate: 50, burst: 20, delay: 5 * ms}, 50},
		"a low rate":              {&server{rate: 2, delay: 5 * ms}, 2},
		"20 connections":          {&server{connections: 20, work: 500 * ms}, 40},
		"two long transfers":      {&server{connections: 2, work: 30 * time.Second}, 2.0 / 30},
		"a rate and a connection": {&server{rate: 50, burst: 5, connections: 1, work: 40 * ms}, 25},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				took, failed := flood(t, newHost(nil), n, test.server.try)
				ratio := took.Seconds() * test.perSecond / n
				t.Logf("%s: %.2f times the least, %d refusals", name, ratio, test.server.refusals)
				if failed > 0 || ratio > 1.5 || test.server.refusals > 128+n {
					t.Errorf("%d requests failed", failed)
				}
			})
		})
	}
}

func TestStrayRefusalsSlowNothingElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var count atomic.Int32
		took, failed := flood(t, newHost(nil), 1280, func() Outcome {
			time.Sleep(time.Second)
			if count.Add(1)%250 == 1 {
				return Outcome{Result: Overloaded, Err: errBusy}
			}
			return Outcome{}
		})
		if failed > 0 || took > 13*time.Second {
			t.Errorf("%d failed in %v", failed, took)
		}
	})
}

func TestLimitsAreRememberedWhileTheyHold(t *testing.T) {
	store := cache.Open(t.TempDir(), t.TempDir())
	defer store.Close()
	store.Write(key("another server")) // The cache's own goroutines must not start on the test's clock.
	synctest.Test(t, func(t *testing.T) {
		remembered := func() bool { _, ok := Remembered(store, "server"); return ok }
		flood(t, newHost(store), 100, func() Outcome { return Outcome{Result: Overloaded, Err: errBusy} })
		if remembered() {
			t.Error("an outage left limits behind")
		}
		flood(t, newHost(store), 100, (&server{rate: 50}).try)
		again := &server{rate: 50}
		flood(t, newHost(store), 100, again.try)
		if again.refusals > 15 {
			t.Errorf("the second run was refused %d times", again.refusals)
		}
		flood(t, newHost(store), 338, (&server{}).try)
		if remembered() {
			t.Error("the limits outlived the server's")
		}
		flood(t, newHost(store), 100, (&server{rate: 50}).try)
		time.Sleep(memory + time.Minute)
		if remembered() {
			t.Error("the limits are kept for more than a day")
		}
	})
}

func TestServerThatRefusesEverythingIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var requests atomic.Int32
		took, failed := flood(t, newHost(nil), 128, func() Outcome {
			requests.Add(1)
			time.Sleep(time.Millisecond)
			return Outcome{Result: Overloaded, Err: errBusy}
		})
		if failed != 128 || took > 5*time.Second || requests.Load() > 140 {
			t.Errorf("%d failed after %d requests and %v", failed, requests.Load(), took)
		}
	})
}

func TestQuotaIsWaitedOut(t *testing.T) {
	for name, announced := range map[string]bool{"with Retry-After": true, "without": false} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var used, refusals atomic.Int32
				renewal := time.Now().Add(10 * time.Second)
				_, failed := flood(t, newHost(nil), 200, func() Outcome {
					time.Sleep(time.Millisecond)
					if used.Add(1) <= 100 || !time.Now().Before(renewal) {
						return Outcome{}
					}
					refusals.Add(1)
					if announced {
						return Outcome{Overloaded, errBusy, time.Until(renewal)}
					}
					return Outcome{Result: Overloaded, Err: errBusy}
				})
				if failed > 0 || refusals.Load() > 115 {
					t.Errorf("%d failed, %d refusals", failed, refusals.Load())
				}
			})
		})
	}
}

func TestRetryAfterHoldsBackOtherRequests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := New(Options{})
		flood(t, h, 1, func() Outcome { return Outcome{Overloaded, errBusy, time.Minute} })
		if took, _ := flood(t, h, 1, func() Outcome { return Outcome{} }); took != time.Minute {
			t.Errorf("the next request waited %v", took)
		}
	})
}

func TestTriesOfALoneRequest(t *testing.T) {
	for result, want := range map[Result]int{Answered: 1, Failed: 1, Transient: 4, Stalled: 4, Overloaded: 4} {
		tries, err := New(Options{Retries: 3}).Do(t.Context(),
			func() Outcome { return Outcome{Result: result, Err: errBusy} })
		if tries != want || !errors.Is(err, errBusy) {
			t.Errorf("result %d: %v after %d tries", result, err, tries)
		}
	}
}

func TestFileThatAWorkingServerAlwaysRefusesFails(t *testing.T) {
	for _, result := range []Result{Overloaded, Stalled} {
		h := New(Options{Retries: 1})
		tries, err := h.Do(t.Context(), func() Outcome {
			h.mu.Lock()
			defer h.mu.Unlock()
			h.learn(&turn{}, Outcome{}) // Another request is answered meanwhile.
			return Outcome{Result: result, Err: errBusy}
		})
		if tries != maxExcuses+2 || err == nil {
			t.Errorf("result %d: %v after %d tries", result, err, tries)
		}
	}
}

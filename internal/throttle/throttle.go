// Package throttle repeats failed requests to one server, and finds the pace that the server takes.
//
// A server that keeps up is not slowed at all. Once it shows signs of overload, two limits apply: the time
// between two requests, for servers that limit a rate, and the number under way, for those that limit
// connections. A refusal does not say which kind it is, so it tightens both, and each answer loosens them a
// little. The limits are kept in the cache for a day, so that the next run starts from them.
package throttle

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"depsolve/internal/cache"
)

const (
	maxBackoff = 8 * time.Second
	// maxExcuses bounds the tries of one request that are not counted, for a file that a working server always refuses.
	maxExcuses = 20
	// quietRefusals is how many lone requests in a row may be refused before all requests pause.
	quietRefusals = 4
	// extraPatience is how many more such pauses a server gets if it has worked in this run, since it may have a quota.
	extraPatience = 4
)

// Result is how one try ended.
type Result int

// The results of a try.
const (
	Answered   Result = iota // the server dealt with the request, if only to say no
	Failed                   // there was no answer, and another try would get none
	Transient                // another try may succeed
	Stalled                  // Transient, and a sign of overload if the server answered others meanwhile
	Overloaded               // the server turned the request away, as it does when it gets too many
)

// Outcome is what one try reports.
type Outcome struct {
	Result Result
	Err    error
	// RetryAfter is how long the server asked to be left alone.
	RetryAfter time.Duration
}

// Options configure a Host.
type Options struct {
	// Name identifies the server in Cache, which may be nil.
	Name  string
	Cache *cache.Cache
	// Retries is how often a failed request is repeated. RetryWait is the first pause, and the unit of all others.
	Retries   int
	RetryWait time.Duration
}

// Host is one server as one run knows it. It is safe for concurrent use.
type Host struct {
	opts Options
	// queue is held by the one request that is next, so that the others wait in order.
	queue chan struct{}
	// finished wakes that request when another has ended.
	finished chan struct{}

	mu        sync.Mutex
	pace      pace
	active    int
	answers   int
	lastStart time.Time
	holdUntil time.Time
	// loneRefusals counts the refusals since the last answer that no other request of ours can have caused.
	loneRefusals int
	outage       *outage
}

// outage ends the requests that are waiting when a server is given up.
type outage struct {
	declared chan struct{}
	cause    error
}

// New returns a Host, with the limits that an earlier run found for it.
func New(opts Options) *Host {
	return &Host{
		opts: opts, queue: make(chan struct{}, 1), finished: make(chan struct{}, 1),
		pace: recall(opts), outage: &outage{declared: make(chan struct{})},
	}
}

// Do calls try at the server's pace until it has a final result or no retries are left, and returns its last error.
// A refusal does not use up a retry if our other requests may have caused it, or the server is answering them.
func (h *Host) Do(ctx context.Context, try func() Outcome) (tries int, err error) {
	h.mu.Lock()
	down, answersSeen := h.outage, h.answers
	h.mu.Unlock()
	failures, excuses := 0, 0
	for {
		turn, err := h.waitTurn(ctx, down)
		if err != nil {
			return tries, err
		}
		tries++
		outcome, answers := h.run(ctx, turn, try)
		if outcome.Result == Answered || outcome.Result == Failed || ctx.Err() != nil {
			return tries, outcome.Err
		}
		mayBeOurDoing := turn.crowded || answers > answersSeen
		if outcome.Result == Overloaded && mayBeOurDoing && excuses < maxExcuses {
			excuses++
		} else {
			failures++
		}
		if failures > h.opts.Retries {
			return tries, outcome.Err
		}
		answersSeen = answers
		select {
		case <-time.After(max(outcome.RetryAfter, h.backoff(max(failures, min(excuses, 3))))):
		case <-ctx.Done():
			return tries, ctx.Err()
		}
	}
}

// backoff varies at random, so that requests that failed together do not return together.
func (h *Host) backoff(failures int) time.Duration {
	wait := min(h.opts.RetryWait<<min(failures-1, 16), maxBackoff)
	return wait + rand.N(wait/2+1)
}

// turn is the state of things when a try began.
type turn struct {
	answers int
	slowed  int  // pace.slowdowns
	paced   bool // it had to wait for the interval to pass
	crowded bool // other requests were under way at its start or its end
}

func (h *Host) waitTurn(ctx context.Context, down *outage) (*turn, error) {
	select {
	case h.queue <- struct{}{}:
		defer func() { <-h.queue }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	for paced := false; ; {
		h.mu.Lock()
		if down.cause != nil {
			h.mu.Unlock()
			return nil, down.cause
		}
		wait := max(time.Until(h.lastStart.Add(h.pace.Interval)), time.Until(h.holdUntil))
		if wait <= 0 && h.pace.admits(h.active) {
			t := &turn{answers: h.answers, slowed: h.pace.slowdowns, paced: paced, crowded: h.active > 0}
			h.active, h.lastStart = h.active+1, time.Now()
			h.mu.Unlock()
			return t, nil
		}
		h.mu.Unlock()
		var timer <-chan time.Time
		if wait > 0 {
			timer = time.After(wait)
		}
		paced = wait > 0
		select {
		case <-timer:
		case <-h.finished:
		case <-down.declared:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// run makes one try and learns from it. It also returns how many answers the server has given by now.
func (h *Host) run(ctx context.Context, t *turn, try func() Outcome) (outcome Outcome, answers int) {
	outcome.Result = Failed // The turn must end even if try panics.
	defer func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.active--
		t.crowded = t.crowded || h.active > 0
		if outcome.Result == Stalled && h.answers > t.answers {
			outcome.Result = Overloaded
		}
		if ctx.Err() == nil {
			h.learn(t, outcome)
		}
		answers = h.answers
		select {
		case h.finished <- struct{}{}:
		default:
		}
	}()
	return try(), 0
}

func (h *Host) learn(t *turn, outcome Outcome) {
	switch outcome.Result {
	case Answered:
		h.answers, h.loneRefusals = h.answers+1, 0
		h.pace.speedUp(t.paced)
		h.pace.remember(h.opts)
	case Overloaded:
		h.pace.slowDown(h.active, t.slowed)
		h.hold(outcome.RetryAfter)
		if !t.crowded {
			h.refusedAlone(outcome.Err)
		}
	default:
	}
}

func (h *Host) hold(wait time.Duration) {
	if until := time.Now().Add(wait); until.After(h.holdUntil) {
		h.holdUntil = until
	}
}

// refusedAlone deals with a server that takes no requests at any pace. Each request in a long queue would otherwise
// go through its own retries, one at a time.
func (h *Host) refusedAlone(cause error) {
	h.loneRefusals++
	patience := quietRefusals + h.opts.Retries
	if h.answers > 0 {
		patience += extraPatience
	}
	switch {
	case h.loneRefusals > patience:
		h.outage.cause = fmt.Errorf("%w, as it did to the last %d requests", cause, h.loneRefusals)
		close(h.outage.declared)
		h.outage, h.loneRefusals = &outage{declared: make(chan struct{})}, 0
	case h.loneRefusals > quietRefusals:
		h.hold(h.backoff(h.loneRefusals - quietRefusals))
	}
}

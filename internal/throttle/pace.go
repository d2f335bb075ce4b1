package throttle

import (
	"encoding/json"
	"time"

	"depsolve/internal/cache"
)

const (
	// strayRefusals is how many refusals close together are put down to chance. Even a large CDN gives some.
	strayRefusals = 2
	// calmStreak is how many answers in a row, beyond twice the window, suggest that the server has more room.
	calmStreak = 64

	// The shares by which the interval changes. nginx without a burst refuses every second request once the
	// interval is a hair too short, so near the limit the steps up are small, and a refusal is rare.
	searchGain = 0.05
	steadyGain = 0.002
	slowdown   = 0.1

	// The bounds of the interval, in units of the first retry's pause: 50 ms, 2 s and 0.5 ms by default.
	firstInterval    = 0.25
	longestInterval  = 10
	shortestInterval = 0.0025

	// saveEvery is how many answers pass between two writes of the limits to the cache.
	saveEvery = 16
	memory    = 24 * time.Hour
)

// Limits are what a server was found to take. The zero value limits nothing.
type Limits struct {
	// Interval is the least time between the starts of two requests.
	Interval time.Duration
	// Window is the most requests under way at once. Its fraction is the progress towards one more.
	Window float64
	Found  time.Time
}

// pace adjusts the Limits to a server's answers.
type pace struct {
	Limits
	unit time.Duration
	// searching says that the limits rise quickly, until the next refusal.
	searching bool
	streak    int // answers since the last refusal
	strays    int
	// slowdowns lets a refusal be told from those of requests that were sent before the last change.
	slowdowns int
	// untilSave counts down the answers, while there is something to save.
	untilSave int
}

func (p *pace) limited() bool { return p.Window > 0 }

func (p *pace) admits(active int) bool { return !p.limited() || active < int(p.Window) }

func (p *pace) units(n float64) time.Duration { return time.Duration(n * float64(p.unit)) }

// slowDown takes a refusal that came while the server was working on others, of a request sent after that many
// slowdowns.
func (p *pace) slowDown(others, slowdowns int) {
	p.streak = 0
	switch {
	case !p.limited() && p.strays < strayRefusals:
		p.strays++
		return
	case !p.limited():
		p.Interval, p.searching = p.units(firstInterval), true
		p.slowdowns++
	case slowdowns == p.slowdowns:
		p.Interval, p.searching = min(time.Duration(float64(p.Interval)*(1+slowdown)), p.units(longestInterval)), false
		p.slowdowns++
	}
	// Under a rate limit the number under way means little, so one refusal takes the window only halfway there.
	taken := float64(max(others, 1))
	p.Window, p.Found, p.untilSave = max(taken, (p.Window+taken)/2), time.Now(), 1
}

// speedUp takes an answer. Only one that had to wait for the interval shows that a shorter one might do.
func (p *pace) speedUp(paced bool) {
	p.streak++
	calm := p.streak >= calmStreak+2*int(p.Window)
	if calm {
		p.strays, p.searching = 0, true
	}
	if !p.limited() {
		return
	}
	// The second term lets a slow pace recover in fewer answers.
	gain, growth := min(steadyGain+float64(p.Interval)/float64(p.units(50)+1), slowdown/8), 1/p.Window
	if p.searching {
		gain, growth = max(gain, searchGain), 1
	}
	if paced || calm {
		p.Interval = max(time.Duration(float64(p.Interval)/(1+gain)), p.units(shortestInterval))
	}
	p.Window += growth
	if p.streak >= 2*calmStreak && p.Interval == p.units(shortestInterval) {
		p.Limits, p.untilSave = Limits{}, 1
	}
}

func key(name string) cache.Key { return cache.Key{Kind: "server-limits", Name: name} }

// remember is called after answers only, so that a server that is merely down leaves no limits behind.
func (p *pace) remember(opts Options) {
	if p.untilSave == 0 || opts.Cache == nil {
		return
	}
	p.untilSave--
	switch {
	case p.untilSave > 0:
	case p.limited():
		data, _ := json.Marshal(p.Limits)
		opts.Cache.Write(key(opts.Name), data)
		p.untilSave = saveEvery
	default:
		opts.Cache.Remove(key(opts.Name))
	}
}

// Remembered returns the limits that a recent run found for a server, and whether there are any.
func Remembered(store *cache.Cache, name string) (Limits, bool) {
	if store == nil {
		return Limits{}, false
	}
	var limits Limits
	data, ok := store.Read(key(name))
	if !ok || json.Unmarshal(data, &limits) != nil || limits.Window < 1 || time.Since(limits.Found).Abs() > memory {
		return Limits{}, false
	}
	return limits, true
}

func recall(opts Options) pace {
	p := pace{unit: opts.RetryWait}
	if limits, ok := Remembered(opts.Cache, opts.Name); ok {
		p.Limits, p.untilSave = limits, saveEvery
	}
	return p
}

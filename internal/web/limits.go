package web

import (
	"cmp"
	"strconv"
	"time"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/throttle"
)

const (
	defaultRetries = 3
	defaultTimeout = 15 * time.Second
	// defaultPatience is what RubyGems allows a download, and HTTP::Tiny any request.
	defaultPatience  = time.Minute
	defaultRetryWait = 200 * time.Millisecond
	// defaultConnections lets one level of a large graph go out almost at once.
	defaultConnections = 128
)

// Limits say how long a transfer may stall, how it is retried, and how many may run at once.
type Limits struct {
	// Timeout is for making a connection, and for the answer to a Quick request.
	Timeout time.Duration
	// Patience is for any other answer. A caching server may fetch and scan a file before it sends a byte.
	Patience    time.Duration
	Retries     int
	RetryWait   time.Duration
	Connections int
}

// ReadLimits returns the limits that the DEPSOLVE_* variables set, else those of settings, else the defaults.
func ReadLimits(vars proc.Environ, settings Settings) (Limits, error) {
	limits := Limits{
		Timeout: cmp.Or(settings.Timeout, defaultTimeout), Patience: max(settings.Timeout, defaultPatience),
		Retries: defaultRetries, RetryWait: defaultRetryWait, Connections: defaultConnections,
	}
	if settings.Attempts > 0 {
		limits.Retries = settings.Attempts - 1
	}
	err := cmp.Or(
		readCount(vars, "DEPSOLVE_RETRIES", 0, &limits.Retries),
		readCount(vars, "DEPSOLVE_CONNECTIONS", 1, &limits.Connections),
		readDuration(vars, "DEPSOLVE_TIMEOUT", time.Millisecond, &limits.Timeout),
		readDuration(vars, "DEPSOLVE_TIMEOUT", time.Millisecond, &limits.Patience),
		readDuration(vars, "DEPSOLVE_RETRY_WAIT", 0, &limits.RetryWait),
	)
	return limits, err
}

// Throttle returns what paces and repeats the requests to one server under these limits.
func (l Limits) Throttle(store *cache.Cache, server string) *throttle.Host {
	return throttle.New(throttle.Options{Name: server, Cache: store, Retries: l.Retries, RetryWait: l.RetryWait})
}

func readCount(vars proc.Environ, name string, least int, value *int) error {
	const most = 10000
	text := vars.Get(name)
	if text == "" {
		return nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < least || n > most {
		return fault.Input("%s is %q, not a whole number from %d to %d", name, text, least, most)
	}
	*value = n
	return nil
}

func readDuration(vars proc.Environ, name string, least time.Duration, value *time.Duration) error {
	text := vars.Get(name)
	if text == "" {
		return nil
	}
	d, err := time.ParseDuration(text)
	if err != nil {
		d, err = time.ParseDuration(text + "s")
	}
	if err != nil || d < least || d > 24*time.Hour {
		return fault.Input("%s is %q, not a time such as 30 (seconds) or 500ms", name, text)
	}
	*value = d
	return nil
}

package web

import (
	"cmp"
	"strconv"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
)

const (
	defaultRetries   = 3
	defaultTimeout   = 15 * time.Second
	defaultRetryWait = 200 * time.Millisecond
	// defaultConnections lets one level of a large graph go out almost at once.
	defaultConnections = 128
)

// Limits say how long a transfer may stall, how it is retried, and how many may run at once.
type Limits struct {
	Timeout     time.Duration
	Retries     int
	RetryWait   time.Duration
	Connections int
}

// ReadLimits returns the limits that the DEPSOLVE_* variables set, else those of settings, else the defaults.
func ReadLimits(vars proc.Environ, settings Settings) (Limits, error) {
	limits := Limits{cmp.Or(settings.Timeout, defaultTimeout), defaultRetries, defaultRetryWait, defaultConnections}
	if settings.Attempts > 0 {
		limits.Retries = settings.Attempts - 1
	}
	err := cmp.Or(
		readCount(vars, "DEPSOLVE_RETRIES", 0, &limits.Retries),
		readCount(vars, "DEPSOLVE_CONNECTIONS", 1, &limits.Connections),
		readDuration(vars, "DEPSOLVE_TIMEOUT", time.Millisecond, &limits.Timeout),
		readDuration(vars, "DEPSOLVE_RETRY_WAIT", 0, &limits.RetryWait),
	)
	return limits, err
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

package web

import (
	"cmp"
	"os"
	"strconv"
	"time"

	"depsolve/internal/fault"
)

const (
	defaultRetries   = 3
	defaultTimeout   = 15 * time.Second
	defaultRetryWait = 200 * time.Millisecond
	// defaultConnections lets one level of a large graph go out almost at once.
	defaultConnections = 128
)

type settings struct {
	retries     int
	connections int
	timeout     time.Duration
	retryWait   time.Duration
}

func readSettings(opts Options) (settings, error) {
	s := settings{defaultRetries, defaultConnections, cmp.Or(opts.Timeout, defaultTimeout), defaultRetryWait}
	if opts.Retries != nil {
		s.retries = *opts.Retries
	}
	err := cmp.Or(
		readCount("DEPSOLVE_RETRIES", 0, &s.retries),
		readCount("DEPSOLVE_CONNECTIONS", 1, &s.connections),
		readDuration("DEPSOLVE_TIMEOUT", time.Millisecond, &s.timeout),
		readDuration("DEPSOLVE_RETRY_WAIT", 0, &s.retryWait),
	)
	return s, err
}

func readCount(name string, least int, value *int) error {
	const most = 10000
	text := os.Getenv(name)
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

func readDuration(name string, least time.Duration, value *time.Duration) error {
	text := os.Getenv(name)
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

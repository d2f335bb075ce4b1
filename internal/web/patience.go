package web

import "time"

// Patience is how long a transfer may stall and how it is retried.
type Patience struct {
	Timeout   time.Duration
	Retries   int
	RetryWait time.Duration
}

// ReadPatience returns the user's settings, for transfers that another program or library makes.
func ReadPatience() (Patience, error) {
	s, err := readSettings(Options{})
	return Patience{s.timeout, s.retries, s.retryWait}, err
}

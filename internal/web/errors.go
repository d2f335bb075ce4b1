package web

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/redact"
)

// Causes that callers tell apart with errors.Is.
var (
	// ErrNotFound is a 404, a 410 or a missing file: the source answered, and has no such thing.
	ErrNotFound = errors.New("not found")
	// ErrOffline is a request that an offline client did not make.
	ErrOffline = errors.New("it is not in the cache, and this run is offline")
	// ErrChecksum is content that does not have the expected digest.
	ErrChecksum = errors.New("checksum mismatch")
	// ErrTooLarge is a body past the request's limit.
	ErrTooLarge = errors.New("it is larger than the limit")

	errHTML = errors.New("the server sent an HTML page, perhaps a login page, in place of the file")
)

// Status returns the HTTP status that caused err, or 0.
func Status(err error) int {
	var status statusError
	if errors.As(err, &status) {
		return int(status)
	}
	return 0
}

type statusError int

func (s statusError) Error() string {
	return fmt.Sprintf("the server answered %d %s", int(s), http.StatusText(int(s)))
}

func (s statusError) Is(target error) bool {
	return target == ErrNotFound && (s == http.StatusNotFound || s == http.StatusGone)
}

// transientError is a failure that another try may not meet.
type transientError struct {
	cause error
	after time.Duration // what the server asked us to wait
}

func (p *transientError) Error() string { return p.cause.Error() }
func (p *transientError) Unwrap() error { return p.cause }

// fetchError redacts its whole text, since causes quote URLs and servers' words too.
type fetchError struct {
	url   string
	cause error
	tries int
}

func (f *fetchError) Error() string {
	text := fmt.Sprintf("cannot fetch %s: %v", redact.URL(f.url), f.cause)
	if f.tries > 1 {
		text += fmt.Sprintf(" (tried %d times)", f.tries)
	}
	return redact.Text(text)
}

func (f *fetchError) Unwrap() error { return f.cause }

func describe(req Request, cause error, tries int) error {
	if cause == nil {
		return nil
	}
	err := &fault.Error{Kind: fault.KindOutside, Err: &fetchError{req.URL, cause, tries}}
	var certificate *tls.CertificateVerificationError
	switch status := Status(cause); {
	case status == http.StatusUnauthorized, status == http.StatusForbidden, errors.Is(cause, errHTML):
		err.Hint = cmp.Or(req.AuthHint,
			"if the server needs credentials, put them in its URL, as USER:PASSWORD@ before the host")
	case status == http.StatusProxyAuthRequired:
		err.Hint = "put the proxy's credentials in http_proxy and https_proxy, as USER:PASSWORD@ before the host"
	case status == http.StatusTooManyRequests:
		err.Hint = "try again later, or lower DEPSOLVE_CONNECTIONS"
	case errors.Is(cause, ErrOffline):
		err.Hint = "run once without --offline"
	case errors.As(cause, &certificate):
		err.Hint = "if the server's certificate comes from a private authority, name that in SSL_CERT_FILE"
	}
	return err
}

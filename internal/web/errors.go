package web

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/redact"
	"depsolve/internal/throttle"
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
	// errLoginPage is an errHTML that speaks of logging in.
	errLoginPage = fmt.Errorf("%w", errHTML)
)

// Status returns the HTTP status that caused err, or 0.
func Status(err error) int {
	var status statusError
	if errors.As(err, &status) {
		return int(status)
	}
	return 0
}

// IsNetworkFailure reports whether err comes from a request that went to the network, answered or not.
func IsNetworkFailure(err error) bool {
	failed, ok := errors.AsType[*fetchError](err)
	return ok && failed.at != nil
}

// IsDeclined reports whether a server answered and would not give the file, for a reason other than its own failure,
// its load or our login. For a file that they lack, gateways answer 400, 403 or 405, or send their home page.
func IsDeclined(err error) bool {
	_, mayPass := errors.AsType[*transientError](err)
	isLastingNo := !mayPass && Status(err)/100 == 4 && Status(err) != http.StatusUnauthorized
	isHomePage := errors.Is(err, errHTML) && !errors.Is(err, errLoginPage)
	return isLastingNo || isHomePage || errors.Is(err, ErrNotFound)
}

type statusError int

func (s statusError) Error() string {
	return fmt.Sprintf("the server answered %d %s", int(s), http.StatusText(int(s)))
}

func (s statusError) Is(target error) bool {
	return target == ErrNotFound && (s == http.StatusNotFound || s == http.StatusGone)
}

// proxyError is a status that came from the proxy, and so says nothing of the file.
type proxyError int

func (p proxyError) Error() string {
	return fmt.Sprintf("the proxy answered %d %s", int(p), http.StatusText(int(p)))
}

// AsMissing returns an error with the words of err for which errors.Is(err, ErrNotFound) holds.
// It is for a 403 that was found to be a bucket's way to say 404.
func AsMissing(err error) error { return missingError{err} }

type missingError struct{ error }

func (m missingError) Is(target error) bool { return target == ErrNotFound }
func (m missingError) Unwrap() error        { return m.error }

// transientError is a failure of the network or the server, which a later request may not meet.
type transientError struct {
	cause  error
	result throttle.Result
	after  time.Duration // what the server asked us to wait
}

func (t *transientError) Error() string { return t.cause.Error() }
func (t *transientError) Unwrap() error { return t.cause }

func outcomeOf(err error) throttle.Outcome {
	if transient, ok := errors.AsType[*transientError](err); ok {
		return throttle.Outcome{Result: transient.result, Err: err, RetryAfter: transient.after}
	}
	if err == nil || Status(err) != 0 {
		return throttle.Outcome{Result: throttle.Answered, Err: err}
	}
	return throttle.Outcome{Result: throttle.Failed, Err: err}
}

// fetchError redacts its whole text, since causes quote URLs and servers' words too.
type fetchError struct {
	req   Request
	cause error
	tries int
	at    *hop // nil if the network was not used
	route Route
}

func (f *fetchError) Error() string {
	text := fmt.Sprintf("cannot fetch %s: %v", redact.URL(f.req.URL), f.cause)
	if f.route.Proxy != nil {
		text += fmt.Sprintf(" (through the proxy %s from %s)", redact.URL(f.route.Proxy.String()), f.route.From)
	}
	if f.tries > 1 {
		text += fmt.Sprintf(" (tried %d times)", f.tries)
	}
	if f.at != nil && f.at.redirects > 0 {
		text += fmt.Sprintf(" (after a redirect to %s://%s%s)", f.at.url.Scheme, f.at.url.Host, f.at.url.EscapedPath())
	}
	return redact.Text(text)
}

func (f *fetchError) Unwrap() error { return f.cause }

// describe words the failure of a request that did not reach the network.
func describe(req Request, cause error) error {
	if cause == nil {
		return nil
	}
	return (&fetchError{req: req, cause: cause}).explain()
}

func (f *fetchError) explain() error {
	if setting, ok := errors.AsType[*fault.Error](f.cause); ok && setting.Kind == fault.KindInput {
		return setting
	}
	hint, status := f.remedy(), Status(f.cause)
	isAboutTheFile := status == http.StatusNotFound || status == http.StatusGone || errors.Is(f.cause, ErrTooLarge)
	if f.at != nil && !isAboutTheFile {
		hint = WithDoctor(hint)
	}
	return &fault.Error{Kind: fault.KindOutside, Err: f, Hint: hint}
}

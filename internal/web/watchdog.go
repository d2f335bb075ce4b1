package web

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http/httptrace"
	"strings"
	"sync/atomic"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/throttle"
)

// minProgress is how much must arrive within each timeout, so that a trickle counts as a stall.
const minProgress = 512

var errStalled = errors.New("stalled")

// watchdog ends a request that stalls, and words the network's failures.
type watchdog struct {
	ctx                  context.Context
	cancel               context.CancelCauseFunc
	timer                *time.Timer
	connecting, patience time.Duration
	connected            atomic.Bool
}

// startWatchdog allows one time for connecting, and another for each silence after that.
func startWatchdog(ctx context.Context, connecting, patience time.Duration) *watchdog {
	w := &watchdog{connecting: connecting, patience: patience}
	w.ctx, w.cancel = context.WithCancelCause(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GotConn: func(httptrace.GotConnInfo) {
			w.connected.Store(true)
			w.timer.Reset(patience)
		},
	}))
	w.timer = time.AfterFunc(connecting, func() { w.cancel(errStalled) })
	return w
}

func (w *watchdog) stop() {
	w.timer.Stop()
	w.cancel(nil)
}

// connectError is a failure before there was a connection to the server.
type connectError struct{ error }

func (c connectError) Unwrap() error { return c.error }

// failure words an error of net/http, and decides whether another try could help.
func (w *watchdog) failure(err error) error {
	result, silence := throttle.Transient, w.patience
	if !w.connected.Load() {
		silence = w.connecting
	}
	proxyStatus, fromProxy := errors.AsType[proxyError](err)
	switch {
	case errors.Is(context.Cause(w.ctx), errStalled):
		err, result = fmt.Errorf("timed out: the server stalled for %v", silence), throttle.Stalled
	case fromProxy:
		return withRetries(connectError{proxyStatus}, int(proxyStatus), 0)
	case isLasting(err):
		return connectError{err}
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("the answer was cut short")
	case errors.Is(err, io.EOF):
		err, result = errors.New("the server closed the connection without an answer"), throttle.Overloaded
	case isReset(err):
		result = throttle.Overloaded
	}
	if !w.connected.Load() {
		err = connectError{err}
	}
	return &transientError{cause: err, result: result}
}

// isLasting reports a failure that comes of a setting, a certificate or a name.
func isLasting(err error) bool {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	_, badSetting := errors.AsType[*fault.Error](err)
	dns, _ := errors.AsType[*net.DNSError](err)
	return untrusted || notTLS || badSetting || errors.Is(err, ErrPlainProxy) || dns != nil && dns.IsNotFound
}

// isReset goes by the words, since net/http does not export the errors of HTTP/2, and Windows has its own numbers.
func isReset(err error) bool {
	text := err.Error()
	for _, words := range [...]string{
		"connection reset", "broken pipe", "forcibly closed", "server closed idle connection",
		"stream error", "GOAWAY", "ENHANCE_YOUR_CALM",
	} {
		if strings.Contains(text, words) {
			return true
		}
	}
	return false
}

// watchedBody holds off the watchdog while bytes arrive, and marks its errors as the network's.
type watchedBody struct {
	body  io.Reader
	dog   *watchdog
	fresh int
}

func (w *watchedBody) Read(p []byte) (int, error) {
	n, err := w.body.Read(p)
	w.fresh += n
	if w.fresh >= minProgress {
		w.fresh = 0
		w.dog.timer.Reset(w.dog.patience)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = w.dog.failure(err)
	}
	return n, err
}

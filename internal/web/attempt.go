package web

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	// minProgress is how much must arrive within each timeout, so that a trickle counts as a stall.
	minProgress = 512
	sniffSize   = 128
	// maxDrain is the most of an unwanted body that is read to keep its connection.
	maxDrain = 64 << 10
)

var errStalled = errors.New("stalled")

// attempt makes one request. An error that is worth another try is a *transientError.
func (c *Client) attempt(ctx context.Context, req Request, target *url.URL, consume consumer) error {
	if target.Scheme == "https" {
		var opened func()
		ctx, opened = c.host(target).passGate(ctx)
		defer opened()
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(c.limits.Timeout, func() { cancel(errStalled) })
	defer watchdog.Stop()

	c.sent.Add(1)
	answer, err := c.http.Do(newHTTPRequest(ctx, req, target))
	if err != nil {
		return c.networkFailure(ctx, err)
	}
	defer answer.Body.Close()
	body := &watchedBody{client: c, ctx: ctx, body: answer.Body, watchdog: watchdog}
	if err := checkStatus(req, answer); err != nil {
		_, _ = io.CopyN(io.Discard, body, maxDrain)
		return err
	}
	resp := &Response{Status: answer.StatusCode, Header: answer.Header}
	hasLength := answer.ContentLength >= 0 || len(answer.TransferEncoding) > 0 || answer.Uncompressed
	resp.Unframed = answer.ProtoMajor == 1 && !hasLength
	if answer.StatusCode == http.StatusNotModified {
		return consume(resp, http.NoBody, 0)
	}
	start, err := io.ReadAll(io.LimitReader(body, sniffSize))
	if err != nil {
		return err
	}
	if isHTML(start, answer.Header.Get("Content-Type")) {
		if final := answer.Request.URL; final.Path != target.Path || final.Host != target.Host {
			return fmt.Errorf("%w (after a redirect to %s://%s%s)", errHTML, final.Scheme, final.Host, final.EscapedPath())
		}
		return errHTML
	}
	return consume(resp, io.MultiReader(bytes.NewReader(start), body), answer.ContentLength)
}

func newHTTPRequest(ctx context.Context, req Request, target *url.URL) *http.Request {
	bare := *target
	bare.User = nil
	out := &http.Request{Method: http.MethodGet, URL: &bare, Header: http.Header{"User-Agent": {"depsolve"}}}
	maps.Copy(out.Header, req.Header)
	if target.User != nil {
		password, _ := target.User.Password()
		out.SetBasicAuth(target.User.Username(), password)
	}
	if req.Since.ETag != "" {
		out.Header.Set("If-None-Match", req.Since.ETag)
	} else if req.Since.LastModified != "" {
		out.Header.Set("If-Modified-Since", req.Since.LastModified)
	}
	return out.WithContext(ctx)
}

func checkStatus(req Request, answer *http.Response) error {
	switch code := answer.StatusCode; {
	case code == http.StatusOK, code == http.StatusNonAuthoritativeInfo,
		code == http.StatusPartialContent && req.Header.Get("Range") != "",
		code == http.StatusNotModified && req.Since != Validator{}:
		return nil
	case code == http.StatusTooManyRequests, code == http.StatusRequestTimeout,
		code >= 500 && code != http.StatusNotImplemented:
		after := retryAfter(answer.Header.Get("Retry-After"))
		if after > maxRetryAfter {
			return &transientError{fmt.Errorf("%w, and to wait %v", statusError(code), after.Round(time.Second)), after}
		}
		return &transientError{statusError(code), after}
	default:
		return statusError(code)
	}
}

func retryAfter(value string) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(value); err == nil {
		return time.Until(date)
	}
	return 0
}

// isHTML needs more than the content type, which some servers give to every file without an extension.
func isHTML(start []byte, contentType string) bool {
	start = bytes.TrimLeft(start, "\uFEFF \t\r\n")
	if !bytes.HasPrefix(start, []byte("<")) {
		return false
	}
	return strings.Contains(contentType, "html") || strings.HasPrefix(http.DetectContentType(start), "text/html")
}

// networkFailure words an error of net/http, and decides whether another try could help.
func (c *Client) networkFailure(ctx context.Context, err error) error {
	var wrapper *url.Error
	if errors.As(err, &wrapper) {
		err = wrapper.Err
	}
	var certificate *tls.CertificateVerificationError
	var dns *net.DNSError
	switch {
	case errors.Is(context.Cause(ctx), errStalled):
		err = fmt.Errorf("timed out: the server stalled for %v", c.limits.Timeout)
	case errors.Is(err, errRedirect), errors.As(err, &certificate), errors.As(err, &dns) && dns.IsNotFound:
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("the answer was cut short")
	case errors.Is(err, io.EOF):
		err = errors.New("the server closed the connection without an answer")
	}
	return &transientError{cause: err}
}

// watchedBody holds off the watchdog while bytes arrive, and marks its errors as the network's.
type watchedBody struct {
	client   *Client
	ctx      context.Context
	body     io.Reader
	watchdog *time.Timer
	fresh    int
}

func (w *watchedBody) Read(p []byte) (int, error) {
	n, err := w.body.Read(p)
	w.fresh += n
	if w.fresh >= minProgress {
		w.fresh = 0
		w.watchdog.Reset(w.client.limits.Timeout)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = w.client.networkFailure(w.ctx, err)
	}
	return n, err
}

package web

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"

	"depsolve/internal/throttle"
)

const (
	sniffSize = 128
	// maxDrain is the most of an unwanted body that is read to keep its connection.
	maxDrain = 64 << 10
)

// attempt makes one request, and returns the next hop if it is redirected.
// An error that is worth another try is a *transientError.
func (c *Client) attempt(ctx context.Context, req Request, at *hop, consume consumer) (*hop, error) {
	if at.url.Scheme == "https" {
		var opened func()
		ctx, opened = c.host(at.url).passGate(ctx)
		defer opened()
	}
	patience := c.limits.Patience
	if req.Quick {
		patience = c.limits.Timeout
	}
	dog := startWatchdog(ctx, c.limits.Timeout, patience)
	defer dog.stop()

	answer, err := c.transport.RoundTrip(newHTTPRequest(dog.ctx, req, at))
	if err != nil {
		return nil, dog.failure(err)
	}
	defer answer.Body.Close()
	body := &watchedBody{body: answer.Body, dog: dog}
	next, err := at.follow(answer)
	if next == nil && err == nil {
		err = checkStatus(req, answer)
	}
	if next != nil || err != nil {
		_, _ = io.CopyN(io.Discard, body, maxDrain)
		return next, err
	}
	return nil, deliver(answer, body, consume)
}

func deliver(answer *http.Response, body io.Reader, consume consumer) error {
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
		return htmlFailure(io.MultiReader(bytes.NewReader(start), body))
	}
	return consume(resp, io.MultiReader(bytes.NewReader(start), body), answer.ContentLength)
}

func newHTTPRequest(ctx context.Context, req Request, at *hop) *http.Request {
	bare := *at.url
	bare.User = nil
	out := &http.Request{Method: http.MethodGet, URL: &bare, Header: http.Header{"User-Agent": {"depsolve"}}}
	at.addHeaders(out, req.Header)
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
	case code == http.StatusProxyAuthRequired:
		return proxyError(code)
	case code == http.StatusForbidden && answer.Header.Get("Retry-After") != "":
		// That is how GitHub, among others, says 429.
		return withRetries(statusError(code), http.StatusTooManyRequests, retryAfter(answer.Header.Get("Retry-After")))
	case code == http.StatusForbidden && req.ForbiddenIsMissing:
		return AsMissing(statusError(code))
	}
	return withRetries(statusError(answer.StatusCode), answer.StatusCode, retryAfter(answer.Header.Get("Retry-After")))
}

// withRetries marks the error of an HTTP status if another try could get a better one.
func withRetries(err error, code int, after time.Duration) error {
	result := throttle.Transient
	switch {
	case isOverload(code):
		result = throttle.Overloaded
	case code != http.StatusRequestTimeout && (code < 500 || code == http.StatusNotImplemented):
		return err
	}
	if after > maxRetryAfter {
		return &transientError{fmt.Errorf("%w, and to wait %v", err, after.Round(time.Second)), throttle.Failed, 0}
	}
	return &transientError{err, result, after}
}

// isOverload includes the statuses that limiters and CDNs have made up: 509, and 520 to 529.
func isOverload(code int) bool {
	isGateway := code >= http.StatusBadGateway && code <= http.StatusGatewayTimeout
	return code == http.StatusTooManyRequests || isGateway || code == 509 || code/10 == 52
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

// htmlFailure tells a page that asks for a login, which is a refusal, from any other page that stands in a file's place.
func htmlFailure(page io.Reader) error {
	text, err := io.ReadAll(io.LimitReader(page, 64<<10))
	if err != nil {
		return err
	}
	if regexp.MustCompile(`(?i)\b((sign|log)[ -]?(in|on)|password|sso|saml)\b`).Match(text) {
		return errLoginPage
	}
	return errHTML
}

// isHTML needs more than the content type, which some servers give to every file without an extension.
func isHTML(start []byte, contentType string) bool {
	start = bytes.TrimLeft(start, "\uFEFF \t\r\n")
	if !bytes.HasPrefix(start, []byte("<")) {
		return false
	}
	return strings.Contains(contentType, "html") || strings.HasPrefix(http.DetectContentType(start), "text/html")
}

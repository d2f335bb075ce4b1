package web

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"net/url"
	"time"
)

// handshakePatience is how long a proxy may be silent before it is tried in plain HTTP.
const handshakePatience = time.Second

// ErrPlainProxy is a proxy whose address begins with https:// and which speaks plain HTTP.
var ErrPlainProxy = errors.New("the proxy speaks plain HTTP, not TLS")

// IsPlainProxy reports whether a proxy is wrongly given as https://. Some proxies answer a handshake with an error
// page, but others wait for the end of its first line, which would cost every request its whole timeout.
// Nothing is sent but a handshake and an empty request. In doubt the answer is no.
func IsPlainProxy(ctx context.Context, proxy *url.URL) bool {
	if proxy == nil || proxy.Scheme != "https" {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, 3*handshakePatience)
	defer cancel()
	address := net.JoinHostPort(proxy.Hostname(), originOf(proxy).port)
	handshake := make(chan error, 1)
	go func() {
		// With no authorities, the handshake ends as soon as the proxy has shown a certificate.
		conn, err := (&tls.Dialer{Config: &tls.Config{RootCAs: x509.NewCertPool()}}).DialContext(ctx, "tcp", address)
		if err == nil {
			_ = conn.Close()
		}
		handshake <- err
	}()
	select {
	case err := <-handshake:
		_, spokeTLS := errors.AsType[*tls.CertificateVerificationError](err)
		if err == nil || spokeTLS || isDialError(err) {
			return false
		}
	case <-time.After(handshakePatience):
	}
	return answersPlainHTTP(ctx, address)
}

func answersPlainHTTP(ctx context.Context, address string) bool {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return false
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	_, _ = io.WriteString(conn, "OPTIONS * HTTP/1.0\r\n\r\n")
	answer, _ := io.ReadAll(io.LimitReader(conn, 4<<10))
	// A server that wants TLS may say so in plain HTTP, in these capitals.
	return bytes.HasPrefix(answer, []byte("HTTP/")) && !bytes.Contains(answer, []byte("HTTPS")) &&
		!bytes.Contains(answer, []byte("SSL"))
}

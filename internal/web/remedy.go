package web

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http"
	"strings"
)

// DoctorHint ends the remedy of every network error.
const DoctorHint = "`depsolve doctor` shows the network settings in use and tries each source"

// WithDoctor adds DoctorHint to a remedy, which may be empty, as a line of its own.
func WithDoctor(remedy string) string { return strings.TrimPrefix(remedy+"\n"+DoctorHint, "\n") }

func (f *fetchError) remedy() string {
	status := Status(f.cause)
	proxyStatus, _ := errors.AsType[proxyError](f.cause)
	certificate, _ := errors.AsType[*tls.CertificateVerificationError](f.cause)
	_, unconnected := errors.AsType[connectError](f.cause)
	switch {
	case status == http.StatusUnauthorized, status == http.StatusForbidden, errors.Is(f.cause, errHTML):
		return cmp.Or(f.req.AuthHint,
			"if the server needs credentials, put them in its URL, as USER:PASSWORD@ before the host")
	case status == http.StatusTooManyRequests:
		return "try again later, or lower DEPSOLVE_CONNECTIONS"
	case errors.Is(f.cause, ErrOffline):
		return "run once without --offline"
	case certificate != nil:
		return CertificateRemedy(certificate)
	case proxyStatus == http.StatusProxyAuthRequired && f.route.LoginFrom != "":
		return "the proxy did not accept the credentials from " + f.route.LoginFrom +
			"; correct them, and if it wants NTLM or Kerberos, use a local relay such as cntlm"
	case proxyStatus == http.StatusProxyAuthRequired:
		return "put the proxy's credentials in " + cmp.Or(f.route.From, "$http_proxy and $https_proxy") +
			", as USER:PASSWORD@ before the host"
	case f.route.Proxy == nil || !unconnected:
		return ""
	case f.route.Proxy.Scheme == "https" && proxyStatus == 0 && !isDialError(f.cause):
		return "most proxies speak plain HTTP, even for https sites, " +
			"so begin this one's address in " + f.route.From + " with http://"
	}
	return "check the proxy, or add " + f.at.url.Hostname() + " to no_proxy if it is reached without one"
}

// isDialError looks past the error that net/http wraps around a proxy's.
func isDialError(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && (op.Op == "dial" || isDialError(op.Err))
}

// CertificateRemedy says what to do about a server's certificate that was not accepted.
func CertificateRemedy(err error) string {
	if name, ok := errors.AsType[x509.HostnameError](err); ok {
		if len(name.Certificate.DNSNames)+len(name.Certificate.IPAddresses) == 0 {
			return "the certificate has only a common name, which is not trusted as a host's name; " +
				"have it issued again with a subjectAltName for " + name.Host
		}
		return "use a name that the certificate lists, or have it issued for " + name.Host
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return "check this machine's clock, or have the certificate renewed"
	}
	return "if the server's certificate comes from a private authority, set SSL_CERT_FILE to that authority's PEM file"
}

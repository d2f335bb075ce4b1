package web

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"golang.org/x/net/idna"

	"depsolve/internal/redact"
)

const maxRedirects = 10

var errRedirect = errors.New("refused a redirect")

// hop is one of the addresses that a request passes through. Redirects are followed here, not by net/http,
// so that each goes at its own server's pace, and because net/http gives credentials to subdomains and other ports.
type hop struct {
	first, url *url.URL // first has the request's credentials
	redirects  int
}

// follow returns the hop that an answer redirects to, or nil if it is no redirect.
func (h *hop) follow(answer *http.Response) (*hop, error) {
	location := answer.Header.Get("Location")
	switch answer.StatusCode {
	case http.StatusMovedPermanently, http.StatusFound, http.StatusSeeOther,
		http.StatusTemporaryRedirect, http.StatusPermanentRedirect:
	default:
		return nil, nil
	}
	from := *h.url
	from.User = nil
	next, err := from.Parse(location)
	switch {
	case err != nil || location == "" || next.Host == "":
		return nil, fmt.Errorf("%w to %.200q, which is not a URL", errRedirect, location)
	case h.redirects == maxRedirects:
		return nil, fmt.Errorf("%w: there were more than %d", errRedirect, maxRedirects)
	case next.Scheme != "https" && (next.Scheme != "http" || from.Scheme == "https"):
		return nil, fmt.Errorf("%w to %s, which is not https", errRedirect, next)
	}
	return &hop{h.first, next, h.redirects + 1}, nil
}

// addHeaders gives a request the caller's headers, and the credentials that this hop may see.
func (h *hop) addHeaders(out *http.Request, header http.Header) {
	trusted := h.redirects == 0 || mayShareCredentials(h.first, h.url)
	for name, values := range header {
		if trusted {
			out.Header[name] = values
		} else if name != "Authorization" {
			out.Header[name] = []string{redact.Credentials(strings.Join(values, ", "))}
		}
	}
	user := h.url.User
	if trusted {
		user = cmp.Or(user, h.first.User)
	}
	if user != nil {
		password, _ := user.Password()
		out.SetBasicAuth(user.Username(), password)
	}
}

// mayShareCredentials allows the same origin, and a step up from http to https on the same or the usual ports.
func mayShareCredentials(from, to *url.URL) bool {
	a, b := originOf(from), originOf(to)
	isUpgrade := a.scheme == "http" && b.scheme == "https" && (a.port == b.port || a.port == "80" && b.port == "443")
	return a == b || a.host == b.host && isUpgrade
}

// origin is a server's scheme, host and port, each in its one spelling.
type origin struct{ scheme, host, port string }

func originOf(u *url.URL) origin {
	o := origin{u.Scheme, strings.TrimSuffix(strings.ToLower(u.Hostname()), "."), strings.TrimLeft(u.Port(), "0")}
	if address, err := netip.ParseAddr(o.host); err == nil {
		o.host = address.Unmap().String()
	} else if ascii, err := idna.Punycode.ToASCII(o.host); err == nil {
		o.host = ascii
	}
	if u.Port() == "" {
		o.port = "80"
		if u.Scheme == "https" {
			o.port = "443"
		}
	}
	return o
}

// ServerName returns the name under which the limits of a URL's server are remembered.
func ServerName(u *url.URL) string { return originOf(u).String() }

func (o origin) String() string { return o.scheme + " " + o.host + " " + o.port }

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}

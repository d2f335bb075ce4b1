package bundleconfig

import (
	"net/url"
	"strings"
	"time"

	"depsolve/internal/fault"
)

const fallbackSuffix = ".fallback_timeout"

// Mirror is a server that stands in for a source.
type Mirror struct {
	URL string // ends in a slash; may hold credentials
	// FallbackTimeout, unless zero, is how long the mirror has to accept a connection before it is passed over.
	FallbackTimeout time.Duration
	// Origin is the file or variable that names the mirror.
	Origin string
}

// Mirrors returns the mirrors for a source in the order to try them: `mirror.all`, then the one
// for its URL or else its host. The source itself is used when all of them are passed over.
func (c *Config) Mirrors(source string) []Mirror {
	var mirrors []Mirror
	if m, ok := c.mirror("mirror.all"); ok {
		mirrors = append(mirrors, m)
	}
	names := []string{withSlash(source)}
	if u, err := url.Parse(source); err == nil && u.Host != "" {
		u.User = nil
		names = append(names, withSlash(u.String()), u.Hostname())
	}
	for _, name := range names {
		if m, ok := c.mirror("mirror." + name); ok {
			return append(mirrors, m)
		}
	}
	return mirrors
}

func (c *Config) mirror(name string) (Mirror, bool) {
	address := c.String(name)
	if address == "" {
		return Mirror{}, false
	}
	m := Mirror{URL: withSlash(address), Origin: c.Origin(name)}
	if timeout := c.String(name + fallbackSuffix); timeout == "true" {
		m.FallbackTimeout = 100 * time.Millisecond
	} else {
		m.FallbackTimeout = time.Duration(max(leadingInt(timeout), 0)) * time.Second
	}
	return m, true
}

// Credentials returns what to send to a server, decoded: those in its URL, else the setting for
// the URL, else the one for its host. It returns nil when there are none.
func (c *Config) Credentials(source string) *url.Userinfo {
	u, err := url.Parse(source)
	if err != nil || u.Host == "" {
		return nil
	}
	if u.User != nil {
		return u.User
	}
	value := c.String(source)
	if value == "" {
		value = c.String(u.Hostname())
	}
	if value == "" {
		return nil
	}
	user, password, hasPassword := strings.Cut(value, ":")
	if !hasPassword {
		return url.User(unescape(user))
	}
	return url.UserPassword(unescape(user), unescape(password))
}

// CredentialsOrigin returns the file or variable from which Credentials takes them, or "" if it takes them from none.
func (c *Config) CredentialsOrigin(source string) string {
	u, err := url.Parse(source)
	switch {
	case err != nil || u.User != nil:
		return ""
	case c.String(source) != "":
		return c.Origin(source)
	}
	return c.Origin(u.Hostname())
}

// unescape decodes as CGI.unescape does, which is what Bundler applies before it sends.
func unescape(text string) string {
	if decoded, err := url.QueryUnescape(text); err == nil {
		return decoded
	}
	return text
}

// SSL is how servers are trusted, and how the client proves itself.
type SSL struct {
	CACert     string // a file or a folder of certificates to trust; absolute or empty
	ClientCert string // a PEM file with certificate and key; absolute or empty
	SkipVerify bool   // ssl_verify_mode is 0
}

// SSL returns the ssl_* settings.
func (c *Config) SSL() (SSL, error) {
	var s SSL
	if path := c.String("ssl_ca_cert"); path != "" {
		s.CACert = c.Expand(path)
	}
	if path := c.String("ssl_client_cert"); path != "" {
		s.ClientCert = c.Expand(path)
	}
	// Bundler reads any word as 0, which would turn verification off for a typing error.
	switch mode, _ := c.Lookup("ssl_verify_mode"); {
	case mode == "0":
		s.SkipVerify = true
	case mode != "" && leadingInt(mode) == 0:
		return s, fault.Input("ssl_verify_mode must be 0 or 1, but %s has %q", c.Origin("ssl_verify_mode"), mode)
	}
	return s, nil
}

// Retry is how often a failed request is repeated.
func (c *Config) Retry() int { return max(c.Int("retry", 3), 0) }

// Timeout is how long a server may stay silent, or 0 when unset.
func (c *Config) Timeout() time.Duration {
	return time.Duration(max(c.Int("timeout", 0), 0)) * time.Second
}

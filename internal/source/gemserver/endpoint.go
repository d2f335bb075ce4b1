package gemserver

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"net/url"

	"depsolve/internal/fault"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/redact"
	"depsolve/internal/web"
)

// endpoint is where a source's requests really go: the source itself or a mirror.
type endpoint struct {
	*web.Client
	base     string // with credentials; ends in a slash
	authHint string
	local    bool
	// source is the URL that a mirror stands in for, as the Gemfile spells it. It is empty without a mirror.
	source string
	// mirrorFrom and loginFrom say which settings chose the mirror and the credentials.
	mirrorFrom, loginFrom string
}

// connect chooses the mirror. Without probe it takes the first, and so uses no network.
func (s *Server) connect(probe bool) (*endpoint, error) {
	settings, err := s.pool.settings()
	if err != nil {
		return nil, err
	}
	client, config := s.pool.env.Web(settings), s.pool.config
	source := s.spelling
	address, mirrorFrom := source, ""
	for _, mirror := range config.Mirrors(address) {
		if mirror.FallbackTimeout == 0 || !probe || client.Offline() || answers(mirror) {
			address, mirrorFrom = mirror.URL, mirror.Origin
			break
		}
		s.pool.env.Report.Notef("The mirror %s does not answer, so it is not used", redact.URL(mirror.URL))
	}
	u, err := url.Parse(address)
	if err != nil {
		return nil, fault.Input("the gem source %s is not a valid URL", redact.URL(address)).
			WithHint("write special characters in a user name or password as %%XX")
	}
	inURL := u.User != nil
	u.User = config.Credentials(address)
	e := &endpoint{Client: client, base: u.String(), authHint: authHint(u, inURL), local: isFileURL(address)}
	e.mirrorFrom, e.loginFrom = mirrorFrom, cmp.Or(config.CredentialsOrigin(address), mirrorFrom, "the Gemfile")
	if address != source && !e.local {
		e.source = source
	}
	return e, nil
}

func answers(mirror bundleconfig.Mirror) bool {
	u, err := url.Parse(mirror.URL)
	if err != nil || u.Host == "" {
		return true
	}
	conn, err := net.DialTimeout("tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), u.Scheme)),
		mirror.FallbackTimeout)
	if err == nil {
		_ = conn.Close()
	}
	return err == nil
}

func authHint(u *url.URL, inURL bool) string {
	setThem := func(flag string) string {
		return fmt.Sprintf("\nset %s=USER:PASSWORD, or run `depsolve config %s%s USER:PASSWORD`",
			bundleconfig.Key(u.Hostname()), flag, u.Hostname())
	}
	switch {
	case inURL:
		return "the credentials in the source's URL were not accepted; correct them, or take them out" +
			setThem("--global ")
	case u.User != nil:
		// Only the project's own setting outranks the wrong credentials wherever they are.
		return "the credentials were not accepted" + setThem("")
	}
	return "the server may need credentials" + setThem("--global ")
}

func (e *endpoint) request(folder, file string) web.Request {
	req := web.Request{URL: e.base + folder + url.PathEscape(file), AuthHint: e.authHint}
	if e.source != "" {
		// A mirror such as gemstash picks its upstream by this header, so one URL has an answer for each source.
		req.Header, req.Variant = http.Header{"X-Gemfile-Source": {e.source}}, redact.URL(e.source)
	}
	return req
}

// unreadable reports an answer that arrived whole and makes no sense.
func unreadable(address string, err error) error {
	return fault.Outside("cannot read %s: %w", redact.URL(address), err)
}

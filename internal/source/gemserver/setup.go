package gemserver

import (
	"context"
	"net/url"

	"depsolve/internal/redact"
	"depsolve/internal/setup"
)

// Remote describes how the server is reached. It is tried by asking for one gem, which it need not have.
func (s *Server) Remote(gem string) (setup.Remote, error) {
	e, err := s.endpoint()
	if err != nil {
		return setup.Remote{}, err
	}
	settings, _ := s.pool.settings()
	remote := setup.Remote{Kind: "gem server", URL: s.url, Address: e.base, HTTP: &settings}
	if e.mirrorFrom != "" {
		remote.Settings = append(remote.Settings,
			setup.Setting{Name: setup.Mirror, Value: redact.URL(e.base), From: e.mirrorFrom})
	}
	if u, err := url.Parse(e.base); err == nil && !e.local {
		remote.Settings = append(remote.Settings, setup.Login(u.User, e.loginFrom))
	}
	remote.Try = func(ctx context.Context) (string, error) {
		releases, err := s.Releases(ctx, gem)
		switch {
		case e.local:
			return "can be read", err
		case !s.olderOnly.Load() && (len(releases) == 0 || !releases[0].Partial):
			return "answers with the compact index", err
		case s.api.failure.Load() == nil:
			return "answers with the dependency API", err
		}
		return "answers with the Marshal index", err
	}
	return remote, nil
}

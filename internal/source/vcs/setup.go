package vcs

import (
	"context"
	"net/url"

	"depsolve/internal/setup"
)

// Remote describes the repository. The program has its own settings for proxy and trust, which are not shown.
func (m *Mirror) Remote(loginFrom string) setup.Remote {
	remote := setup.Remote{Kind: m.System.Title() + " repository", URL: m.shown(), Address: m.URL}
	if u, err := url.Parse(m.URL); err == nil && m.URL != m.shown() {
		remote.Settings = []setup.Setting{setup.Login(u.User, loginFrom)}
	}
	remote.Try = func(ctx context.Context) (string, error) {
		_, err := m.Tags(ctx, false)
		return "answers", err
	}
	return remote
}

package cpan

import (
	"context"
	"errors"
	"net/url"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/redact"
	"depsolve/internal/setup"
	"depsolve/internal/source/netconfig"
	"depsolve/internal/web"
)

// Mirrors describes how each mirror is reached. origin says which setting names one.
func (s *Source) Mirrors(origin func(mirror string) string) []setup.Remote {
	var remotes []setup.Remote
	for _, mirror := range s.opts.Mirrors {
		remote := s.remote("CPAN mirror", mirror, origin(mirror))
		if origin(mirror) != "" {
			named := setup.Setting{Name: setup.Mirror, Value: remote.URL, From: origin(mirror)}
			remote.Settings = append([]setup.Setting{named}, remote.Settings...)
		}
		remote.Try = func(ctx context.Context) (string, error) {
			_, err := s.loadIndex(ctx, mirror)
			return "has an index", err
		}
		remotes = append(remotes, remote)
	}
	return remotes
}

// Remote describes how a release that the cpanfile gives by URL, repository or mirror is reached.
func (s *Source) Remote(ctx context.Context, source model.Source, archive string) setup.Remote {
	const origin = "the cpanfile"
	address := s.reach(source.Location)
	if source.Kind == model.SourceGit {
		return s.git.Repo(address).Remote(ctx, origin)
	}
	if source.Kind == model.SourceCPAN {
		address = fileURL(strings.TrimRight(address, "/"), archive)
	}
	remote := s.remote("release", address, origin)
	remote.Try = func(ctx context.Context) (string, error) {
		// A file that is too large for one byte is there, and need not be downloaded.
		_, err := s.web.Get(ctx, request(address, 1))
		if errors.Is(err, web.ErrTooLarge) {
			err = nil
		}
		return "is there", err
	}
	return remote
}

func (s *Source) remote(kind, address, origin string) setup.Remote {
	settings := netconfig.ForOthers(s.env.Scope)
	remote := setup.Remote{Kind: kind, URL: redact.URL(address), Address: address, HTTP: &settings}
	if u, err := url.Parse(address); err == nil && u.Scheme != "file" {
		remote.Settings = []setup.Setting{setup.Login(u.User, origin)}
	}
	return remote
}

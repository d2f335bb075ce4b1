package gemsource

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/setup"
)

// Describe says how each server and repository is reached.
func (s *Sources) Describe(ctx context.Context) ([]setup.Remote, error) {
	var remotes []setup.Remote
	for _, url := range s.remotes {
		remote, err := s.Server(url).Remote(s.sampleGem(url))
		if err != nil {
			return remotes, err
		}
		remotes = append(remotes, remote)
	}
	for _, source := range slices.Backward(s.all) {
		if _, isLocal := s.Local(source); source.Kind != model.SourceGit || isLocal {
			continue
		}
		url := s.gitURL(source)
		loginFrom := "the Gemfile"
		if declared := s.Declared(source); declared != nil {
			loginFrom = cmp.Or(s.config.CredentialsOrigin(strings.TrimSuffix(declared.Location, "/")), loginFrom)
		}
		remotes = append(remotes, s.git.Repo(url).Remote(ctx, loginFrom))
	}
	return remotes, nil
}

// sampleGem returns a gem that a lock would ask this server for, so that it learns of no other source's names.
func (s *Sources) sampleGem(url string) string {
	for _, requirement := range s.gemfile.Manifest().Requirements {
		source := cmp.Or(requirement.Source, s.Global())
		isServed := func(remote string) bool { return s.Server(remote).URL() == url }
		if source.Kind == model.SourceRubygems && slices.ContainsFunc(strings.Fields(source.Location), isServed) {
			return requirement.Name
		}
	}
	return "bundler"
}

package shardsource

import (
	"context"

	"depsolve/internal/model"
	"depsolve/internal/setup"
	"depsolve/internal/source/vcs"
)

// Remote describes how a source's repository is reached.
func (s *Sources) Remote(ctx context.Context, source model.Source) setup.Remote {
	const loginFrom = "the dependency's URL"
	repo := s.repository("", source)
	if both, ok := repo.(withNativeMirror); ok {
		repo = both.own
	}
	if mirror, ok := repo.(*vcs.Mirror); ok {
		return mirror.Remote(loginFrom)
	}
	return repo.(gitRepository).Remote(ctx, loginFrom)
}

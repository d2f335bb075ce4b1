package perl

import (
	"context"

	"depsolve/internal/install"
	"depsolve/internal/model"
)

// Push implements install.Pusher.
func (p *project) Push(ctx context.Context, g *model.Graph) ([]install.Upload, error) {
	w, err := p.walkForHost(g)
	if err != nil {
		return nil, err
	}
	return p.installer(p.source).Push(ctx, w.tree(p.wantedRoots()))
}

package perl

import (
	"context"

	"depsolve/internal/install"
	"depsolve/internal/model"
)

// Inspect implements install.Inspector.
func (p *project) Inspect(ctx context.Context, g *model.Graph) ([]install.Inspection, error) {
	w, err := p.walkForHost(g)
	if err != nil {
		return nil, err
	}
	return p.installer(p.source).Inspect(ctx, w.tree(p.wantedRoots()))
}

package ruby

import (
	"context"

	"depsolve/internal/install"
	"depsolve/internal/model"
)

// Inspect implements install.Inspector.
func (p *project) Inspect(ctx context.Context, g *model.Graph) ([]install.Inspection, error) {
	return p.Gems(ctx, g).Inspect(ctx, g)
}

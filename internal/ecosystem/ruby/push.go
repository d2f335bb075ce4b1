package ruby

import (
	"context"

	"depsolve/internal/install"
	"depsolve/internal/model"
)

// Push implements install.Pusher.
func (p *project) Push(ctx context.Context, g *model.Graph) ([]install.Upload, error) {
	return p.Gems(ctx, g).Push(ctx, g)
}

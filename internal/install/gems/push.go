package gems

import (
	"context"
	"slices"

	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/paths"
)

// Push implements install.Pusher.
func (i *Installer) Push(ctx context.Context, g *model.Graph) ([]install.Upload, error) {
	in, wanted, err := i.openAndChoose(ctx, install.Request{Graph: g})
	if err != nil {
		return nil, err
	}
	built := slices.DeleteFunc(slices.Clone(wanted), func(g *gem) bool {
		_, inHome := paths.Relative(in.home.dir, g.dir)
		return !g.present || g.inPlace || !inHome || len(g.stub.Extensions) == 0
	})
	uploads := make([]install.Upload, len(built))
	err = par.Range(ctx, len(built), install.MaxUploads, func(ctx context.Context, i int) error {
		b, err := in.installedBuild(ctx, built[i])
		if err == nil {
			err = in.nameBuild(built[i], b)
		}
		if err == nil {
			uploads[i], err = in.buildCache().Push(ctx, b.cached)
		}
		uploads[i].Item = built[i].item()
		return err
	})
	return uploads, err
}

// installedBuild returns as much of an installed gem's build as names it.
func (in *installation) installedBuild(ctx context.Context, g *gem) (*build, error) {
	if g.Source.Kind != model.SourceGit {
		u, err := in.fetchInstalled(ctx, g)
		if err != nil {
			return nil, err
		}
		return &build{contents: u.contents, digest: u.digest}, nil
	}
	e, err := in.openExport(ctx, []*gem{g})
	if err != nil {
		return nil, err
	}
	digest, err := e.buildDigest(g)
	return &build{contents: e.gems[g.Name].contents, digest: digest}, err
}

package dists

import (
	"context"
	"slices"

	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/par"
)

// Push does for a Graph what install.Pusher describes.
func (i *Installer) Push(ctx context.Context, g *model.Graph) ([]install.Upload, error) {
	r, err := i.survey(separate(g), nil, nil)
	if err != nil {
		return nil, err
	}
	packages := r.graph.Packages
	uploads := make([]install.Upload, len(packages))
	err = par.Range(ctx, len(packages), install.MaxUploads, func(ctx context.Context, i int) error {
		pkg := &packages[i]
		if r.local.current[pkg.Name] == nil {
			return nil
		}
		img, _, err := r.imageWithoutBuild(ctx, pkg)
		if err != nil || img != nil && !img.built {
			return err
		}
		rel, err := r.identify(ctx, pkg)
		if err == nil {
			uploads[i], err = r.builds().Push(ctx, r.buildOf(rel))
		}
		uploads[i].Item = install.Item{Name: plainName(pkg.Name), Version: pkg.Version}
		return err
	})
	return slices.DeleteFunc(uploads, func(u install.Upload) bool { return u.Outcome == "" }), err
}

package dists

import (
	"context"
	"fmt"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/source/cpan"
)

// Configure runs a release's real configure step and returns what that requires for building and running. The
// answer is cached. When the step has to run, prepare is called first, to put its configure requirements in local/.
func (i *Installer) Configure(
	ctx context.Context, pkg *model.Package, prepare func() error,
) ([]model.Dependency, error) {
	r, err := i.survey(&model.Graph{}, nil, nil)
	if err != nil {
		return nil, err
	}
	rel, err := r.identify(ctx, pkg)
	if err != nil {
		return nil, err
	}
	key := cache.Key{Kind: "perl-configured", Name: fmt.Sprintf("%q", r.buildIdentity(rel))}
	if kept, ok := cache.ReadJSON[[]model.Dependency](r.Cache, key); ok {
		return kept, nil
	}
	if r.NoExec {
		return nil, fault.Input("%s cannot be configured without running its build script", folderName(pkg)).
			WithHint("leave out --no-exec or --configure")
	}
	if err := prepare(); err != nil {
		return nil, err
	}
	b := &build{run: r, pkg: pkg}
	if b.src, err = r.unpack(ctx, pkg); err != nil {
		return nil, err
	}
	finish, err := b.start(rel)
	if err != nil {
		return nil, err
	}
	defer finish()
	script, err := b.configure(ctx)
	if err != nil {
		return nil, b.failure(ctx, err)
	}
	edges := cpan.Edges(b.configured(script).prereqs, cpanmeta.Build, cpanmeta.Runtime)
	cache.WriteJSON(r.Cache, key, edges)
	return edges, nil
}

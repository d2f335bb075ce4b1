package dists

import (
	"cmp"
	"context"
	"slices"

	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/progress"
)

// buildAll runs the real builds, each once all that it depends on is in local/.
func (r *run) buildAll(ctx context.Context, names []string, task progress.Task) error {
	if len(names) == 0 {
		return nil
	}
	// Copies of core modules go first, since placing one has to wait for the builds under way.
	slices.SortStableFunc(names, func(a, b string) int { return r.urgency(b) - r.urgency(a) })
	return install.Run(ctx, names, install.NeedsOf(r.graph), r.Jobs, func(ctx context.Context, name string) error {
		return r.buildAndPut(ctx, r.packages[name], task)
	})
}

// urgency is 1 for a distribution that replaces a core module, and 0 for any other.
func (r *run) urgency(name string) int {
	for _, module := range r.packages[name].Provides {
		if _, core := r.core.Modules[module.Name]; core {
			return 1
		}
	}
	return 0
}

func (r *run) buildAndPut(ctx context.Context, pkg *model.Package, task progress.Task) error {
	r.toolchain.RLock()
	img, err := r.builtImage(ctx, pkg)
	r.toolchain.RUnlock()
	if img == nil {
		return cmp.Or(err, install.SkipDependents)
	}
	r.images.Store(pkg.Name, img)
	if complete, err := r.check(pkg, img.Needs); !complete {
		return cmp.Or(err, install.SkipDependents)
	}
	// Any build may load a core module, and half of a new copy over the old one would crash it.
	if r.urgency(pkg.Name) > 0 {
		r.toolchain.Lock()
		defer r.toolchain.Unlock()
	}
	if err := r.local.remove(r.outdated[pkg.Name]...); err != nil {
		return err
	}
	// This is good enough for the builds that are still to come; settle has the last word.
	return r.put(pkg, task, func(key string, taken bool) bool { return taken && r.chosen[moduleOf(key)] != pkg.Name })
}

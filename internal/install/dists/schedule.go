package dists

import (
	"context"
	"errors"
	"slices"
	"sync"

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
	needs := install.NeedsOf(r.graph)
	var waiting sync.Map // those held up by a gap
	err := install.Run(ctx, names, needs, r.Jobs, func(ctx context.Context, name string) error {
		pkg, held := r.packages[name], false
		waiting.Range(func(blocked, _ any) bool {
			held = reaches(needs, name, blocked.(string))
			return !held
		})
		err := errGaps
		if !held {
			err = r.buildAndPut(ctx, pkg, task)
		}
		if errors.Is(err, errGaps) {
			waiting.Store(name, true)
			return nil
		}
		return err
	})
	if err == nil && len(r.gaps) > 0 {
		return errGaps
	}
	return err
}

func reaches(needs install.Needs, from, to string) bool {
	seen := map[string]bool{from: true}
	for queue := []string{from}; len(queue) > 0; queue = queue[1:] {
		for _, name := range needs(queue[0]) {
			if !seen[name] {
				seen[name], queue = true, append(queue, name)
			}
		}
	}
	return seen[to]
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
	if err != nil {
		return err
	}
	r.images.Store(pkg.Name, img)
	if complete, err := r.check(pkg, img.Needs); err != nil {
		return err
	} else if !complete {
		return errGaps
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

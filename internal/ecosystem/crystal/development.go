package crystal

import (
	"context"
	"slices"
	"strings"

	"depsolve/internal/install/shards"
	"depsolve/internal/model"
	"depsolve/internal/version/shardver"
)

// wantedRoots returns the dependencies that this run installs.
func (p *Project) wantedRoots() []root {
	return slices.DeleteFunc(slices.Clone(p.roots), func(r root) bool {
		return p.WithoutDevelopment && r.group == shards.GroupDevelopment
	})
}

// resolveWithoutDevelopment is resolve for a run that leaves the development shards out, and so may have no
// access to their repositories. Unlike Shards it keeps them in the lock, and locks them too if it has to solve and can.
func (p *Project) resolveWithoutDevelopment(ctx context.Context, req model.Request) (model.Resolution, error) {
	if !req.MustSolve() {
		if kept, err := p.keepWithoutDevelopment(ctx, req.Locked); kept.Graph != nil || err != nil {
			return kept, err
		}
	}
	whole, cause := p.resolve(ctx, req, p.roots)
	if cause == nil || ctx.Err() != nil {
		return whole, cause
	}
	partial, err := p.resolve(ctx, req, p.wantedRoots())
	if err != nil {
		return partial, err
	}
	if req.Locked != nil {
		chosen := partial.Graph.ByName()
		for _, pkg := range req.Locked.Packages {
			// A commit of a 1.0 lock has no version until it is read, so it cannot be written.
			if chosen[pkg.Name] == nil && shardver.Base(pkg.Version) != "" {
				partial.Graph.Packages = append(partial.Graph.Packages, pkg)
			}
		}
		partial.Graph.Finish()
	}
	partial.Notes.Warnf("the lock's development dependencies were not updated, since locking them failed: %s",
		strings.Join(strings.Fields(cause.Error()), " "))
	return partial, nil
}

// keepWithoutDevelopment returns the lock if it meets the other dependencies, and otherwise no Graph.
func (p *Project) keepWithoutDevelopment(ctx context.Context, lock *model.Graph) (model.Resolution, error) {
	// What is at hand may be enough to check the whole lock, and to learn all its edges.
	whole := p.newLockWalk(ctx, lock, nil)
	defer whole.stop()
	whole.sources = p.Sources.AtHand()
	if whole.walk(p.roots) == nil && len(whole.unmet) == 0 {
		return model.Resolution{Graph: whole.graph(), Notes: whole.notes}, nil
	}
	w := p.newLockWalk(ctx, lock, nil)
	defer w.stop()
	if err := w.walk(p.wantedRoots()); err != nil || len(w.unmet) > 0 {
		return model.Resolution{}, err
	}
	if len(whole.unmet) > 0 {
		w.notes.Notef("The lock's development dependencies were not updated, although %s", whole.unmet[0])
	}
	return model.Resolution{Graph: w.asLocked(), Notes: w.notes}, nil
}

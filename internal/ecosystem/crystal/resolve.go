package crystal

import (
	"context"
	"errors"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/version/shardver"
)

// Solve implements ecosystem.Project.
func (p *Project) Solve(ctx context.Context, req model.Request) (model.Resolution, error) {
	var resolution model.Resolution
	var err error
	if len(p.wantedRoots()) < len(p.roots) {
		resolution, err = p.resolveWithoutDevelopment(ctx, req)
	} else {
		resolution, err = p.resolve(ctx, req, p.roots)
	}
	if err != nil {
		return ecosystem.Unsolved(err, resolution.Notes)
	}
	keepChecksums(resolution.Graph, req.Locked)
	keepChecksums(resolution.Graph, req.Theirs)
	return resolution, nil
}

// keepChecksums gives the packages that have not moved the digests of their vendored archives.
func keepChecksums(g, locked *model.Graph) {
	if locked == nil {
		return
	}
	byName := g.ByName()
	for _, old := range locked.Packages {
		for _, pkg := range byName[old.Name] {
			if pkg.Checksum == "" && pkg.Version == old.Version && pkg.Source == old.Source {
				pkg.Checksum = old.Checksum
			}
		}
	}
}

// resolve returns the part of the lock that the roots lead to, if that meets the request, and otherwise solves.
func (p *Project) resolve(ctx context.Context, req model.Request, roots []root) (model.Resolution, error) {
	former, update := req.Locked, req.Update
	// Shards' own update forgets the locked versions that it frees. One with --minor or --patch must keep them,
	// since they say how far it may go.
	forgets := update.WithDependencies && update.Level == model.Major
	freesNamed := update.WithDependencies && len(update.Names) > 0 && former != nil
	// Shards frees only what nothing else leads to, which the walk finds out.
	req.Update.Dependencies = nil
	if update.All && forgets {
		req.Locks = model.Locks{}
	}
	if req.MustSolve() && !freesNamed {
		return p.solve(ctx, req, roots, former)
	}
	w := p.newLockWalk(ctx, former, update.Names)
	err := w.walk(roots)
	w.stop()
	switch {
	case err != nil:
		return model.Resolution{}, err
	case len(w.unmet) == 0 && !freesNamed:
		return model.Resolution{Graph: w.graph(), Notes: w.notes}, nil
	case w.moved:
		// A shard keeps its version when its source changes, so what the walk did not reach is not free.
	case freesNamed && !forgets:
		req.Update.Names = slices.Concat(update.Names, w.unreached())
	default:
		// As in Shards, what only an unmet requirement led to is free to move.
		req.Locked, req.Update.Names = w.graph(), nil
	}
	resolution, err := p.solve(ctx, req, roots, former)
	resolution.Notes = append(w.notes, resolution.Notes...)
	return resolution, err
}

// solve first keeps to Shards' rule that a range allows only releases, so that both find the same
// solution. Only if there is none may a branch, tag or commit meet the ranges that its version is in.
func (p *Project) solve(
	ctx context.Context, req model.Request, roots []root, former *model.Graph,
) (model.Resolution, error) {
	ahead := par.NewPrefetcher[shardyml.Dependency](ctx)
	defer ahead.Stop()
	if !req.Trial && len(roots) > 0 {
		par.Ahead(ahead, func(ctx context.Context) (string, error) { return p.Compiler.Version(ctx), nil })
	}
	c := newCatalog(p, req, roots, ahead)
	found, err := c.solveWithoutCycles(ctx)
	if _, failed := errors.AsType[*model.Conflict](err); failed && c.hasRefs() {
		c.refsInRanges = true
		found, err = c.solveWithoutCycles(ctx)
	}
	if conflict, failed := errors.AsType[*model.Conflict](err); failed {
		return model.Resolution{}, c.explain(ctx, *conflict)
	}
	if err != nil {
		return model.Resolution{}, err
	}
	resolution := model.Resolution{Graph: found.graph, Solved: true}
	if !req.Trial {
		resolution.Notes = append(found.notes, c.remarks(ctx, found, former)...)
	}
	return resolution, nil
}

func checkName(r shardsource.Release) error {
	if r.Spec == nil || r.Spec.Name == r.Name {
		return nil
	}
	return fault.Unmet("the dependency %s is a shard named %s (%s, version %s)",
		r.Name, r.Spec.Name, shardsource.Origin(r.Source), shardver.Short(r.Version)).
		WithHint("a dependency's key must be the shard's own name: write %s in place of %s", r.Spec.Name, r.Name)
}

package crystal

import (
	"context"
	"errors"
	"slices"
	"strings"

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
	resolution, err := p.keepOrSolve(ctx, req)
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

// keepOrSolve returns the part of the lock that the manifest leads to, if that meets the request, and otherwise solves.
func (p *Project) keepOrSolve(ctx context.Context, req model.Request) (model.Resolution, error) {
	var freed []string
	if req.Update.WithDependencies && len(req.Update.Names) > 0 && req.Locked != nil {
		freed = req.Update.Names
	} else if req.MustSolve() {
		return p.solve(ctx, req, nil)
	}
	s := p.newSurvey(ctx, req.Locked, freed)
	err := s.walk(p.roots)
	s.stop()
	if err != nil {
		return model.Resolution{}, err
	}
	if len(s.unmet) == 0 && freed == nil {
		return model.Resolution{Graph: s.graph(), Notes: s.notes}, nil
	}
	// As in Shards, what only an unmet requirement led to is free to move.
	if !s.moved {
		req.Locked, req.Update.Names = s.graph(), nil
	}
	return p.solve(ctx, req, s.notes)
}

// solve first keeps to Shards' rule that a range allows only releases, so that both find the same
// solution. Only if there is none may a branch, tag or commit meet the ranges that its version is in.
func (p *Project) solve(ctx context.Context, req model.Request, notes model.Notes) (model.Resolution, error) {
	ahead := par.NewPrefetcher[shardyml.Dependency](ctx)
	defer ahead.Stop()
	if !req.Trial && len(p.roots) > 0 {
		par.Ahead(ahead, func(ctx context.Context) (string, error) { return p.Compiler.Version(ctx), nil })
	}
	c := newCatalog(p, req, ahead)
	for {
		releases, solverNotes, err := c.solve(ctx)
		if _, conflict := errors.AsType[*model.Conflict](err); conflict && !c.refsInRanges && c.hasRefs() {
			c.refsInRanges = true
			continue
		}
		if errors.Is(err, errOtherSource) {
			continue
		}
		if err != nil {
			return model.Resolution{Notes: notes}, err
		}
		g, err := p.graphOf(releases)
		if err == nil && !req.Trial {
			notes = slices.Concat(notes, solverNotes, c.remarks(ctx, releases))
		}
		return model.Resolution{Graph: g, Solved: true, Notes: notes}, err
	}
}

// graphOf returns the Graph of a solution, unless Shards would refuse it.
func (p *Project) graphOf(releases []shardsource.Release) (*model.Graph, error) {
	g := p.newGraph()
	for _, release := range releases {
		if err := checkName(release); err != nil {
			return nil, err
		}
		g.Packages = append(g.Packages, p.newPackage(release))
	}
	g.Finish()
	if cycle := strings.Join(findCycle(g), " -> "); cycle != "" {
		return nil, fault.Unmet("these shards depend on each other, which Shards does not allow: %s", cycle).
			WithHint("require a version of one of them that is not in the cycle")
	}
	return g, nil
}

func checkName(r shardsource.Release) error {
	if r.Spec == nil || r.Spec.Name == r.Name {
		return nil
	}
	return fault.Unmet("the dependency %s is a shard named %s (%s, version %s)",
		r.Name, r.Spec.Name, shardsource.Origin(r.Source), shardver.Short(r.Version)).
		WithHint("a dependency's key must be the shard's own name: write %s in place of %s", r.Spec.Name, r.Name)
}

// findCycle returns a path in g that ends where it starts, or nil.
func findCycle(g *model.Graph) []string {
	byName, done := g.ByName(), map[string]bool{}
	var path []string
	var visit func(name string) []string
	visit = func(name string) []string {
		if finished, seen := done[name]; finished {
			return nil
		} else if seen {
			return append(path[slices.Index(path, name):], name)
		}
		done[name], path = false, append(path, name)
		for _, d := range byName[name][0].Dependencies {
			if cycle := visit(d.Name); cycle != nil {
				return cycle
			}
		}
		done[name], path = true, path[:len(path)-1]
		return nil
	}
	for _, pkg := range g.Packages {
		if cycle := visit(pkg.Name); cycle != nil {
			return cycle
		}
	}
	return nil
}

// remarks says what is odd about a solution.
func (c *catalog) remarks(ctx context.Context, releases []shardsource.Release) (notes model.Notes) {
	if c.refsInRanges {
		notes.Notef("A branch, tag or commit was taken to meet a version range; " +
			"Shards accepts that in a lock, but would not have chosen it")
	}
	for _, r := range releases {
		name := r.Name + " " + shardver.Short(r.Version)
		if old := c.pin(r.Name); old != nil {
			from, to := shardsource.Origin(old.Source), shardsource.Origin(r.Source)
			otherCommit := old.Source.Revision != "" && old.Source.Revision != r.Source.Revision
			if from != to {
				notes.Warnf("%s now comes from %s, in place of %s", r.Name, to, from)
			} else if old.Version == r.Version && otherCommit {
				notes.Warnf("the tag of %s has moved from commit %.12s to %.12s",
					name, old.Source.Revision, r.Source.Revision)
			}
		}
		if r.Spec == nil {
			notes.Warnf("%s has no %s", name, shardyml.FileName)
			continue
		}
		if shardver.Compare(r.Version, r.Spec.Version) != 0 {
			notes.Warnf("%s calls itself version %s in its %s", name, r.Spec.Version, shardyml.FileName)
		}
		if warning := c.Compiler.Mismatch(ctx, name, r.Spec.Crystal); warning != "" {
			notes.Warnf("%s", warning)
		}
	}
	return notes
}

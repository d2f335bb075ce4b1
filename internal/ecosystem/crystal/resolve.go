package crystal

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/lockfile/shardlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/version/shardver"
)

func (p *Project) Resolve(ctx context.Context, req model.Request) (*model.Graph, error) {
	g, err := p.choose(ctx, req)
	if err == nil {
		keepChecksums(g, req.Locked)
		keepChecksums(g, req.Theirs)
	}
	return g, err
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

func (p *Project) choose(ctx context.Context, req model.Request) (*model.Graph, error) {
	if req.Frozen {
		return p.verify(ctx, req)
	}
	var freed []string
	if p.asShards && len(req.Update.Names) > 0 && req.Locked != nil {
		freed = req.Update.Names
	} else if req.MustSolve() {
		return p.solve(ctx, req)
	}
	s, err := p.survey(ctx, req.Locked, p.roots, freed, false)
	if err != nil {
		return nil, err
	}
	if len(s.unmet) == 0 && freed == nil {
		return s.graph(), nil
	}
	// As in Shards, what only an unmet requirement led to is free to move.
	if !s.moved {
		req.Locked, req.Update.Names = s.graph(), nil
	}
	return p.solve(ctx, req)
}

// verify returns the lock with its edges, if it is just what the manifest needs.
func (p *Project) verify(ctx context.Context, req model.Request) (*model.Graph, error) {
	lock := req.Locked
	if lock == nil {
		return nil, stale([]string{"it does not exist"}, nil)
	}
	// `shards install --without-development` writes a lock without the development shards,
	// and a production build may have no access to their repositories.
	roots := p.wantedRoots()
	s, err := p.survey(ctx, lock, roots, nil, true)
	if err != nil {
		return nil, err
	}
	reasons, g := s.unmet, s.graph()
	seen := map[string]bool{}
	for _, pkg := range lock.Packages {
		_, reached := s.reached[pkg.Name]
		switch {
		case seen[pkg.Name]:
			reasons = append(reasons, pkg.Name+" is locked twice")
		case reached || len(s.unmet) > 0:
		case len(roots) < len(p.roots):
			g.Packages = append(g.Packages, pkg)
		case !p.asShards:
			reasons = append(reasons, fmt.Sprintf("%s %s is locked, but nothing requires it", pkg.Name, shardver.Short(pkg.Version)))
		}
		seen[pkg.Name] = true
	}
	if len(reasons) > 0 && req.Trial() {
		return nil, stale(reasons, s.asLocked(ctx))
	} else if len(reasons) > 0 {
		return nil, stale(reasons, nil)
	}
	g.Finish()
	return g, nil
}

func stale(reasons []string, known *model.Graph) error {
	return fault.No("%w", &model.Stale{Lock: shardlock.FileName, Reasons: slices.Compact(reasons), Known: known}).
		WithHint("run `depsolve lock`, and commit the result")
}

// solve first keeps to Shards' rule that a range allows only releases, so that both find the same
// solution. Only if there is none may a branch, tag or commit meet the ranges that its version is in.
func (p *Project) solve(ctx context.Context, req model.Request) (*model.Graph, error) {
	tasks := newTasks(ctx)
	defer tasks.stop()
	if !req.Trial() && len(p.roots) > 0 {
		start(tasks, func(ctx context.Context) (string, error) { return p.installer.Compiler.Version(ctx), nil })
	}
	c := newCatalog(p, req, tasks)
	for {
		releases, notes, err := c.solve(ctx)
		if _, conflict := errors.AsType[*model.Conflict](err); conflict && !c.refsInRanges && c.hasRefs() {
			c.refsInRanges = true
			continue
		}
		if errors.Is(err, errOtherSource) {
			continue
		}
		if err != nil {
			return nil, err
		}
		g := p.newGraph()
		for _, release := range releases {
			if err := checkName(release); err != nil {
				return nil, err
			}
			g.Packages = append(g.Packages, p.newPackage(release))
		}
		g.Finish()
		if cycle := findCycle(g); cycle != nil {
			return nil, fault.No("these shards depend on each other, which Shards does not allow: %s", strings.Join(cycle, " -> ")).
				WithHint("require a version of one of them that is not in the cycle")
		}
		if !req.Trial() {
			c.remark(ctx, releases, notes)
		}
		return g, nil
	}
}

func checkName(r shardsource.Release) error {
	if r.Spec == nil || r.Spec.Name == r.Name {
		return nil
	}
	return fault.No("the dependency %s is a shard named %s (%s, version %s)", r.Name, r.Spec.Name, shardsource.Origin(r.Source), shardver.Short(r.Version)).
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

// remark tells the user what is odd about a solution.
func (c *catalog) remark(ctx context.Context, releases []shardsource.Release, notes []string) {
	for _, note := range notes {
		c.report.Notef("%s", note)
	}
	if c.refsInRanges {
		c.report.Notef("A branch, tag or commit was taken to meet a version range; Shards accepts that in a lock, but would not have chosen it")
	}
	for _, r := range releases {
		name := r.Name + " " + shardver.Short(r.Version)
		if old := c.pin(r.Name); old != nil && shardsource.Origin(old.Source) != shardsource.Origin(r.Source) {
			c.report.Warnf("%s now comes from %s, in place of %s", r.Name, shardsource.Origin(r.Source), shardsource.Origin(old.Source))
		} else if old != nil && old.Version == r.Version && old.Source.Revision != "" && old.Source.Revision != r.Source.Revision {
			c.report.Warnf("the tag of %s has moved from commit %.12s to %.12s", name, old.Source.Revision, r.Source.Revision)
		}
		if r.Spec == nil {
			c.report.Warnf("%s has no %s", name, shardyml.FileName)
			continue
		}
		if shardver.Compare(r.Version, r.Spec.Version) != 0 {
			c.report.Warnf("%s calls itself version %s in its %s", name, r.Spec.Version, shardyml.FileName)
		}
		c.installer.Compiler.Check(ctx, c.report, name, r.Spec.Crystal)
	}
}

package perl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/resolve"
	"depsolve/internal/source/cpan"
)

// solve locks every group, whichever are installed. Only if that cannot be done does it settle
// for the groups that this run wants, as Carton always does.
func (p *project) solve(
	ctx context.Context, core *perlhost.Core, req model.Request, locked []model.Package, revised revisions,
) ([]model.Package, model.Notes, error) {
	theirs, _ := p.lockedPackages(req.Theirs)
	before := newReleaseSet(p.declared, slices.Concat(locked, theirs))
	unlocked := func(r root) bool { return !r.wanted && before.find(r.Module, r.versions) == nil }
	roots := slices.DeleteFunc(slices.Clone(p.roots), func(r root) bool { return r.optional && unlocked(r) })

	packages, notes, err := p.solveFor(ctx, core, req, before, roots, revised)
	firstErr := err
	// What the lock has for the other groups still stays, if it can.
	for _, fewer := range [][]root{slices.DeleteFunc(slices.Clone(roots), unlocked), p.wantedRoots()} {
		unsolvable := err != nil && fault.KindOf(err) == fault.KindUnmet
		if unsolvable && !req.Trial && len(fewer) < len(roots) {
			roots = fewer
			packages, notes, err = p.solveFor(ctx, core, req, before, roots, revised)
		}
	}
	if err == nil && firstErr != nil {
		notes.Warnf("the groups that this run leaves out are not all locked: %v", firstErr)
	}
	if err != nil || req.Update.All {
		return packages, notes, err
	}
	named := func(pkg model.Package) bool { return updating(req, pkg.Name) }
	return append(packages, slices.DeleteFunc(leftovers(before, packages, p.rootModules()), named)...), notes, nil
}

// leftovers returns the locked releases that nothing led to and that are in nothing's way. They may
// serve another system, or a requirement that only configuring reveals.
func leftovers(before *releaseSet, chosen []model.Package, roots []string) []model.Package {
	names, modules := map[string]bool{}, map[string]bool{}
	for _, pkg := range chosen {
		names[pkg.Name] = true
		for _, m := range pkg.Provides {
			modules[m.Name] = true
		}
		for _, d := range pkg.Dependencies {
			modules[d.Module] = true
		}
	}
	var kept []model.Package
	reached := before.reach(roots)
	for i := range slices.Backward(before.packages) {
		pkg := &before.packages[i]
		inTheWay := names[pkg.Name] ||
			slices.ContainsFunc(pkg.Provides, func(m model.Module) bool { return modules[m.Name] })
		if !reached[pkg] && !inTheWay {
			names[pkg.Name] = true
			kept = append(kept, *pkg)
		}
	}
	return kept
}

// solveFor runs the solver until its answer has no gap. The constraints on modules that nothing
// brings in (conflicts, and core modules that a release would replace) are added once they are
// broken, since stating them all would cost a request for each core module.
func (p *project) solveFor(
	ctx context.Context, core *perlhost.Core, req model.Request, before *releaseSet, roots []root,
	revised revisions,
) ([]model.Package, model.Notes, error) {
	c := newCatalog(ctx, p, core, req, before)
	c.revised = revised
	defer c.crawler.Stop()
	roots = slices.DeleteFunc(slices.Clone(roots), func(r root) bool { return r.Module == perlName })
	problem := resolve.Problem{
		Manifest: filepath.Base(p.file.Path), Source: c, Request: req,
		Compare: compareVersions, Prefetch: c.crawler.visit, Widen: c.widen,
	}
	for _, r := range roots {
		problem.Roots = append(problem.Roots, c.rootRequirement(r))
	}
	if err := c.prepare(ctx, roots, &problem); err != nil {
		return nil, nil, err
	}
	for {
		c.changed = false
		solution, err := resolve.Resolve(ctx, problem)
		if conflict, ok := errors.AsType[*model.Conflict](err); ok {
			if c.changed {
				continue
			}
			conflict.Hint = c.conflictHint()
		}
		if err != nil {
			return nil, nil, err
		}
		if wider, err := c.widen(ctx, c.heldBack(solution)); err != nil {
			return nil, nil, err
		} else if wider {
			continue
		}
		releases := c.chosen(solution)
		chosen := make([]model.Package, len(releases))
		for i, r := range releases {
			if chosen[i], err = c.toLock(ctx, r); err != nil {
				return nil, nil, err
			}
		}
		set := newReleaseSet(c.declared, chosen)
		for i, r := range releases {
			if !r.locked || r.optional != nil {
				chosen[i].Dependencies = c.withOptional(r, set)
			}
		}
		if c.constrain(&problem, chosen, roots) {
			continue
		}
		return chosen, append(c.notes(solution), c.incompletenessNotes(releases)...), nil
	}
}

// chosen returns a solution's releases. One may have been chosen twice: for its distribution, and beside it.
func (c *catalog) chosen(solution *resolve.Solution) (releases []*release) {
	for _, choice := range solution.Choices {
		r := c.dists[choice.Name].releases[choice.Candidate]
		if !slices.ContainsFunc(releases, func(other *release) bool { return sameRelease(&other.pkg, &r.pkg) }) {
			releases = append(releases, r)
		}
	}
	return releases
}

// heldBack names the distributions being updated that fell back to their locked release, although
// the history may have one between that and the indexed one.
func (c *catalog) heldBack(solution *resolve.Solution) (names []string) {
	for _, choice := range solution.Choices {
		d := c.dists[choice.Name]
		r := d.releases[choice.Candidate]
		fellBack := r.locked && !r.indexed && !r.pinned
		if fellBack && updating(c.request, d.name) && d.newestIndexed() != nil {
			names = append(names, d.name)
		}
	}
	return names
}

// toLock returns a release as it is to be locked. Updating everything also brings the checksums that a snapshot lacks.
func (c *catalog) toLock(ctx context.Context, r *release) (model.Package, error) {
	pkg := r.pkg
	canAddChecksum := pkg.Checksum == "" && r.indexed && !c.env.Offline
	if c.request.Update.All && canAddChecksum {
		described, err := c.source.Describe(ctx, pkg)
		if err != nil {
			return pkg, err
		}
		pkg.Checksum = described.Package.Checksum
	}
	return pkg, nil
}

func (c *catalog) rootRequirement(r root) resolve.Requirement {
	req := requirement(r.Module, cpan.Constraint(r.versions))
	if r.ifPossible {
		req.Key = optionalMark
	} else if pin, ok := c.pins[r.Module]; ok {
		req.Phrase = fmt.Sprintf("requires %s from %s", withConstraint(r.Module, r.versions), pin)
	}
	return req
}

// prepare reads the pinned releases, makes Force name distributions, and reports at once all the roots that no
// mirror has.
func (c *catalog) prepare(ctx context.Context, roots []root, problem *resolve.Problem) error {
	for _, r := range roots {
		c.direct[r.Module] = true
	}
	c.crawler.visit(problem.Roots)
	for _, r := range roots {
		if err := c.addPin(ctx, r.Module); err != nil {
			return err
		}
	}
	var missing []root
	for _, r := range roots {
		options, err := c.Match(ctx, c.rootRequirement(r))
		if err != nil {
			return err
		}
		if len(options) == 1 && options[0].Package == perlName && !slices.Contains(c.request.Relax, r.Module) {
			return c.onlyInPerl(r)
		}
		if len(options) == 0 && !slices.ContainsFunc(missing, func(m root) bool { return m.Module == r.Module }) {
			missing = append(missing, r)
		}
	}
	if missing != nil {
		return c.notListed(ctx, missing)
	}
	problem.Request.Force = slices.Clone(c.request.Force)
	for i, pin := range c.request.Force {
		var err error
		if problem.Request.Force[i], err = c.forced(ctx, pin); err != nil {
			return err
		}
	}
	return nil
}

// constrain states a constraint for each conflict or shadow that the chosen releases have, and reports whether
// any is new.
func (c *catalog) constrain(problem *resolve.Problem, chosen []model.Package, roots []root) (added bool) {
	for _, g := range newReleaseSet(c.declared, chosen).walk(c.core, roots).gaps {
		if g.kind == gapUnmet {
			continue
		}
		req := resolve.Requirement{
			Name: g.module, Constraint: cpan.Constraint(g.versions), IfPresent: true, Key: g.culprit.pkg.Name,
		}
		if g.kind == gapConflict {
			req.Key, req.Phrase = conflictMark+req.Key, "conflicts with "+withConstraint(g.module, g.versions)
		}
		list := &problem.Roots
		if g.by != nil {
			list = &cmp.Or(c.dist(besideName(g.by)).find(g.by), c.dists[g.by.Name].find(g.by)).constraints
		}
		if !slices.Contains(*list, req) {
			*list, added = append(*list, req), true
		}
	}
	return added
}

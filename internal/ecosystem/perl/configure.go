package perl

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"sync"

	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/install/dists"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/progress"
	"depsolve/internal/source/cpan"
	"depsolve/internal/version/perlver"
)

// revisions holds, by release, requirements that take the place of those in the lock or the metadata.
type revisions map[model.PackageID]demands

// releaseID leaves out the source, which a releaseSet may change.
func releaseID(pkg *model.Package) model.PackageID {
	return model.PackageID{Name: pkg.Name, Version: pkg.Version, Archive: pkg.Archive}
}

// solveConfigured reads the build script of every release, locked ones too, and runs the real configure step of
// those that it cannot follow. It solves again until that brings in nothing new.
func (p *project) solveConfigured(
	ctx context.Context, core *perlhost.Core, req model.Request, locked []model.Package,
) ([]model.Package, model.Notes, error) {
	revised := revisions{}
	failed := map[model.PackageID]error{}
	scratch := &scratchLib{project: p}
	for {
		packages, notes, err := p.solve(ctx, core, req, locked, revised)
		if err != nil {
			return nil, notes, err
		}
		set := newReleaseSet(p.declared, packages)
		reached := set.reach(p.rootModules())
		var pending []*model.Package
		for n := range set.packages {
			if _, done := revised[releaseID(&set.packages[n])]; !done && reached[&set.packages[n]] {
				pending = append(pending, &set.packages[n])
			}
		}
		if pending == nil {
			err := p.reviewFailures(set, revised, failed, &notes)
			return packages, notes, err
		}
		results, failures := make([]demands, len(pending)), make([]error, len(pending))
		err = par.Range(ctx, len(pending), p.jobs(), func(ctx context.Context, n int) error {
			results[n], failures[n] = p.revise(ctx, core, pending[n], scratch, packages)
			return ctx.Err()
		})
		if err != nil {
			return nil, nil, err
		}
		for n, pkg := range pending {
			revised[releaseID(pkg)] = results[n]
			if failures[n] != nil {
				revised[releaseID(pkg)], failed[releaseID(pkg)] = demands{firm: pkg.Dependencies}, failures[n]
			}
		}
	}
}

// reviewFailures fails for the releases that could not be configured, unless only some systems need them.
func (p *project) reviewFailures(
	w *releaseSet, revised revisions, failed map[model.PackageID]error, notes *model.Notes,
) error {
	certain := map[*model.Package]bool{}
	for queue := p.rootModules(); len(queue) > 0; queue = queue[1:] {
		if pkg := w.find(queue[0], perlver.Range{}); pkg != nil && !certain[pkg] {
			certain[pkg] = true
			for _, d := range slices.Concat(revised[releaseID(pkg)].firm, revised[releaseID(pkg)].likely) {
				queue = append(queue, d.Module)
			}
		}
	}
	var failures []error
	for n := range w.packages {
		pkg := &w.packages[n]
		if err := failed[releaseID(pkg)]; err != nil && certain[pkg] {
			failures = append(failures, err)
		} else if err != nil {
			notes.Warnf("%s %s, which only some systems need, cannot be configured on this one", pkg.Name, pkg.Version)
		}
	}
	return errors.Join(failures...)
}

// revise finds a release's requirements anew.
func (p *project) revise(
	ctx context.Context, core *perlhost.Core, pkg *model.Package, scratch *scratchLib, chosen []model.Package,
) (demands, error) {
	release, err := p.describeLocked(ctx, pkg)
	if err != nil {
		return demands{}, err
	}
	d, err := p.demandsOf(ctx, core, release)
	if err != nil {
		return d, err
	}
	inMeta := release.Package.Dependencies
	if d.unread != "" {
		installer, err := scratch.installer()
		if err != nil {
			return d, err
		}
		builders := configureEdges(inMeta)
		edges, err := installer.Configure(ctx, pkg, func() error {
			p.env.Report.Notef("Configuring %s %s", pkg.Name, pkg.Version)
			return scratch.provide(ctx, chosen, builders)
		})
		if err != nil {
			return d, err
		}
		d = demands{firm: append(builders, edges...), optional: d.optional}
	}
	// What the lock has beyond META comes from a configure step too, perhaps on another system.
	for _, edge := range pkg.Dependencies {
		if !hasModule(inMeta, edge.Module) && !hasModule(d.all(), edge.Module) {
			d.optional = append(slices.Clip(d.optional), edge)
		}
	}
	return d, nil
}

// scratchLib is a local/ that lasts for one run. It holds what configure steps and tests need, and the project
// does not.
type scratchLib struct {
	*project
	mu    sync.Mutex
	dir   string
	roots []root // all that it has been asked for, since earlier steps may still be running
}

func (s *scratchLib) installer() (*dists.Installer, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.dir == "" {
		dir, err := s.env.Cache.TempDir()
		if err != nil {
			return nil, err
		}
		s.dir = filepath.Join(dir, "local")
	}
	quiet := *s.env
	quiet.Report = noProgress{s.env.Report}
	installer := s.project.installer(s.source)
	installer.Env, installer.Local, installer.Test = &quiet, s.dir, false
	// Its builds see no other folder, so only core modules count.
	installer.Site, installer.Present, installer.SeesPERL5LIB, installer.Perl = nil, nil, false, s.bareHost
	return installer, nil
}

// noProgress keeps the steps of a scratch install from being taken for the project's.
type noProgress struct{ progress.Reporter }

func (noProgress) Start(string, int) progress.Task { return progress.Discard.Start("", 0) }

// provide installs those of the modules that can be had, keeping to the releases in locked.
func (s *scratchLib) provide(ctx context.Context, locked []model.Package, modules []model.Dependency) error {
	installer, err := s.installer()
	if err != nil {
		return err
	}
	perl, err := s.bareHost()
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, d := range modules {
		declaration := cpanfile.Declaration{Module: d.Module}
		s.roots = append(s.roots, root{Declaration: declaration, versions: rangeOf(d.Constraint), ifPossible: true})
	}
	roots := s.roots
	const maxRounds = 20
	for range maxRounds {
		before := newReleaseSet(s.declared, locked)
		req := model.Request{Locks: model.Locks{Locked: before.graph()}, Trial: true}
		packages, _, err := s.solveFor(ctx, perl.Core(), req, before, roots, nil)
		if err != nil {
			return err
		}
		set := newReleaseSet(s.declared, packages)
		result, err := installer.Install(ctx, dists.Request{Graph: set.walk(perl.Core(), roots).tree(roots)})
		if err != nil || result.Revealed == nil {
			return err
		}
		known := &model.Graph{Packages: slices.Clone(locked)}
		for _, pkg := range packages {
			if !slices.ContainsFunc(locked, func(old model.Package) bool { return sameRelease(&old, &pkg) }) {
				known.Packages = append(known.Packages, pkg)
			}
		}
		locked = withRevealed(known, result.Revealed.Graph).Packages
	}
	return fault.Outside("the build and test requirements keep growing, so depsolve gave up installing them")
}

// prepareTests installs what the tests of a tree's releases need, and returns the folder that has it.
func (p *project) prepareTests(ctx context.Context, w *walk) (string, error) {
	untested, err := p.installer(p.source).Untested(ctx, w.tree(p.wantedRoots()))
	if err != nil || untested == nil {
		return "", err
	}
	needs := make([][]model.Dependency, len(untested))
	err = par.Range(ctx, len(untested), checksumLookups, func(ctx context.Context, n int) error {
		forecast, err := p.source.Forecast(ctx, untested[n], w.core, cpan.LockedSystems())
		if err != nil {
			return err
		}
		needs[n] = forecast.Test
		release, err := p.describeLocked(ctx, untested[n])
		if err == nil && release.StaticInstall {
			needs[n] = slices.Concat(needs[n], release.Package.Dependencies) // Its builder may not be locked.
		}
		return err
	})
	if err != nil {
		return "", err
	}
	scratch := &scratchLib{project: p}
	if err := scratch.provide(ctx, w.packages, slices.Concat(needs...)); err != nil {
		if ctx.Err() != nil {
			return "", err
		}
		p.env.Report.Warnf("not all that the tests need could be installed: %v", err)
	}
	return scratch.dir, nil
}

// describeLocked reads the metadata of a release that a Graph has.
func (p *project) describeLocked(ctx context.Context, pkg *model.Package) (*cpan.Release, error) {
	if pkg.Archive == "" {
		return p.source.DescribeFiles(ctx, *pkg)
	}
	return p.source.Describe(ctx, *pkg)
}

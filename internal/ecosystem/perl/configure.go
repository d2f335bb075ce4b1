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
			return packages, notes, nil
		}
		results, failures := make([]demands, len(pending)), make([]error, len(pending))
		err = par.Range(ctx, len(pending), p.jobs(), func(ctx context.Context, n int) error {
			results[n], failures[n] = p.revise(ctx, core, pending[n], scratch, packages)
			return ctx.Err()
		})
		if err = errors.Join(append(failures, err)...); err != nil {
			return nil, nil, err
		}
		for n, pkg := range pending {
			revised[releaseID(pkg)] = results[n]
		}
	}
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
		builders := slices.DeleteFunc(slices.Clone(inMeta), func(e model.Dependency) bool { return !isConfigure(e) })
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
	mu  sync.Mutex
	dir string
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
	perl, err := s.host()
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	roots := make([]root, len(modules))
	for n, d := range modules {
		roots[n] = root{
			Declaration: cpanfile.Declaration{Module: d.Module}, versions: rangeOf(d.Constraint), ifPossible: true,
		}
	}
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
	return fault.Outside("the requirements of builders and tests do not come to an end")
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

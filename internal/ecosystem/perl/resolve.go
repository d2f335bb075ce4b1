package perl

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/source/cpan"
	"depsolve/internal/source/git"
)

// Resolve implements ecosystem.Project.
func (p *project) Resolve(ctx context.Context, req model.Request) (*model.Graph, error) {
	core, err := p.target()
	if err != nil {
		return nil, err
	}
	if err := p.requirePerl(core, req.Relax); err != nil {
		return nil, err
	}
	var packages []model.Package
	if packages, err = p.choose(ctx, core, req); err != nil {
		return nil, err
	}
	packages, _ = p.splitOrphans(packages, p.dropped(req))
	g := newShelf(p.declared, packages).graph()
	if req.Trial() {
		return g, nil
	}
	if req.Frozen {
		p.reportTolerated(g)
	} else if err := p.fillChecksums(ctx, g); err != nil {
		return nil, err
	}
	p.latest.Store(g)
	p.frozen = req.Frozen
	return g, nil
}

func (p *project) choose(ctx context.Context, core *perlhost.Core, req model.Request) ([]model.Package, error) {
	locked, reasons := p.lockedPackages(req.Locked)
	if req.MustSolve() && !req.Frozen {
		return p.solve(ctx, core, req, locked)
	}
	locked, err := p.withOutsidePins(ctx, locked, req.Frozen)
	if err != nil {
		return nil, err
	}
	w := newShelf(p.declared, locked).walk(core, p.wantedRoots())
	gaps := p.realGaps(ctx, w, req.Frozen)
	for _, g := range gaps {
		reasons = append(reasons, w.describe(g))
	}
	if req.Frozen {
		_, orphans := p.splitOrphans(locked, p.dropped(req))
		for _, pkg := range orphans {
			reasons = append(reasons, fmt.Sprintf("%s %s is locked, but nothing requires it any more", pkg.Name, pkg.Version))
		}
	}
	switch {
	case req.Frozen && len(reasons) > 0:
		return nil, fault.No("%w", &model.Stale{Lock: filepath.Base(p.lockPath()), Reasons: slices.Compact(reasons)}).
			WithHint("run `depsolve lock`, and commit the result")
	case len(gaps) > 0:
		return p.solve(ctx, core, req, locked)
	}
	return locked, nil
}

func (all *declared) wantedRoots() []root {
	return slices.DeleteFunc(slices.Clone(all.roots), func(r root) bool { return !r.wanted })
}

func (p *project) requirePerl(core *perlhost.Core, relaxed []string) error {
	for _, r := range p.roots {
		if r.Module == perlName && r.wanted && !r.versions.Accepts(core.Perl) && !slices.Contains(relaxed, r.Module) {
			hint := "put that perl on PATH, or lock for it with --perl-version"
			if r.versions.Minimum().Part(1) >= 100 {
				hint = fmt.Sprintf("to perl, %s means %s: write it with a v, or with three digits for each number", r.Range, perlRange(r.versions))
			}
			return fault.No("it requires perl %s, but the target is perl %s", perlRange(r.versions), releaseName(core.Perl)).
				At(filepath.Join(p.dir, r.File), r.Line).WithHint("%s", hint)
		}
	}
	return nil
}

// lockedPackages returns a lock's packages without those that cannot stay, and a reason for each of those.
func (p *project) lockedPackages(g *model.Graph) (packages []model.Package, reasons []string) {
	if g == nil {
		return nil, nil
	}
	seen := make(map[string]bool, len(g.Packages))
	for _, pkg := range g.Packages {
		if _, pinned := p.pinFor(&pkg); pkg.Archive == "" && !pinned {
			reasons = append(reasons, fmt.Sprintf("%s is locked to %s, which the cpanfile no longer names", pkg.Name, pkg.Source))
		} else if pkg.Archive == "" && pkg.Checksum == "" && pkg.Source.Revision == "" {
			reasons = append(reasons, pkg.Name+" is locked with no checksum or revision")
		} else if pkg.Archive != "" && seen[pkg.Archive] {
			reasons = append(reasons, cpan.Stem(pkg.Archive)+" is listed twice")
		} else {
			seen[pkg.Archive] = true
			packages = append(packages, pkg)
		}
	}
	return packages, reasons
}

// withOutsidePins adds the URL and git releases that no lock records, as no snapshot does.
// A frozen run cannot take a git ref that may have moved.
func (p *project) withOutsidePins(ctx context.Context, locked []model.Package, frozen bool) ([]model.Package, error) {
	for _, r := range p.roots {
		pin, ok := p.pins[r.Module]
		if !ok || pin.archive != "" || !r.wanted || slices.ContainsFunc(locked, func(pkg model.Package) bool { return pin.matches(&pkg) }) {
			continue
		}
		if frozen && pin.source.Kind == model.SourceGit && !git.IsCommitID(pin.source.Ref) {
			continue
		}
		pkg, err := p.describePin(ctx, r.Module, false)
		if err != nil {
			return nil, err
		}
		locked = append(locked, pkg)
	}
	return locked, nil
}

// describePin reads the release that a module's options name.
func (p *project) describePin(ctx context.Context, module string, refresh bool) (pkg model.Package, err error) {
	pin := p.pins[module]
	var release *cpan.Release
	if pin.archive != "" {
		pkg = cpan.Listed(pin.archive)
		pkg.Source = pin.source
		release, err = p.source.Describe(ctx, pkg)
	} else {
		release, err = p.source.DescribeOutside(ctx, module, pin.source, refresh)
	}
	r := p.roots[slices.IndexFunc(p.roots, func(r root) bool { return r.Module == module })]
	if err != nil {
		failure := &fault.Error{Kind: fault.KindOf(err), Err: fmt.Errorf("%s: %w", module, err)}
		if failure.Kind == fault.KindNo {
			failure.Hint = "check the options of this requirement"
		}
		return pkg, failure.At(filepath.Join(p.dir, r.File), r.Line)
	}
	pkg = release.Package
	switch version, ok := provided(&pkg, module); {
	case !ok:
		return pkg, fault.No("%s does not provide %s", pin, module).At(filepath.Join(p.dir, r.File), r.Line)
	case version == "" && !r.versions.IsAny() && mainModule(pkg.Name) == module:
		// No index gives the version that only perl could have computed.
		pkg.Provides = withModule(pkg.Provides, module, pkg.Version)
	}
	return pkg, nil
}

// realGaps leaves out the gaps that Carton's own snapshots have. It installs no builder for a release
// with x_static_install, and no pinned release of a module that is in core. A builder is missed
// again once a build has asked for something.
func (p *project) realGaps(ctx context.Context, w *walk, frozen bool) []gap {
	isBuilder := func(g gap) (builder, everCore bool) {
		everCore = g.module == "Module::Build" || g.module == "ExtUtils::MakeMaker"
		builder = everCore || g.module == "Module::Build::Tiny" || g.module == "File::ShareDir::Install"
		return builder && g.kind == gapUnmet && g.by != nil && !p.configured, everCore
	}
	// A builder that was never in core is missing for no other reason, so nothing need be asked.
	evident := slices.ContainsFunc(w.gaps, func(g gap) bool {
		builder, everCore := isBuilder(g)
		return builder && !everCore
	})
	var gaps, doubtful []gap
	for _, g := range w.gaps {
		_, pinned := p.pins[g.module]
		switch builder, _ := isBuilder(g); {
		case builder && !evident:
			doubtful = append(doubtful, g)
		case builder, frozen && pinned && g.kind == gapUnmet && w.providers[g.module] == nil && w.core.Satisfies(g.module, g.versions):
		default:
			gaps = append(gaps, g)
		}
	}
	for _, g := range doubtful {
		if len(gaps) == 0 {
			// If the mirror cannot say, installing will: it checks configure requirements itself.
			if release, err := p.source.Describe(ctx, *g.by); err != nil || release.StaticInstall {
				continue
			}
		}
		gaps = append(gaps, g)
	}
	return gaps
}

func sameRelease(a, b *model.Package) bool {
	return a.Archive == b.Archive && (a.Archive != "" || a.Source == b.Source && a.Checksum == b.Checksum)
}

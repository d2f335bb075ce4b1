package perl

import (
	"context"
	"fmt"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/source/cpan"
)

// Verify implements ecosystem.Project.
func (p *project) Verify(ctx context.Context, locks model.Locks) (model.Review, error) {
	core, err := p.usableTarget(nil)
	if err != nil {
		return model.Review{}, err
	}
	locked, reasons := p.lockedPackages(locks.Locked)
	// A git ref that is not a commit may have moved, so a lock that lacks it cannot stand.
	locked, err = p.withOutsidePins(ctx, core, locked, pin.fixed)
	if err != nil {
		return model.Review{}, err
	}
	w := newReleaseSet(p.declared, locked).walk(core, p.wantedRoots())
	for _, g := range p.realGaps(ctx, w, leniency{unconfirmed: !locks.Revealed, pinnedCore: true}) {
		reasons = append(reasons, w.describe(g))
	}
	_, orphans := p.splitOrphans(locked, p.dropped(locks))
	for _, pkg := range orphans {
		reasons = append(reasons, fmt.Sprintf("%s %s is locked, but nothing requires it any more",
			pkg.Name, pkg.Version))
	}
	review := model.Review{Graph: w.graph(), Reasons: slices.Compact(reasons)}
	if len(reasons) == 0 {
		review.Notes = p.tolerated(review.Graph)
	}
	return review, nil
}

// Solve implements ecosystem.Project.
func (p *project) Solve(ctx context.Context, req model.Request) (model.Resolution, error) {
	core, err := p.usableTarget(req.Relax)
	if err != nil {
		return model.Resolution{}, err
	}
	packages, _ := p.lockedPackages(req.Locked)
	result := model.Resolution{Solved: req.MustSolve() || p.settings.Configure}
	if !result.Solved {
		packages, err = p.withOutsidePins(ctx, core, packages, func(pin) bool { return true })
		if err != nil {
			return model.Resolution{}, err
		}
		w := newReleaseSet(p.declared, packages).walk(core, p.wantedRoots())
		result.Solved = len(p.realGaps(ctx, w, leniency{unconfirmed: !req.Revealed})) > 0 ||
			p.newRootIsReopened(ctx, w.releaseSet, req.FormerRoots)
	}
	if result.Solved && !req.Revealed {
		packages = p.withoutWithdrawn(ctx, core, packages)
	}
	if p.settings.Configure && !req.Trial {
		packages, result.Notes, err = p.solveConfigured(ctx, core, req, packages)
	} else if result.Solved {
		packages, result.Notes, err = p.solve(ctx, core, req, packages, nil)
	}
	if err != nil {
		return ecosystem.Unsolved(err, result.Notes)
	}
	packages, _ = p.splitOrphans(packages, p.dropped(req.Locks))
	result.Graph = newReleaseSet(p.declared, packages).graph()
	if req.Trial {
		return result, nil
	}
	return result, p.fillChecksums(ctx, result.Graph)
}

// usableTarget returns the perl to lock for, if the cpanfile allows it.
func (p *project) usableTarget(relaxed []string) (*perlhost.Core, error) {
	core, err := p.target()
	if err != nil || slices.Contains(relaxed, perlName) {
		return core, err
	}
	return core, p.requirePerl(core)
}

func (all *declared) wantedRoots() []root {
	return slices.DeleteFunc(slices.Clone(all.roots), func(r root) bool { return !r.wanted })
}

func (p *project) requirePerl(core *perlhost.Core) error {
	for _, r := range p.roots {
		if r.Module == perlName && r.wanted && !r.versions.Accepts(core.Perl) {
			hint := "put that perl on PATH, or lock for it with --perl-version"
			// To perl, 5.10 is 5.100.
			if misreadDecimal := r.versions.Minimum().Part(1) >= 100; misreadDecimal {
				hint = fmt.Sprintf("to perl, %s means %s: write it with a v, or with three digits for each number",
					r.Range, perlRange(r.versions))
			}
			return fault.Unmet("it requires perl %s, but the target is perl %s",
				perlRange(r.versions), releaseName(core.Perl)).
				At(r.position(p.dir)).WithHint("%s", hint)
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
		_, pinned := p.pinFor(&pkg)
		switch outside := pkg.Archive == ""; {
		case outside && !pinned:
			reasons = append(reasons, fmt.Sprintf("%s is locked to %s, which the cpanfile no longer names",
				pkg.Name, pkg.Source))
		case outside && pkg.Checksum == "" && pkg.Source.Revision == "":
			reasons = append(reasons, pkg.Name+" is locked with no checksum or revision")
		case !outside && seen[pkg.Archive]:
			reasons = append(reasons, cpan.Stem(pkg.Archive)+" is listed twice")
		default:
			seen[pkg.Archive] = true
			packages = append(packages, pkg)
		}
	}
	return packages, reasons
}

// withOutsidePins adds the URL and git releases that no lock records, as no snapshot does, if mayRead allows.
func (p *project) withOutsidePins(
	ctx context.Context, core *perlhost.Core, locked []model.Package, mayRead func(pin) bool,
) ([]model.Package, error) {
	for _, r := range p.roots {
		pin, pinned := p.pins[r.Module]
		isPin := func(pkg model.Package) bool { return pin.matches(&pkg) }
		unrecorded := pinned && pin.archive == "" && !slices.ContainsFunc(locked, isPin)
		if !unrecorded || !r.wanted || !mayRead(pin) {
			continue
		}
		release, err := p.describePin(ctx, r.Module, false)
		if err != nil {
			return nil, err
		}
		d, err := p.demandsOf(ctx, core, release)
		if err != nil {
			return nil, err
		}
		release.Package.Dependencies = slices.Concat(d.firm, d.likely)
		locked = append(locked, release.Package)
	}
	return locked, nil
}

// describePin reads the release that a module's options name.
func (p *project) describePin(ctx context.Context, module string, refresh bool) (_ *cpan.Release, err error) {
	pin := p.pins[module]
	var release *cpan.Release
	if pin.archive != "" {
		listed := cpan.Listed(pin.archive)
		listed.Source = pin.source
		release, err = p.source.Describe(ctx, listed)
	} else {
		release, err = p.source.DescribeOutside(ctx, module, pin.source, refresh)
	}
	r := p.roots[slices.IndexFunc(p.roots, func(r root) bool { return r.Module == module })]
	if err != nil {
		failure := &fault.Error{Kind: fault.KindOf(err), Err: fmt.Errorf("%s: %w", module, err)}
		if failure.Kind == fault.KindUnmet {
			failure.Hint = "check the options of this requirement"
		}
		return nil, failure.At(r.position(p.dir))
	}
	release = new(*release)
	pkg := &release.Package
	switch version, ok := provided(pkg, module); {
	case !ok:
		return nil, fault.Unmet("%s does not provide %s", pin, module).At(r.position(p.dir))
	case version == "" && !r.versions.IsAny() && mainModule(pkg.Name) == module:
		// The module computes its version at run time, and no index lists this release, so the release's stands in.
		pkg.Provides = withModule(pkg.Provides, module, pkg.Version)
	}
	return release, nil
}

// leniency says which gaps are tolerated, among those that Carton's own snapshots have.
type leniency struct {
	// unconfirmed tolerates a release's requirement that no build here would ask for. Carton installs no builder
	// for a release with x_static_install, and a snapshot from another system has that system's requirements.
	unconfirmed bool
	// pinnedCore tolerates a pinned module that is in core, since Carton installs no release for one.
	pinnedCore bool
}

// realGaps returns a walk's gaps without those that are tolerated.
func (p *project) realGaps(ctx context.Context, w *walk, allow leniency) []gap {
	var gaps, builders []gap
	for _, g := range w.gaps {
		if allow.unconfirmed && g.lacksBuilder() {
			builders = append(builders, g)
			continue
		}
		// Asking whether a requirement is withdrawn takes a download, which is wasted once any gap is real.
		tolerated := allow.pinnedCore && w.coreMeetsPin(g) ||
			allow.unconfirmed && len(gaps) == 0 && p.withdrawn(ctx, w.core, g)
		if !tolerated {
			gaps = append(gaps, g)
		}
	}
	// A snapshot lacks a builder that was never in core only if Carton passed over it for a static install.
	// So the other builders are taken to be missing for that reason too, without asking the mirror.
	if slices.ContainsFunc(builders, func(g gap) bool { return slices.Contains(buildersNeverInCore, g.module) }) {
		return gaps
	}
	for _, g := range builders {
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

// coreMeetsPin reports whether a gap is for a pinned module that the lock lacks and the core has.
func (w *walk) coreMeetsPin(g gap) bool {
	_, pinned := w.pins[g.module]
	return pinned && g.kind == gapUnmet && w.providers[g.module] == nil && w.core.Satisfies(g.module, g.versions)
}

var (
	buildersOnceInCore  = []string{"Module::Build", "ExtUtils::MakeMaker"}
	buildersNeverInCore = []string{"Module::Build::Tiny", "File::ShareDir::Install"}
)

func (g gap) lacksBuilder() bool {
	builder := slices.Contains(buildersOnceInCore, g.module) || slices.Contains(buildersNeverInCore, g.module)
	return builder && g.kind == gapUnmet && g.by != nil
}

func sameRelease(a, b *model.Package) bool {
	return a.Archive == b.Archive && (a.Archive != "" || a.Source == b.Source && a.Checksum == b.Checksum)
}

package perl

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/install/dists"
	"depsolve/internal/lockfile"
	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/source/cpan"
	"depsolve/internal/textfile"
)

// installer returns the manager of local/.
func (p *project) installer(from dists.Archives) *dists.Installer {
	installer := &dists.Installer{
		Env: p.env, Manifest: p.file.Path, Project: p.dir, Local: p.destination.dir, Site: p.destination.site,
		Archives: from, Perl: p.host, Jobs: p.jobs(), Arguments: p.argumentsFor, Test: p.settings.Test,
	}
	if p.settings.Destination != Exact || p.transient {
		installer.Present, installer.SeesPERL5LIB = p.isPresent, p.settings.Destination == Global
	}
	return installer
}

func (p *project) jobs() int { return cmp.Or(max(p.opts.Jobs, 0), proc.CPUs()) }

// earlyInstaller is a project that has begun to read local/.
type earlyInstaller struct {
	*project
	scan *dists.Scan
}

// StartInstaller implements ecosystem.EarlyStarter.
func (p *project) StartInstaller(context.Context) install.Installer {
	return earlyInstaller{p, p.installer(p.source).StartScan()}
}

func (e earlyInstaller) Install(ctx context.Context, req install.Request) (install.Result, error) {
	return e.install(ctx, req, e.scan)
}

// walkForHost finds what the perl on PATH needs of g, which may have been locked for another.
func (p *project) walkForHost(g *model.Graph) (*walk, error) {
	perl, err := p.host()
	if err != nil {
		return nil, err
	}
	return newReleaseSet(p.declared, g.Packages).walk(perl.Core(), p.wantedRoots()), nil
}

// Plan implements install.Installer.
func (p *project) Plan(_ context.Context, g *model.Graph) (*install.Plan, error) {
	w, err := p.walkForHost(g)
	if err != nil {
		return nil, err
	}
	return p.installer(p.source).Plan(w.tree(p.wantedRoots()))
}

// Clean implements install.Installer.
func (p *project) Clean(_ context.Context, g *model.Graph, dryRun bool) ([]install.Item, error) {
	return p.installer(p.source).Clean(g, dryRun)
}

// Vendor implements install.Installer.
func (p *project) Vendor(ctx context.Context, req install.Request) (install.Result, error) {
	plan, err := p.installer(p.source).Vendor(ctx, req.Graph)
	return install.Result{Plan: plan}, err
}

// Environ implements install.Installer.
func (p *project) Environ(_ context.Context, _ *model.Graph, vars proc.Environ) (proc.Environ, error) {
	return p.installer(p.source).Environ(vars), nil
}

// Install implements install.Installer.
func (p *project) Install(ctx context.Context, req install.Request) (install.Result, error) {
	return p.install(ctx, req, nil)
}

func (p *project) install(ctx context.Context, req install.Request, scan *dists.Scan) (install.Result, error) {
	w, err := p.walkForHost(req.Graph)
	if err == nil {
		err = cmp.Or(p.requireArgumentTargets(req.Graph), p.requireTarget(ctx, w, req), p.requireRoomInLocal(req))
	}
	if err != nil {
		return install.Result{}, err
	}
	var done *install.Plan
	for g := req.Graph; ; scan = nil {
		installer := p.installer(p.source)
		if installer.Test {
			if installer.TestLib, err = p.prepareTests(ctx, w); err != nil {
				return install.Result{}, err
			}
		}
		round := dists.Request{Graph: w.tree(p.wantedRoots()), Frozen: req.Frozen, Rewriting: req.Solved, Scan: scan}
		round.Reinstall = req.Reinstall
		result, err := installer.Install(ctx, round)
		if err != nil {
			return install.Result{}, err
		}
		done = done.Then(result.Plan)
		result.Plan = done
		// An install never changes a lock for the sake of checksums alone.
		rewriting := req.Solved || result.Revealed != nil || !textfile.IsFile(filepath.Join(p.dir, lockfile.Name))
		if rewriting && !req.Frozen {
			result.Checksums = p.checksumsOf(ctx, g, done.Missing)
		}
		if result.Revealed == nil {
			return result, nil
		}
		g = withRevealed(g, result.Revealed.Graph).WithChecksums(result.Checksums)
		// A frozen run goes on if the lock has what was asked for, though no edge led to it.
		next := newReleaseSet(p.declared, g.Packages).walk(w.core, p.wantedRoots())
		lockHasIt := len(next.gaps) <= len(w.gaps) && len(next.needed) > len(w.needed)
		if !req.Frozen || !lockHasIt {
			result.Revealed.Graph = g
			return result, nil
		}
		w = next
	}
}

// requireTarget refuses to install a lock that was resolved for another perl and falls short on this one.
func (p *project) requireTarget(ctx context.Context, w *walk, req install.Request) error {
	if len(w.gaps) == 0 {
		return nil
	}
	target, err := p.target()
	if err != nil || target.Perl.Compare(w.core.Perl) == 0 {
		return err
	}
	gaps := p.realGaps(ctx, w, leniency{unconfirmed: !req.Revealed, pinnedCore: req.Frozen})
	if len(gaps) == 0 {
		return nil
	}
	name := releaseName(target.Perl)
	return fault.Unmet("the lock is for perl %s, and cannot be installed for the perl on PATH: %s",
		name, w.describe(gaps[0])).
		WithHint("put perl %s on PATH, or leave out --perl-version", name)
}

// withRevealed returns g with the edges that configuring added to the part of it that was installed.
func withRevealed(g, configured *model.Graph) *model.Graph {
	g = g.Clone()
	byName := g.ByName()
	for _, after := range configured.Packages {
		for _, pkg := range byName[after.Name] {
			if !sameRelease(pkg, &after) {
				continue
			}
			for _, d := range after.Dependencies {
				sameEdge := func(old model.Dependency) bool { return old.Module == d.Module && old.Phase == d.Phase }
				d.Constraint = cpan.Constraint(rangeOf(d.Constraint))
				if at := slices.IndexFunc(pkg.Dependencies, sameEdge); at < 0 {
					pkg.Dependencies = append(slices.Clip(pkg.Dependencies), d)
				} else if pkg.Dependencies[at].Constraint != d.Constraint {
					pkg.Dependencies = slices.Concat(pkg.Dependencies[:at], []model.Dependency{d},
						pkg.Dependencies[at+1:])
				}
			}
		}
	}
	return g
}

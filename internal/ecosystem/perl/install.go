package perl

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/install"
	"depsolve/internal/install/dists"
	"depsolve/internal/lockfile"
	"depsolve/internal/model"
	"depsolve/internal/source/cpan"
	"depsolve/internal/textfile"
)

// installer gives the installer of local/ the part of a Graph that the perl on PATH needs.
type installer struct {
	*dists.Installer
	p        *project
	archives *archives
}

// archives notes the digest of each release that the installer takes.
type archives struct {
	*cpan.Source
	digests sync.Map // by Package.Archive
}

func (a *archives) Unpacked(ctx context.Context, pkg *model.Package) (*cache.Tree, string, error) {
	tree, digest, err := a.Source.Unpacked(ctx, pkg)
	if err == nil && pkg.Archive != "" {
		a.digests.Store(pkg.Archive, digest)
	}
	return tree, digest, err
}

// Installer implements ecosystem.Project.
func (p *project) Installer(context.Context) (install.Installer, error) { return p.installer() }

// ExpectInstall implements ecosystem.EarlyStarter.
func (p *project) ExpectInstall(ctx context.Context) {
	if i, err := p.installer(); err == nil {
		i.StartScan(ctx)
	}
}

func (p *project) newInstaller() (*installer, error) {
	local := os.Getenv("PERL_CARTON_PATH")
	if p.opts.Path != nil {
		local = *p.opts.Path
	}
	local, err := filepath.Abs(cmp.Or(local, filepath.Join(p.dir, "local")))
	if err != nil {
		return nil, err
	}
	taken := &archives{Source: p.source}
	return &installer{dists.New(dists.Options{
		Project: p.dir, Local: local, Cache: p.opts.Cache, Archives: taken,
		Perl:      func(context.Context) (*perlhost.Perl, error) { return p.host() },
		Rewriting: func() bool { return p.solved },
		Report:    p.opts.Report, NoExec: p.opts.NoExec, Jobs: p.opts.Jobs,
	}), p, taken}, nil
}

// walk finds what the perl on PATH needs of g, which may have been locked for another.
func (i *installer) walk(g *model.Graph) (*walk, error) {
	perl, err := i.p.host()
	if err != nil {
		return nil, err
	}
	return newShelf(i.p.declared, g.Packages).walk(perl.Core(), i.p.wantedRoots()), nil
}

func (i *installer) Plan(ctx context.Context, g *model.Graph) (*install.Plan, error) {
	w, err := i.walk(g)
	if err != nil {
		return nil, err
	}
	return i.Installer.Plan(ctx, w.tree(i.p.wantedRoots()))
}

func (i *installer) Install(ctx context.Context, g *model.Graph) (*install.Plan, error) {
	w, err := i.walk(g)
	if err != nil {
		return nil, err
	}
	if err := i.requireTarget(ctx, w); err != nil {
		return nil, err
	}
	for {
		plan, err := i.Installer.Install(ctx, w.tree(i.p.wantedRoots()))
		i.recordChecksums(g)
		more, ok := errors.AsType[*install.MoreNeeded](err)
		if !ok {
			return plan, err
		}
		g = withRevealed(g, more.Graph)
		// A frozen run goes on if the lock has what was asked for, though no edge led to it.
		next := newShelf(i.p.declared, g.Packages).walk(w.core, i.p.wantedRoots())
		if !i.p.frozen || len(next.gaps) > len(w.gaps) || len(next.needed) == len(w.needed) {
			i.p.configured = true
			return plan, &install.MoreNeeded{Graph: g, Reasons: more.Reasons}
		}
		w = next
	}
}

// recordChecksums gives g the digests that a snapshot lacks, if depsolve.lock is about to be written
// anyway. An install never changes a lock for their sake alone.
func (i *installer) recordChecksums(g *model.Graph) {
	if i.p.frozen || !i.p.solved && textfile.IsFile(filepath.Join(i.p.dir, lockfile.Name)) {
		return
	}
	for n := range g.Packages {
		if digest, ok := i.archives.digests.Load(g.Packages[n].Archive); ok && g.Packages[n].Checksum == "" {
			g.Packages[n].Checksum, _ = digest.(string)
		}
	}
}

// requireTarget refuses to install a lock that was resolved for another perl and falls short on this one.
func (i *installer) requireTarget(ctx context.Context, w *walk) error {
	if len(w.gaps) == 0 {
		return nil
	}
	target, err := i.p.target()
	if err != nil || target.Perl.Compare(w.core.Perl) == 0 {
		return err
	}
	if gaps := i.p.realGaps(ctx, w, i.p.frozen); len(gaps) > 0 {
		return fault.No("the lock is for perl %s, and cannot be installed for the perl on PATH: %s", releaseName(target.Perl), w.describe(gaps[0])).
			WithHint("put perl %s on PATH, or leave out --perl-version", releaseName(target.Perl))
	}
	return nil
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
					pkg.Dependencies = slices.Concat(pkg.Dependencies[:at], []model.Dependency{d}, pkg.Dependencies[at+1:])
				}
			}
		}
	}
	return g
}

package perl

import (
	"context"
	"slices"

	"depsolve/internal/model"
	"depsolve/internal/source/cpan"
)

// This file decides which release a module belongs to, where more than one has a package of that name.

// besideName is the solver's name for an old release that is installed beside a newer one.
func besideName(pkg *model.Package) string { return pkg.Name + " " + pkg.Version }

// indexed returns the release that the index gives for a module. If the distribution has since moved on without
// that module, the solver sees the old release as a package of its own, so that it holds nothing back.
func (c *catalog) indexed(ctx context.Context, entry cpan.Entry) (*dist, *release, error) {
	pkg := cpan.Listed(entry.Archive)
	leftBehind, err := c.superseded(ctx, &pkg, entry.Module)
	if !leftBehind {
		d, r := c.listed(entry)
		return d, r, err
	}
	d := c.dist(besideName(&pkg))
	r := d.add(pkg)
	if locked := c.dist(pkg.Name).find(&pkg); locked != nil && locked.locked && !r.described {
		r.locked = true
		r.describe(locked.pkg)
	}
	r.claim(entry.Module, entry.Version)
	return d, r, nil
}

// superseded reports whether the index has a newer release of a distribution for its leading module.
func (c *catalog) superseded(ctx context.Context, pkg *model.Package, module string) (bool, error) {
	lead := mainModule(pkg.Name)
	if module == lead || pkg.Name == perlName {
		return false, nil
	}
	entries, err := c.source.Lookup(ctx, lead)
	if len(entries) == 0 && err == nil && !c.dist(pkg.Name).hasLocked(pkg) {
		// A failure to read it is met again if the release is chosen.
		if described, unreadable := c.source.Describe(ctx, *pkg); unreadable == nil {
			entries, err = c.source.Lookup(ctx, leadModule(&described.Package))
		}
	}
	// An index that gives the module for both releases is that of a vendor/cache, and leaves the choice open.
	own, _ := c.source.Lookup(ctx, module)
	return slices.ContainsFunc(entries, func(e cpan.Entry) bool {
		name, version := cpan.Split(e.Archive)
		hasModule := slices.ContainsFunc(own, func(o cpan.Entry) bool { return o.Archive == e.Archive })
		return name == pkg.Name && compareVersions(version, pkg.Version) > 0 && !hasModule
	}), err
}

func (d *dist) hasLocked(pkg *model.Package) bool {
	r := d.find(pkg)
	return r != nil && r.locked
}

// belongsElsewhere reports whether the index gives a module to another distribution only.
func (p *project) belongsElsewhere(ctx context.Context, pkg *model.Package, module string) (bool, error) {
	entries, err := p.source.Lookup(ctx, module)
	return len(entries) > 0 && !slices.ContainsFunc(entries, func(e cpan.Entry) bool {
		name, _ := cpan.Split(e.Archive)
		return name == pkg.Name
	}), err
}

// withoutReopened returns a release's package without the modules of others that it only adds to or has a copy of.
func (p *project) withoutReopened(ctx context.Context, described *cpan.Release) (model.Package, error) {
	pkg := described.Package
	suspects := slices.Clone(described.Inner)
	for _, d := range pkg.Dependencies {
		if _, bundled := provided(&pkg, d.Module); bundled {
			suspects = append(suspects, d.Module)
		}
	}
	for _, module := range suspects {
		foreign, err := p.belongsElsewhere(ctx, &pkg, module)
		if err != nil {
			return pkg, err
		}
		if foreign {
			pkg.Provides = withoutModule(pkg.Provides, module)
		}
	}
	return pkg, nil
}

func withoutModule(modules []model.Module, name string) []model.Module {
	return slices.DeleteFunc(slices.Clone(modules), func(m model.Module) bool { return m.Name == name })
}

// mayOnlyReopen reports whether a locked release is an unlikely home for a module. Carton's snapshots list
// every package in a release's files, and say nothing of the files.
func mayOnlyReopen(pkg *model.Package, module string) bool {
	version, _ := provided(pkg, module)
	own, _ := provided(pkg, mainModule(pkg.Name))
	return pkg.Archive != "" && kinship(pkg, module) == 0 && (version == "" || version == own)
}

// reopens reports whether a release only adds to a package that belongs to another distribution. It asks the index,
// and then the release itself.
func (p *project) reopens(ctx context.Context, pkg *model.Package, module string) (bool, error) {
	if !mayOnlyReopen(pkg, module) {
		return false, nil
	}
	if foreign, err := p.belongsElsewhere(ctx, pkg, module); !foreign {
		return false, err
	}
	described, err := p.source.Describe(ctx, *pkg)
	return err == nil && slices.Contains(described.Inner, module), err
}

// disownIfReopened stops locked releases from standing for a module that they only add to.
// Offline, and with the release gone from the mirror, the lock is believed.
func (c *catalog) disownIfReopened(ctx context.Context, module string) {
	for _, d := range slices.Clone(c.homes[module]) {
		for _, r := range d.releases {
			if _, claimed := r.modules[module]; !claimed || !r.locked {
				continue
			}
			if reopens, _ := c.reopens(ctx, &r.pkg, module); reopens {
				delete(r.modules, module)
				r.pkg.Provides = withoutModule(r.pkg.Provides, module)
				c.homes[module] = slices.DeleteFunc(c.homes[module], func(home *dist) bool { return home == d })
			}
		}
	}
}

// newRootIsReopened reports whether a requirement that was added to the cpanfile only seems to be met by the lock.
func (p *project) newRootIsReopened(ctx context.Context, set *releaseSet, former []model.Root) bool {
	return len(former) > 0 && slices.ContainsFunc(p.roots, func(r root) bool {
		pkg := set.find(r.Module, r.versions)
		if pkg == nil || slices.ContainsFunc(former, func(old model.Root) bool { return old.Module == r.Module }) {
			return false
		}
		reopens, _ := p.reopens(ctx, pkg, r.Module)
		return reopens
	})
}

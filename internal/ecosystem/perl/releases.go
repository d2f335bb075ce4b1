package perl

import (
	"context"
	"errors"
	"maps"
	"slices"

	"depsolve/internal/model"
	"depsolve/internal/source/cpan"
	"depsolve/internal/version/perlver"
	"depsolve/internal/web"
)

// Releases implements ecosystem.Project. It lists the locked release and the indexed one, and
// those between only when some requirement has an upper bound, since each history is a request.
func (p *project) Releases(
	ctx context.Context, g *model.Graph, pkg *model.Package, cached bool,
) ([]model.Release, error) {
	if pkg.Archive == "" || pkg.Source.Location != "" {
		return nil, nil
	}
	source := p.source
	if cached {
		source = p.offlineSource()
	}
	d := &dist{name: pkg.Name, byPath: map[string]*release{}}
	locked := d.add(*pkg)
	locked.locked = true
	locked.describe(*pkg)
	known, err := p.gather(ctx, source, g, d, locked)
	if err != nil && (!cached || !errors.Is(err, web.ErrOffline)) {
		return nil, err
	} else if !known {
		return nil, nil
	}
	var releases []model.Release
	for _, r := range d.ordered() {
		unusable, err := p.whyUnusable(r)
		if err != nil {
			return nil, err
		}
		releases = append(releases, model.Release{
			Version: r.pkg.Version, Prerelease: !r.indexed && cpan.IsTrial(r.pkg.Version), Unusable: unusable,
			Satisfies: func(edge model.Dependency) bool {
				if pin, ok := p.pins[edge.Module]; ok && !pin.matches(&r.pkg) {
					return false
				}
				if _, ok := r.modules[edge.Module]; ok || r.described {
					return r.meets(edge.Module, rangeOf(edge.Constraint))
				}
				// Only a minimum goes unasked, and a later release meets what the locked one meets.
				return r.version.Compare(locked.version) >= 0
			},
		})
	}
	return releases, nil
}

// gather adds to d what the index and the histories list, and reports whether the index knows it.
func (p *project) gather(
	ctx context.Context, source *cpan.Source, g *model.Graph, d *dist, locked *release,
) (known bool, err error) {
	add := func(entries []cpan.Entry) (last *release) {
		for _, entry := range entries {
			if pkg := cpan.Listed(entry.Archive); pkg.Name == d.name {
				last = d.add(pkg)
				last.claim(entry.Module, entry.Version)
			}
		}
		return last
	}
	lead := leadModule(&locked.pkg)
	entries, err := source.Lookup(ctx, lead)
	indexed := add(entries)
	if indexed == nil || indexed == locked {
		return indexed != nil, err
	}
	indexed.indexed = true
	described, err := source.Describe(ctx, indexed.pkg)
	if err != nil {
		return true, err
	}
	indexed.describe(described.Package)
	modules := boundedModules(g, &locked.pkg)
	if reason, _ := p.whyUnusable(indexed); reason != "" && len(p.conflicts) > 0 {
		modules = append(modules, lead)
	}
	for _, module := range modules {
		history, err := source.History(ctx, module)
		if err != nil {
			return true, err
		}
		add(history)
	}
	return true, nil
}

// boundedModules returns the package's modules on which the cpanfile or a locked release has more than a minimum.
func boundedModules(g *model.Graph, pkg *model.Package) []string {
	var modules []string
	note := func(edge model.Dependency) {
		if edge.Name == pkg.Name && !rangeOf(edge.Constraint).IsMinimum() && !slices.Contains(modules, edge.Module) {
			modules = append(modules, edge.Module)
		}
	}
	for _, r := range g.Roots {
		note(r.Dependency)
	}
	for i := range g.Packages {
		for _, edge := range g.Packages[i].Dependencies {
			note(edge)
		}
	}
	return modules
}

// whyUnusable says why the project cannot have a release, whatever requires it.
func (p *project) whyUnusable(r *release) (string, error) {
	if r.locked {
		return "", nil
	}
	for _, module := range slices.Sorted(maps.Keys(p.conflicts)) {
		if version, ok := r.modules[module]; ok {
			if c := p.conflictWith(module, perlver.Lenient(version)); c != nil {
				return "is ruled out by the conflicts at " + c.place(), nil
			}
		}
	}
	core, err := p.target()
	if err != nil {
		return "", err
	}
	return r.unusable(core), nil
}

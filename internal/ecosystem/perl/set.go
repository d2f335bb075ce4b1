package perl

import (
	"cmp"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/source/cpan"
	"depsolve/internal/version/perlver"
)

// releaseSet is a set of releases, indexed by the modules that they provide.
type releaseSet struct {
	*declared
	packages  []model.Package
	providers map[string][]provider // best first
}

type provider struct {
	pkg     *model.Package
	version string
}

// newReleaseSet copies the packages, giving each the source that the cpanfile names for it now.
func newReleaseSet(d *declared, packages []model.Package) *releaseSet {
	count := 0
	for i := range packages {
		count += len(packages[i].Provides)
	}
	s := &releaseSet{declared: d, packages: slices.Clone(packages), providers: make(map[string][]provider, count)}
	pinned := map[*model.Package]bool{}
	pinnedNames := map[string]bool{}
	for i := range s.packages {
		pkg := &s.packages[i]
		p, ok := d.pinFor(pkg)
		if ok {
			pinned[pkg], pinnedNames[pkg.Name] = true, true
		} else {
			p.source = model.Source{Kind: model.SourceCPAN}
		}
		if pkg.Archive != "" {
			pkg.Source = p.source
		}
	}
	for i := range s.packages {
		if pkg := &s.packages[i]; pinned[pkg] || !pinnedNames[pkg.Name] {
			for _, m := range pkg.Provides {
				s.providers[m.Name] = append(s.providers[m.Name], provider{pkg, m.Version})
			}
		}
	}
	for module, list := range s.providers {
		if len(list) > 1 {
			slices.SortFunc(list, func(a, b provider) int { return -compareProviders(module, a, b) })
		}
	}
	return s
}

// compareProviders ranks highest the distribution that is named for the module, since others may
// only add to its package; then the newer copy, which is where a module that moved has gone.
func compareProviders(module string, a, b provider) int {
	if a.pkg.Name == b.pkg.Name {
		return cmp.Or(compareVersions(a.pkg.Version, b.pkg.Version), cmp.Compare(a.pkg.Archive, b.pkg.Archive))
	}
	return cmp.Or(cmp.Compare(kinship(a.pkg, module), kinship(b.pkg, module)), compareVersions(a.version, b.version),
		cmp.Compare(a.pkg.Name, b.pkg.Name))
}

// kinship is above 0 for a module that is named after a distribution, and higher for a closer name.
func kinship(pkg *model.Package, module string) int {
	if main := mainModule(pkg.Name); module == main || strings.HasPrefix(module, main+"::") {
		return len(main)
	}
	return 0
}

func mainModule(dist string) string { return strings.ReplaceAll(dist, "-", "::") }

// provided returns the version at which a package has a module.
func provided(pkg *model.Package, module string) (string, bool) {
	for _, m := range pkg.Provides {
		if m.Name == module {
			return m.Version, true
		}
	}
	return "", false
}

// rangeOf reads a Dependency's constraint. Only a depsolve.lock that was edited can hold one that
// cannot be read, and nothing satisfies that.
func rangeOf(constraint string) perlver.Range {
	if constraint == "" {
		return perlver.Range{}
	}
	r, err := perlver.ParseRange(constraint)
	if err != nil {
		r, _ = perlver.ParseRange("< 0")
	}
	return r
}

// find returns the best release that meets a requirement, or nil.
func (s *releaseSet) find(module string, versions perlver.Range) *model.Package {
	pin, pinned := s.pins[module]
	for _, p := range s.providers[module] {
		allowed := !pinned || pin.matches(p.pkg)
		if allowed && (versions.IsAny() || versions.Accepts(perlver.Lenient(p.version))) {
			return p.pkg
		}
	}
	return nil
}

// graph links the cpanfile and the releases by module.
func (s *releaseSet) graph() *model.Graph {
	g := &model.Graph{Ecosystem: Name, Packages: slices.Clone(s.packages)}
	// Finish leaves two releases with one name and version in this order.
	slices.SortFunc(g.Packages, func(a, b model.Package) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Archive, b.Archive))
	})
	for _, r := range s.roots {
		pkg := s.find(r.Module, r.versions)
		if pkg == nil && r.optional {
			continue
		}
		if others := s.providers[r.Module]; pkg == nil && others != nil {
			pkg = others[0].pkg // the lock is out of date, and is shown as it stands
		}
		g.Roots = append(g.Roots, s.edgeFrom(r, pkg))
	}
	for i := range g.Packages {
		g.Packages[i].Dependencies = relink(&g.Packages[i], func(d model.Dependency) *model.Package {
			if s.providers[d.Module] == nil {
				return nil
			}
			return s.find(d.Module, rangeOf(d.Constraint))
		})
	}
	g.Finish()
	return g
}

func (s *releaseSet) edgeFrom(r root, to *model.Package) model.Root {
	_, pinned := s.pins[r.Module]
	edge := model.Root{
		Dependency: model.Dependency{Module: r.Module, Constraint: cpan.Constraint(r.versions)},
		Groups:     r.groups(), Pinned: pinned,
	}
	if to != nil {
		edge.Name = to.Name
	}
	return edge
}

// relink returns a copy of a package's edges, each naming the other package that target gives for it.
func relink(pkg *model.Package, target func(model.Dependency) *model.Package) []model.Dependency {
	edges := slices.Clone(pkg.Dependencies)
	for i, d := range edges {
		edges[i].Name = ""
		if to := target(d); to != nil && !sameRelease(to, pkg) {
			edges[i].Name = to.Name
		}
	}
	return edges
}

// reach returns the releases that the modules lead to, on any perl.
func (s *releaseSet) reach(modules []string) map[*model.Package]bool {
	seen := map[*model.Package]bool{}
	for queue := slices.Clone(modules); len(queue) > 0; queue = queue[1:] {
		if list := s.providers[queue[0]]; list != nil && !seen[list[0].pkg] {
			seen[list[0].pkg] = true
			for _, d := range list[0].pkg.Dependencies {
				queue = append(queue, d.Module)
			}
		}
	}
	return seen
}

func (all *declared) rootModules() []string {
	modules := make([]string, len(all.roots))
	for i, r := range all.roots {
		modules[i] = r.Module
	}
	return modules
}

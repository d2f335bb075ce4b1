package dists

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/version/perlver"
)

// graphIndex answers questions about a Graph, and gathers the requirements that it lacks.
type graphIndex struct {
	graph    *model.Graph
	core     *perlhost.Core
	packages map[string]*model.Package
	// chosen gives, for each module that something requires, the distribution that it was resolved to.
	chosen map[string]string
	// providers lists each module's distributions, the chosen one first.
	providers func() map[string][]provider

	mu   sync.Mutex
	gaps map[string][]gap // by the distribution that has the requirement
}

type provider struct{ dist, version string }

// gap is a requirement with no edge in the Graph.
type gap struct {
	need
	metBy string // a locked distribution that meets it, if there is one
}

// separate gives each package a name of its own. A snapshot may hold two releases of one
// distribution, when the newer dropped a module: the older gets its version after a space.
func separate(g *model.Graph) *model.Graph {
	g = g.Clone()
	for _, releases := range g.ByName() {
		slices.SortStableFunc(releases, func(a, b *model.Package) int {
			return perlver.Lenient(b.Version).Compare(perlver.Lenient(a.Version))
		})
		for _, older := range releases[1:] {
			older.Name += " " + older.Version
		}
	}
	return g
}

func plainName(name string) string {
	name, _, _ = strings.Cut(name, " ")
	return name
}

// rejoin undoes separate.
func rejoin(more *install.Revealed) *install.Revealed {
	for i := range more.Graph.Packages {
		more.Graph.Packages[i].Name = plainName(more.Graph.Packages[i].Name)
	}
	return more
}

func newGraphIndex(g *model.Graph, core *perlhost.Core) *graphIndex {
	l := &graphIndex{
		graph: g, core: core, gaps: map[string][]gap{},
		packages: make(map[string]*model.Package, len(g.Packages)), chosen: map[string]string{},
	}
	choose := func(d model.Dependency) {
		if d.Name != "" && l.chosen[d.Module] == "" {
			l.chosen[d.Module] = d.Name
		}
	}
	for _, root := range g.Roots {
		choose(root.Dependency)
	}
	for i := range g.Packages {
		l.packages[g.Packages[i].Name] = &g.Packages[i]
		for _, d := range g.Packages[i].Dependencies {
			choose(d)
		}
	}
	l.providers = sync.OnceValue(l.listProviders)
	return l
}

func (l *graphIndex) listProviders() map[string][]provider {
	all := map[string][]provider{}
	for _, pkg := range l.graph.Packages {
		for _, module := range pkg.Provides {
			at := len(all[module.Name])
			if l.chosen[module.Name] == pkg.Name {
				at = 0
			}
			all[module.Name] = slices.Insert(all[module.Name], at, provider{pkg.Name, module.Version})
		}
	}
	return all
}

// moduleVersion gives the version of a module that perl will load once local/ is complete.
func (l *graphIndex) moduleVersion(module string) (string, bool) {
	if all := l.providers()[module]; len(all) > 0 {
		return cmp.Or(all[0].version, perlver.Undef), true
	}
	version, ok := l.core.Modules[module]
	return version, ok
}

// check notes the needs of a distribution that its edges do not cover, and reports whether there are none.
func (l *graphIndex) check(pkg *model.Package, needs []need) (bool, error) {
	var gaps []gap
	for _, n := range needs {
		if n.Module != "perl" && slices.ContainsFunc(pkg.Dependencies, func(d model.Dependency) bool {
			return d.Module == n.Module && cmp.Or(d.Constraint, "0") == n.Range
		}) {
			continue
		}
		wanted, err := perlver.ParseRange(n.Range)
		if err != nil {
			return false, fault.Input("%s %s requires %s: %w", pkg.Name, pkg.Version, n.Module, err)
		}
		metBy := l.provider(n.Module, wanted)
		hasEdge := slices.ContainsFunc(pkg.Dependencies, func(d model.Dependency) bool { return d.Name == metBy })
		switch {
		case metBy == pkg.Name, metBy != "" && hasEdge:
		case l.core.Satisfies(n.Module, wanted):
		case n.Module == "perl":
			return false, fault.Unmet("%s %s requires perl %s, and this is %s",
				pkg.Name, pkg.Version, n.Range, l.core.Perl).
				WithHint("use a newer perl, or require an older release in the cpanfile")
		default:
			gaps = append(gaps, gap{n, metBy})
		}
	}
	if len(gaps) > 0 {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.gaps[pkg.Name] = gaps
	}
	return len(gaps) == 0, nil
}

func (l *graphIndex) provider(module string, wanted perlver.Range) string {
	if all := l.providers()[module]; len(all) > 0 && wanted.Accepts(perlver.Lenient(all[0].version)) {
		return all[0].dist
	}
	return ""
}

// widened returns the Graph with an edge for each gap, and whether the locked distributions meet them all.
func (l *graphIndex) widened() (more *install.Revealed, met bool) {
	more, met = &install.Revealed{Graph: l.graph.Clone()}, true
	byName := more.Graph.ByName()
	for _, name := range slices.Sorted(maps.Keys(l.gaps)) {
		pkg := byName[name][0]
		pkg.Dependencies = slices.Clone(pkg.Dependencies)
		for _, g := range l.gaps[name] {
			d := model.Dependency{Name: g.metBy, Module: g.Module, Phase: g.Phase}
			reason := fmt.Sprintf("%s %s needs %s", pkg.Name, pkg.Version, g.Module)
			if g.Range != "0" {
				d.Constraint, reason = g.Range, reason+" "+g.Range
			}
			pkg.Dependencies = append(slices.DeleteFunc(pkg.Dependencies, func(old model.Dependency) bool {
				return old.Module == d.Module && old.Phase == d.Phase
			}), d)
			more.Reasons, met = append(more.Reasons, reason), met && g.metBy != ""
		}
	}
	more.Reasons = slices.Compact(more.Reasons)
	return more, met
}

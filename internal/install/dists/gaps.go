package dists

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/version/perlver"
)

// graphIndex answers questions about a Graph.
type graphIndex struct {
	graph    *model.Graph
	core     *perlhost.Core
	packages map[string]*model.Package
	// chosen gives, for each module that something requires, the distribution that it was resolved to.
	chosen map[string]string
	// providers lists each module's distributions, the chosen one first.
	providers func() map[string][]provider
}

type provider struct{ dist, version string }

// gap is a requirement for which nothing is being installed.
type gap struct {
	need
	metBy string // a locked distribution that meets it, if there is one
}

// separate gives each package a name of its own. A lock may hold two releases of one distribution, when the newer
// has dropped a module. The older one is then named "NAME VERSION", and edges for the dropped module lead to it.
func separate(g *model.Graph) *model.Graph {
	g = g.Clone()
	twins := g.ByName()
	maps.DeleteFunc(twins, func(_ string, releases []*model.Package) bool { return len(releases) == 1 })
	if len(twins) == 0 {
		return g
	}
	for _, releases := range twins {
		slices.SortStableFunc(releases, func(a, b *model.Package) int {
			return perlver.Lenient(b.Version).Compare(perlver.Lenient(a.Version))
		})
		for _, older := range releases[1:] {
			older.Name += " " + older.Version
		}
	}
	retarget := func(d *model.Dependency) {
		wanted, _ := perlver.ParseRange(cmp.Or(d.Constraint, "0"))
		meets := func(m model.Module) bool { return m.Name == d.Module && wanted.Accepts(perlver.Lenient(m.Version)) }
		for _, release := range twins[d.Name] {
			if slices.ContainsFunc(release.Provides, meets) {
				d.Name = release.Name
				return
			}
		}
	}
	for i := range g.Roots {
		retarget(&g.Roots[i].Dependency)
	}
	for i := range g.Packages {
		pkg := &g.Packages[i]
		pkg.Dependencies = slices.Clone(pkg.Dependencies)
		for n := range pkg.Dependencies {
			retarget(&pkg.Dependencies[n])
		}
	}
	return g
}

func plainName(name string) string {
	name, _, _ = strings.Cut(name, " ")
	return name
}

func newGraphIndex(g *model.Graph, core *perlhost.Core) *graphIndex {
	l := &graphIndex{
		graph: g, core: core,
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
	return l.core.Lookup(module)
}

// gapsOf returns the needs of a release that the edges which hold do not cover.
func (r *run) gapsOf(pkg *model.Package, needs []need) (gaps []gap, err error) {
	edges := r.order[pkg.Name]
	for _, n := range needs {
		asLocked := func(d model.Dependency) bool {
			return d.Module == n.Module && cmp.Or(d.Constraint, "0") == n.Range
		}
		if slices.ContainsFunc(edges, asLocked) {
			continue
		}
		wanted, err := perlver.ParseRange(n.Range)
		if err != nil {
			return nil, fault.Input("%s %s requires %s: %w", pkg.Name, pkg.Version, n.Module, err)
		}
		inCore := r.core.Satisfies(n.Module, wanted)
		locked := slices.ContainsFunc(pkg.Dependencies, func(d model.Dependency) bool {
			return d.Module == n.Module && d.Name != ""
		})
		if inCore && !locked {
			continue
		}
		metBy := r.provider(n.Module, wanted)
		hasEdge := slices.ContainsFunc(edges, func(d model.Dependency) bool { return d.Name == metBy })
		if covered := metBy == pkg.Name || hasEdge || metBy == "" && inCore; covered {
			continue
		}
		switch {
		case n.Module == "perl":
			return nil, fault.Unmet("%s %s requires perl %s, and this is %s",
				pkg.Name, pkg.Version, n.Range, r.core.Perl).
				WithHint("use a newer perl, or require an older release in the cpanfile")
		case metBy == "" && r.frozen && r.systemHas(n.Module, wanted):
			// Scripts ask for what they find installed, so the lock may have been made where it was not.
			r.Report.Warnf("%s %s asks for %s on this machine. The lock lacks that, so perl's own copy is used",
				plainName(pkg.Name), pkg.Version, n.Module)
		default:
			gaps = append(gaps, gap{n, metBy})
		}
	}
	return gaps, nil
}

// check notes the gaps in a release's needs, and reports whether there are none.
func (r *run) check(pkg *model.Package, needs []need) (bool, error) {
	gaps, err := r.gapsOf(pkg, needs)
	if len(gaps) > 0 {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.gaps[pkg.Name] = gaps
	}
	return len(gaps) == 0 && err == nil, err
}

func unmet(g gap) bool { return g.metBy == "" }

// systemHas reports whether the site or vendor folders of the perl have a module.
func (r *run) systemHas(module string, wanted perlver.Range) bool {
	for _, key := range []string{"sitearchexp", "sitelibexp", "vendorarchexp", "vendorlibexp"} {
		name := filepath.Join(r.perl.Config(key), modulePath(module)+".pm")
		if !filepath.IsAbs(name) {
			continue
		}
		if text, err := os.ReadFile(name); err == nil {
			return slices.ContainsFunc(cpanmeta.ScanFile(name, string(text)), func(p cpanmeta.Provided) bool {
				return p.Module == module && wanted.Accepts(perlver.Lenient(p.Version))
			})
		}
	}
	return false
}

func (l *graphIndex) provider(module string, wanted perlver.Range) string {
	if all := l.providers()[module]; len(all) > 0 && wanted.Accepts(perlver.Lenient(all[0].version)) {
		return all[0].dist
	}
	return ""
}

// widened returns the Graph with an edge for each of these gaps that has none, and a line for each new edge.
func (r *run) widened(include func(gap) bool) (g *model.Graph, reasons []string) {
	g = r.graph.Clone()
	byName := g.ByName()
	for _, name := range slices.Sorted(maps.Keys(r.gaps)) {
		pkg := byName[name][0]
		for _, gap := range r.gaps[name] {
			linked := func(d model.Dependency) bool { return d.Name != "" && d.Name == gap.metBy }
			if !include(gap) || slices.ContainsFunc(pkg.Dependencies, linked) {
				continue
			}
			d := model.Dependency{Name: gap.metBy, Module: gap.Module, Phase: gap.Phase}
			reason := fmt.Sprintf("%s %s needs %s", plainName(pkg.Name), pkg.Version, gap.Module)
			if gap.Range != "0" {
				d.Constraint, reason = gap.Range, reason+" "+gap.Range
			}
			replaced := func(old model.Dependency) bool { return old.Module == d.Module && old.Phase == d.Phase }
			pkg.Dependencies = append(slices.DeleteFunc(slices.Clone(pkg.Dependencies), replaced), d)
			reasons = append(reasons, reason)
		}
	}
	return g, slices.Compact(reasons)
}

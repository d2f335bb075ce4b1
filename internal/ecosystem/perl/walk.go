package perl

import (
	"cmp"
	"fmt"
	"slices"

	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/source/cpan"
	"depsolve/internal/version/perlver"
)

// walk is what one perl needs of a releaseSet. A locked release of a core module outranks the
// core's copy, unless installing it would leave some requirement unmet.
type walk struct {
	*releaseSet
	core   *perlhost.Core
	needed []*model.Package
	seen   map[*model.Package]bool
	// fromCore holds the requirements that core modules meet.
	fromCore []need
	gaps     []gap
	// passedOver holds the releases that give way to the core's copy wherever that will do. If it is nil, all do.
	passedOver map[*model.Package]bool
	outranked  bool // a release was chosen for some requirement that the core also meets
}

// need is a requirement and who has it.
type need struct {
	module   string
	versions perlver.Range
	by       *model.Package // nil for the cpanfile
	place    string         // in the cpanfile
}

// gap is a way in which a releaseSet falls short.
type gap struct {
	need
	kind    gapKind
	culprit provider // for a conflict or a shadow
}

type gapKind int

const (
	gapUnmet    gapKind = iota
	gapConflict         // the need is a `conflicts` declaration
	gapShadow           // core meets the need, but a release that is installed over it does not
)

// walk follows the requirements from the roots. While that leaves gaps, the releases that cause them give way to
// the core's copies, and as a last resort all releases of core modules do.
func (s *releaseSet) walk(core *perlhost.Core, roots []root) *walk {
	passedOver := map[*model.Package]bool{}
	for {
		w, before := s.walkWithout(passedOver, core, roots), len(passedOver)
		if len(w.gaps) == 0 || !w.outranked {
			return w
		}
		for _, g := range w.gaps {
			if blamed := cmp.Or(g.culprit.pkg, g.by); blamed != nil {
				passedOver[blamed] = true
			}
		}
		if len(passedOver) > before {
			continue
		}
		if coreFirst := s.walkWithout(nil, core, roots); len(coreFirst.gaps) < len(w.gaps) {
			return coreFirst
		}
		return w
	}
}

func (s *releaseSet) walkWithout(passedOver map[*model.Package]bool, core *perlhost.Core, roots []root) *walk {
	w := &walk{releaseSet: s, core: core, seen: map[*model.Package]bool{}, passedOver: passedOver}
	for _, r := range roots {
		w.follow(need{module: r.Module, versions: r.versions, place: r.place()})
	}
	for i := 0; i < len(w.needed); i++ {
		for _, d := range w.needed[i].Dependencies {
			w.follow(need{module: d.Module, versions: rangeOf(d.Constraint), by: w.needed[i]})
		}
	}
	w.findConflicts()
	w.findShadows()
	return w
}

func (all *declared) coreMeets(core *perlhost.Core, module string, versions perlver.Range) bool {
	version, ok := core.Version(module)
	_, pinned := all.pins[module]
	return ok && !pinned && versions.Accepts(version) && all.conflictWith(module, version) == nil
}

// target returns the release that has to be installed for a requirement, if there is one.
func (w *walk) target(module string, versions perlver.Range) *model.Package {
	pkg := w.find(module, versions)
	if pkg == nil || !w.coreMeets(w.core, module, versions) {
		return pkg
	}
	if w.passedOver == nil || w.passedOver[pkg] || !replacesCore(w.core, pkg) {
		return nil
	}
	w.outranked = true
	return pkg
}

func (w *walk) follow(n need) {
	switch pkg := w.target(n.module, n.versions); {
	case pkg == nil && !w.coreMeets(w.core, n.module, n.versions):
		w.gaps = append(w.gaps, gap{need: n})
	case pkg == nil:
		if !n.versions.IsAny() && w.providers[n.module] != nil {
			w.fromCore = append(w.fromCore, n)
		}
	case !w.seen[pkg]:
		w.seen[pkg] = true
		w.needed = append(w.needed, pkg)
	}
}

func (w *walk) findConflicts() {
	if len(w.conflicts) == 0 {
		return
	}
	for _, pkg := range w.needed {
		for _, m := range pkg.Provides {
			if w.conflicts[m.Name] == nil {
				continue
			}
			if c := w.conflictWith(m.Name, perlver.Lenient(m.Version)); c != nil {
				w.gaps = append(w.gaps, gap{
					need{module: m.Name, versions: c.versions, place: c.place()}, gapConflict, provider{pkg, m.Version},
				})
			}
		}
	}
}

func (w *walk) findShadows() {
	for _, n := range w.fromCore {
		for _, p := range w.providers[n.module] {
			if w.seen[p.pkg] && !n.versions.Accepts(perlver.Lenient(p.version)) && replacesCore(w.core, p.pkg) {
				w.gaps = append(w.gaps, gap{n, gapShadow, p})
			}
		}
	}
}

// replacesCore tells CPAN's edition of core modules from a release that merely reopens a core package.
func replacesCore(core *perlhost.Core, pkg *model.Package) bool {
	if _, ok := core.Modules[mainModule(pkg.Name)]; ok {
		return true
	}
	count := 0
	for _, m := range pkg.Provides {
		if _, ok := core.Modules[m.Name]; ok {
			count++
		}
	}
	return 2*count >= len(pkg.Provides)
}

// describe words a gap for a lock that may not change.
func (w *walk) describe(g gap) string {
	who := g.place
	if g.by != nil {
		who = g.by.Name + " " + g.by.Version
	}
	what := withConstraint(g.module, g.versions)
	has := func(p provider) string {
		return fmt.Sprintf("%s %s has %s", p.pkg.Name, p.pkg.Version, cmp.Or(p.version, "no version of it"))
	}
	pin, pinned := w.pins[g.module]
	switch others := w.providers[g.module]; {
	case g.kind == gapConflict:
		return fmt.Sprintf("%s %s with %s, but %s", who, cpanfile.Conflicts, what, has(g.culprit))
	case g.kind == gapShadow:
		return fmt.Sprintf("%s requires %s, but %s", who, what, has(g.culprit))
	case g.module == perlName:
		return fmt.Sprintf("%s requires perl %s, but the target is perl %s",
			who, perlRange(g.versions), releaseName(w.core.Perl))
	case pinned:
		return fmt.Sprintf("%s requires %s from %s, which is not locked", who, what, pin)
	case others != nil:
		return fmt.Sprintf("%s requires %s, but %s", who, what, has(others[0]))
	}
	return fmt.Sprintf("%s requires %s, which neither the lock nor perl %s provides",
		who, what, releaseName(w.core.Perl))
}

func withConstraint(module string, versions perlver.Range) string {
	if versions.IsAny() {
		return module
	}
	return module + " (" + cpan.Constraint(versions) + ")"
}

// tree returns the Graph to install: only what is needed, with no edge where core serves.
func (w *walk) tree(roots []root) *model.Graph {
	g := &model.Graph{Ecosystem: Name}
	for _, r := range roots {
		g.Roots = append(g.Roots, w.edgeFrom(r, w.target(r.Module, r.versions)))
	}
	for _, pkg := range w.needed {
		linked := *pkg
		linked.Dependencies = relink(pkg, func(d model.Dependency) *model.Package {
			return w.target(d.Module, rangeOf(d.Constraint))
		})
		// Without its edge, a builder that the snapshot lacks is missed as soon as a build wants it.
		linked.Dependencies = slices.DeleteFunc(linked.Dependencies, func(d model.Dependency) bool {
			versions := rangeOf(d.Constraint)
			return d.Name == "" && !w.coreMeets(w.core, d.Module, versions) && w.find(d.Module, versions) == nil
		})
		g.Packages = append(g.Packages, linked)
	}
	g.Finish()
	return g
}

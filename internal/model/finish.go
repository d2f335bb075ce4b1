package model

import (
	"cmp"
	"slices"
)

// Finish puts g in its canonical order and gives each package the groups of the roots that reach it.
func (g *Graph) Finish() {
	slices.Sort(g.Platforms)
	slices.SortStableFunc(g.Roots, func(a, b Root) int { return compareDependencies(a.Dependency, b.Dependency) })
	slices.SortStableFunc(g.Packages, func(a, b Package) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Version, b.Version),
			cmp.Compare(a.Platform, b.Platform))
	})
	for i := range g.Packages {
		p := &g.Packages[i]
		p.Groups = nil
		// Dependency lists may be shared with an index, so they are not sorted in place.
		if !slices.IsSortedFunc(p.Dependencies, compareDependencies) {
			p.Dependencies = slices.SortedStableFunc(slices.Values(p.Dependencies), compareDependencies)
		}
	}
	var groups []string
	for _, r := range g.Roots {
		groups = append(groups, r.Groups...)
	}
	slices.Sort(groups)
	byName := g.ByName()
	for _, group := range slices.Compact(groups) {
		for name := range g.reach(byName, func(r Root) bool { return slices.Contains(r.Groups, group) }) {
			for _, p := range byName[name] {
				p.Groups = append(p.Groups, group)
			}
		}
	}
}

func compareDependencies(a, b Dependency) int {
	return cmp.Or(cmp.Compare(a.Label(), b.Label()), cmp.Compare(a.Phase, b.Phase))
}

// ByName maps each name to its variants. The pointers are into g.Packages.
func (g *Graph) ByName() map[string][]*Package {
	byName := make(map[string][]*Package, len(g.Packages))
	for i := range g.Packages {
		p := &g.Packages[i]
		byName[p.Name] = append(byName[p.Name], p)
	}
	return byName
}

// LacksEdges reports whether the dependencies of any package are unknown.
func (g *Graph) LacksEdges() bool {
	return slices.ContainsFunc(g.Packages, func(p Package) bool { return p.EdgesUnknown })
}

// Reachable returns the names of the packages that the kept roots lead to, through any variant.
func (g *Graph) Reachable(keep func(Root) bool) map[string]bool {
	return g.reach(g.ByName(), keep)
}

func (g *Graph) reach(byName map[string][]*Package, keep func(Root) bool) map[string]bool {
	seen := map[string]bool{}
	var queue []string
	visit := func(name string) {
		if !seen[name] && len(byName[name]) > 0 {
			seen[name] = true
			queue = append(queue, name)
		}
	}
	for _, r := range g.Roots {
		if keep(r) {
			visit(r.Name)
		}
	}
	for i := 0; i < len(queue); i++ {
		for _, p := range byName[queue[i]] {
			for _, d := range p.Dependencies {
				visit(d.Name)
			}
		}
	}
	return seen
}

// Clone copies g deeply enough that roots and packages can be added, removed and assigned to.
// The lists inside them are shared: replace those, never edit them.
func (g *Graph) Clone() *Graph {
	c := *g
	c.Platforms = slices.Clone(g.Platforms)
	c.Roots = slices.Clone(g.Roots)
	c.Packages = slices.Clone(g.Packages)
	return &c
}

// WithChecksums returns g with these checksums in place of its packages' own. It does not change g.
func (g *Graph) WithChecksums(checksums map[PackageID]string) *Graph {
	if len(checksums) == 0 {
		return g
	}
	c := g.Clone()
	for i := range c.Packages {
		if sum, ok := checksums[c.Packages[i].ID()]; ok {
			c.Packages[i].Checksum = sum
		}
	}
	return c
}

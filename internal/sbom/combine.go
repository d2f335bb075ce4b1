package sbom

import (
	"maps"
	"slices"

	"depsolve/internal/redact"
)

// Combine makes one Bill of several projects', given by their names. It takes the bills apart to do so.
// Each project becomes a component, and a package that several have is listed once, with the edges that it has in any.
func Combine(name string, bills map[string]*Bill) *Bill {
	all := &Bill{root: &component{ref: "project", name: redact.Words(name)}}
	byRef := map[string]*component{}
	for _, project := range slices.Sorted(maps.Keys(bills)) {
		b := bills[project]
		all.options, all.created = b.options, b.created
		b.root.ref, b.root.name = "project:"+redact.Words(project), redact.Words(project)
		all.root.edges = append(all.root.edges, edge{b.root, toRun})
		parts := append([]*component{b.root}, b.components...)
		for _, c := range parts {
			if byRef[c.ref] == nil {
				byRef[c.ref], all.components = c, append(all.components, c)
			}
		}
		for _, c := range parts {
			merged, edges := byRef[c.ref], c.edges
			if merged == c {
				c.edges = nil
			}
			for _, e := range edges {
				merged.link([]*component{byRef[e.to.ref]}, e.purpose)
			}
			merged.runtime = merged.runtime || c.runtime
			merged.groups = slices.Compact(slices.Sorted(slices.Values(slices.Concat(merged.groups, c.groups))))
		}
	}
	return all
}

package graph

import "strings"

// Selected returns the names of the packages that pass the filter.
func (ix *Index) Selected(filter Groups) map[string]bool {
	selected, within := map[string]bool{}, ix.within(filter)
	for _, v := range ix.vertices {
		if within(v) {
			selected[v.name] = true
		}
	}
	return selected
}

// ShortestPaths returns a function that gives a shortest way from the manifest to a package, through the groups
// that pass the filter. That is empty if there is none.
func (ix *Index) ShortestPaths(filter Groups) func(name string) []Step {
	reached := ix.shortestArcsThrough(filter)
	return func(name string) []Step {
		path := []Step{}
		for a := reached[ix.byName[name]]; a != nil; a = reached[a.from] {
			path = append([]Step{a.step()}, path...)
		}
		return path
	}
}

// Route words a path that starts at the manifest.
func Route(manifest string, path []Step) string {
	parts := []string{manifest}
	for _, step := range path {
		parts = append(parts, step.String())
	}
	return strings.Join(parts, " -> ")
}

package graph

import "slices"

// Groups is a filter that keeps the packages which some of the manifest's groups lead to.
// The zero value keeps everything, even a package that nothing leads to.
type Groups struct {
	Only    []string // if set, a root must be in one of these
	Without []string // a root must be in some group other than these
}

func (f Groups) all() bool { return len(f.Only) == 0 && len(f.Without) == 0 }

func (f Groups) keeps(root *arc) bool {
	if len(root.groups) == 0 {
		return len(f.Only) == 0
	}
	return slices.ContainsFunc(root.groups, func(group string) bool {
		return (len(f.Only) == 0 || slices.Contains(f.Only, group)) && !slices.Contains(f.Without, group)
	})
}

// within returns a test for the manifest and the vertices that pass the filter.
func (ix *Index) within(filter Groups) func(*vertex) bool {
	if filter.all() {
		return func(*vertex) bool { return true }
	}
	reached := ix.shortestArcsThrough(filter)
	return func(v *vertex) bool { return v == ix.manifest || reached[v] != nil }
}

// shortestArcs maps each vertex that the manifest leads to, by arcs that follow accepts,
// to the last arc of a shortest path.
func (ix *Index) shortestArcs(follow func(*arc) bool) map[*vertex]*arc {
	reached := map[*vertex]*arc{}
	for queue := []*vertex{ix.manifest}; len(queue) > 0; queue = queue[1:] {
		for _, a := range queue[0].out {
			if reached[a.to] == nil && follow(a) {
				reached[a.to] = a
				queue = append(queue, a.to)
			}
		}
	}
	return reached
}

// shortestArcsThrough is shortestArcs for the paths that start in a group which passes the filter.
func (ix *Index) shortestArcsThrough(filter Groups) map[*vertex]*arc {
	return ix.shortestArcs(func(a *arc) bool { return a.from != ix.manifest || filter.keeps(a) })
}

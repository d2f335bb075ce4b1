package graph

import (
	"cmp"
	"slices"

	"depsolve/internal/model"
)

// Why is how the manifest leads to one package.
type Why struct {
	Listed
	// Module is what was asked about, if that was not the package's own name.
	Module     string `json:"module,omitempty"`
	SourceRule string `json:"source_rule,omitempty"`
	Override   string `json:"override,omitempty"`
	Manifest   string `json:"manifest"`
	// Roots are the manifest's packages that lead here.
	Roots []string `json:"roots"`
	// Paths start below the manifest and end at the package, shortest first. They are all the
	// paths if AllPaths is set, and otherwise a shortest one through each parent.
	Paths    [][]Step `json:"paths"`
	AllPaths bool     `json:"all_paths"`
	// EdgesUnknown says that the lock does not record every package's dependencies.
	EdgesUnknown bool `json:"edges_unknown,omitempty"`
	// Versions is nil when the releases are not known.
	Versions *Versions `json:"standing,omitempty"`
}

// Step is a package and some requirements. In a path they are those that lead to the
// package; in a holder, those that it makes.
type Step struct {
	Name         string        `json:"name"`
	Version      string        `json:"version,omitempty"`
	Requirements []Requirement `json:"requirements"`
}

// step returns the arc as a step of a path.
func (a *arc) step() Step { return Step{a.to.name, a.to.version, requirements(a.requirements)} }

func (s Step) String() string { return label(s.Name, ShortVersion(s.Version), wording(s.Requirements)) }

const (
	// maxPaths is the number of paths that can be read one by one.
	maxPaths = 12
	// maxPathSteps ends the search for all paths, which cycles could make exponential.
	maxPathSteps = 10_000
)

// Why explains a package or module. It returns nil if the name is unknown.
// The releases, oldest first, may be nil, and compare with them.
func (ix *Index) Why(name string, releases []model.Release, compare func(a, b string) int) *Why {
	v := ix.find(name)
	if v == nil {
		return nil
	}
	why := &Why{
		Listed: ix.listed(v, v.variants), SourceRule: v.variants[0].SourceRule, Override: v.variants[0].Override,
		Manifest: ix.manifest.name, Roots: ix.rootsAbove(v), Paths: [][]Step{},
		Versions:     ix.Versions(name, releases, compare),
		EdgesUnknown: ix.graph.LacksEdges(),
	}
	why.Version = v.version
	if name != v.name {
		why.Module = name
	}
	var paths [][]*arc
	paths, why.AllPaths = ix.allPaths(v)
	if !why.AllPaths {
		paths = ix.pathPerParent(v)
	}
	slices.SortStableFunc(paths, func(a, b []*arc) int {
		return cmp.Or(cmp.Compare(len(a), len(b)), slices.CompareFunc(a, b, compareTargets))
	})
	for _, path := range paths {
		steps := make([]Step, len(path))
		for i, a := range path {
			steps[i] = a.step()
		}
		why.Paths = append(why.Paths, steps)
	}
	return why
}

func (ix *Index) rootsAbove(v *vertex) []string {
	roots := []string{}
	seen := map[*vertex]bool{v: true}
	for queue := []*vertex{v}; len(queue) > 0; queue = queue[1:] {
		for _, a := range queue[0].in {
			if a.from == ix.manifest {
				roots = append(roots, a.to.name)
			} else if !seen[a.from] {
				seen[a.from] = true
				queue = append(queue, a.from)
			}
		}
	}
	return sortedSet(roots)
}

// allPaths returns every path without a cycle from the manifest to v, unless there are too many.
func (ix *Index) allPaths(v *vertex) (paths [][]*arc, ok bool) {
	var (
		trail  []*arc
		steps  int
		onPath = map[*vertex]bool{}
		climb  func(*vertex) bool
	)
	climb = func(v *vertex) bool {
		if v == ix.manifest {
			path := slices.Clone(trail)
			slices.Reverse(path)
			paths = append(paths, path)
			return len(paths) <= maxPaths
		}
		onPath[v] = true
		for _, a := range v.in {
			trail = append(trail, a)
			steps++
			if steps > maxPathSteps || !onPath[a.from] && !climb(a.from) {
				return false
			}
			trail = trail[:len(trail)-1]
		}
		onPath[v] = false
		return true
	}
	ok = climb(v)
	return paths, ok
}

// pathPerParent returns a shortest path to v through each of its parents.
// A parent that can be reached only through v itself has none.
func (ix *Index) pathPerParent(v *vertex) (paths [][]*arc) {
	reached := ix.shortestArcs(func(a *arc) bool { return a.to != v })
	for _, last := range v.in {
		var path []*arc
		for a := last; a != nil; a = reached[a.from] {
			path = append(path, a)
		}
		slices.Reverse(path)
		if path[0].from == ix.manifest {
			paths = append(paths, path)
		}
	}
	return paths
}

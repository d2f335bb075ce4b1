// Package lockfile reads and writes depsolve.lock. Its sub-packages do the same for each
// ecosystem's own lock. docs/reference/lockfile.md describes the format.
package lockfile

import (
	"slices"
	"strings"

	"depsolve/internal/model"
)

// Name is the file's name.
const Name = "depsolve.lock"

// Format is the newest format number that this release reads, and the one that it writes.
const Format = 1

// File is the content of a depsolve.lock: a Graph for each ecosystem, sorted by ecosystem.
type File struct {
	Graphs []*model.Graph
}

// Graph returns an ecosystem's graph, or nil. A nil File has none.
func (f *File) Graph(ecosystem string) *model.Graph {
	if f == nil {
		return nil
	}
	if i, ok := f.search(ecosystem); ok {
		return f.Graphs[i]
	}
	return nil
}

// Set adds g, or replaces its ecosystem's graph.
func (f *File) Set(g *model.Graph) {
	if i, ok := f.search(g.Ecosystem); ok {
		f.Graphs[i] = g
	} else {
		f.Graphs = slices.Insert(f.Graphs, i, g)
	}
}

func (f *File) search(ecosystem string) (int, bool) {
	return slices.BinarySearchFunc(f.Graphs, ecosystem, func(g *model.Graph, name string) int {
		return strings.Compare(g.Ecosystem, name)
	})
}

package pipeline

import (
	"context"
	"slices"

	"depsolve/internal/graph"
	"depsolve/internal/model"
)

// List returns the locked packages that the groups lead to.
func (w *Workspace) List(ctx context.Context, groups graph.Groups) ([]graph.Listed, error) {
	views, err := w.views(ctx)
	if err != nil {
		return nil, err
	}
	var list []graph.Listed
	for _, v := range views {
		list = append(list, v.List(groups)...)
	}
	return list, w.requireGroups(views, groups.Only)
}

// Trees returns a tree for each ecosystem that has any of the starting packages.
func (w *Workspace) Trees(ctx context.Context, opts graph.TreeOptions) ([]*graph.Tree, error) {
	views, err := w.views(ctx)
	if err != nil {
		return nil, err
	}
	for _, name := range opts.From {
		if _, err := having(views, name); err != nil {
			return nil, err
		}
	}
	var trees []*graph.Tree
	for _, v := range views {
		if len(opts.From) == 0 || slices.ContainsFunc(opts.From, v.has) {
			trees = append(trees, v.Tree(opts))
		}
	}
	return trees, w.requireGroups(views, opts.Groups.Only)
}

// Declared is one ecosystem's manifest.
type Declared struct {
	Ecosystem string
	*model.Manifest
}

// Declared returns what the manifests themselves say.
func (w *Workspace) Declared() []Declared {
	list := make([]Declared, len(w.projects))
	for i, p := range w.projects {
		list[i] = Declared{p.name(), p.info.Manifest}
	}
	return list
}

// DeclaredNames returns the names that the manifests declare, sorted.
func (w *Workspace) DeclaredNames() []string {
	var names []string
	for _, p := range w.projects {
		for _, r := range p.info.Manifest.Requirements {
			names = append(names, r.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// LockedNames returns the names of the locked packages and their modules, sorted.
// It returns none if a lock cannot be read.
func (w *Workspace) LockedNames() []string {
	views, _ := w.asLocked()
	var names []string
	for _, v := range views {
		names = append(names, v.index(v.graph).Names()...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

package pipeline

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/model"
)

// asLocked returns the parts that have a lock, each with that lock as its graph. It fails if none has.
func (w *Workspace) asLocked() ([]*part, error) {
	if err := w.readLocks(); err != nil {
		return nil, err
	}
	var locked, unlocked []*part
	for _, p := range w.parts {
		if err := p.refuseMarkers(); err != nil {
			return nil, err
		}
		if p.pins.locked == nil {
			unlocked = append(unlocked, p)
			continue
		}
		p.graph = p.pins.locked.Clone()
		p.graph.Finish()
		locked = append(locked, p)
	}
	if len(locked) == 0 {
		return nil, unlocked[0].noLock()
	}
	for _, p := range unlocked {
		w.report.Warnf("%s is left out, since it has no lock; run `depsolve lock`", filepath.Base(p.manifest))
	}
	return locked, nil
}

// view is a part's lock, arranged for queries.
type view struct {
	*part
	*graph.Index
	stale bool // the user has been told that the lock is out of date
}

func (w *Workspace) warnStale(p *part, reasons []string) {
	w.report.Warnf("%s is out of date, and is shown as it stands: %s", p.lockName(), graph.Abridge(reasons, 1, "; "))
}

func (p *part) index(g *model.Graph) *graph.Index {
	return graph.NewIndex(g, filepath.Base(p.manifest))
}

// views returns the locks as they stand. Where a lock records no edges, they are read from the locked packages.
func (w *Workspace) views(ctx context.Context) ([]view, error) {
	parts, err := w.asLocked()
	views := make([]view, len(parts))
	for i, p := range parts {
		if slices.ContainsFunc(p.graph.Packages, func(pkg model.Package) bool { return pkg.EdgesUnknown }) {
			req := w.request(p)
			req.Frozen, req.WhatIf = true, true
			g, err := p.project.Resolve(ctx, req)
			if stale, ok := errors.AsType[*model.Stale](err); ok && stale.Known != nil {
				p.graph, views[i].stale = stale.Known, true
				w.warnStale(p, stale.Reasons)
			} else if err == nil {
				p.graph = g
			} else if ctx.Err() != nil {
				return nil, err
			} else {
				w.report.Warnf("%s does not say what depends on what, and that could not be looked up: %v", p.lockName(), err)
			}
		}
		views[i].part, views[i].Index = p, p.index(p.graph)
	}
	return views, err
}

func indexes(views []view) []*graph.Index {
	list := make([]*graph.Index, len(views))
	for i, v := range views {
		list[i] = v.Index
	}
	return list
}

// having returns the views that have a package or module. It fails if none does.
func having(views []view, name string) ([]view, error) {
	found := slices.DeleteFunc(slices.Clone(views), func(v view) bool { return v.Find(name) == nil })
	if len(found) == 0 {
		return nil, graph.NotFound(name, indexes(views)...)
	}
	return found, nil
}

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
	return list, w.requireGroups(groups.Only)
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
		if len(opts.From) == 0 || slices.ContainsFunc(opts.From, func(name string) bool { return v.Find(name) != nil }) {
			trees = append(trees, v.Tree(opts))
		}
	}
	return trees, w.requireGroups(opts.Groups.Only)
}

// Declared is one ecosystem's manifest.
type Declared struct {
	Ecosystem string
	*model.Manifest
}

// Declared returns what the manifests themselves say.
func (w *Workspace) Declared() []Declared {
	list := make([]Declared, len(w.parts))
	for i, p := range w.parts {
		list[i] = Declared{p.name(), p.info.Manifest}
	}
	return list
}

// DeclaredNames returns the names that the manifests declare, sorted.
func (w *Workspace) DeclaredNames() []string {
	var names []string
	for _, p := range w.parts {
		for _, r := range p.info.Manifest.Requirements {
			names = append(names, r.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// LockedNames returns the names of the locked packages and their modules, sorted, or none if a lock cannot be read.
func (w *Workspace) LockedNames() []string {
	parts, _ := w.asLocked()
	var names []string
	for _, p := range parts {
		names = append(names, p.index(p.graph).Names()...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// requireGroups fails for a group that neither a manifest nor a lock has, since a typo would silently select nothing.
func (w *Workspace) requireGroups(groups []string) error {
	if len(groups) == 0 {
		return nil
	}
	var known []string
	for _, p := range w.parts {
		for _, r := range p.info.Manifest.Requirements {
			known = append(known, r.Groups...)
		}
		if p.pins.locked != nil {
			for _, r := range p.pins.locked.Roots {
				known = append(known, r.Groups...)
			}
		}
	}
	slices.Sort(known)
	known = slices.Compact(known)
	for _, group := range groups {
		if !slices.Contains(known, group) {
			return fault.No("there is no group %s", group).WithHint("the groups are: %s", strings.Join(known, ", "))
		}
	}
	return nil
}

func unknownName(name, place string, known []string) error {
	err := fault.No("%s is not in %s", name, place)
	if near := graph.Near(name, known); len(near) > 0 {
		return err.WithHint("did you mean %s?", orList(near))
	}
	return err.WithHint("`depsolve list --declared` shows what is")
}

// lookup returns the package with that name or module, or nil.
func lookup(g *model.Graph, name string) *model.Package {
	return graph.NewIndex(g, "").Find(name)
}

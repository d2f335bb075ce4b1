package pipeline

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/model"
	"depsolve/internal/phrase"
)

// view is a project's lock as it stands, for commands that change no version.
type view struct {
	*locked
	graph *model.Graph
	// Index is nil until the edges have been looked up.
	*graph.Index
	warnedStale bool
}

// asLocked returns a view of each project that has a lock. It fails if none has.
func (w *Workspace) asLocked() ([]view, error) {
	all, err := readLocks(w.projects)
	if err != nil {
		return nil, err
	}
	var views []view
	var unlocked []*locked
	for _, l := range all {
		if err := l.refuseMarkers(); err != nil {
			return nil, err
		}
		if l.locks.Locked == nil {
			unlocked = append(unlocked, l)
			continue
		}
		g := l.locks.Locked.Clone()
		g.Finish()
		views = append(views, view{locked: l, graph: g})
	}
	if len(views) == 0 {
		return nil, unlocked[0].noLock()
	}
	for _, l := range unlocked {
		w.env.Report.Warnf("%s is left out, since it has no lock; run `depsolve lock`", l.manifestName())
	}
	return views, nil
}

// views is asLocked with the edges, and an index of each graph.
func (w *Workspace) views(ctx context.Context) ([]view, error) {
	views, err := w.asLocked()
	for i, v := range views {
		if v.graph.LacksEdges() {
			v = v.withEdges(ctx)
		}
		v.Index = v.index(v.graph)
		views[i] = v
	}
	return views, cmp.Or(err, ctx.Err())
}

// withEdges reads from the locked packages themselves what a lock that records no edges leaves out.
func (v view) withEdges(ctx context.Context) view {
	review, err := v.Verify(ctx, v.locks)
	if err != nil || review.Graph == nil {
		if ctx.Err() == nil {
			v.env.Report.Warnf("%s does not say what depends on what, and that could not be looked up: %v",
				v.lockName(), cmp.Or[error](err, stale(v.lockName(), review.Reasons)))
		}
		return v
	}
	v.graph = review.Graph
	if reasons := slices.Concat(review.Reasons, review.Surplus); reasons != nil {
		v.warnStale(reasons)
		v.warnedStale = true
	}
	return v
}

func (l *locked) warnStale(reasons []string) {
	l.env.Report.Warnf("%s is out of date, and is shown as it stands: %s", l.lockName(), phrase.Abridge(reasons, 1, "; "))
}

func (v view) has(name string) bool { return v.Find(name) != nil }

func indexes(views []view) []*graph.Index {
	list := make([]*graph.Index, len(views))
	for i, v := range views {
		list[i] = v.Index
	}
	return list
}

// having returns the views that have a package or module. It fails if none does.
func having(views []view, name string) ([]view, error) {
	found := slices.DeleteFunc(slices.Clone(views), func(v view) bool { return !v.has(name) })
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

// requireGroups is for a query, in which a project that has no lock still has its manifest's groups.
func (w *Workspace) requireGroups(views []view, groups []string) error {
	var all []*locked
	for _, p := range w.projects {
		all = append(all, &locked{project: p})
	}
	for _, v := range views {
		all = append(all, v.locked)
	}
	return requireGroups(all, groups)
}

// requireGroups fails for a group that neither a manifest nor a lock has, since a typo would silently select nothing.
func requireGroups(all []*locked, groups []string) error {
	if len(groups) == 0 {
		return nil
	}
	known := groupsOf(all)
	for _, group := range groups {
		if !slices.Contains(known, group) {
			return fault.Unmet("there is no group %s", group).WithHint("the groups are: %s", strings.Join(known, ", "))
		}
	}
	return nil
}

// Groups returns the groups that the manifests and the locks have, sorted.
func (w *Workspace) Groups() ([]string, error) {
	all, err := readLocks(w.projects)
	return groupsOf(all), err
}

func groupsOf(all []*locked) (known []string) {
	for _, l := range all {
		for _, r := range l.info.Manifest.Requirements {
			known = append(known, r.Groups...)
		}
		if l.locks.Locked != nil {
			for _, r := range l.locks.Locked.Roots {
				known = append(known, r.Groups...)
			}
		}
	}
	slices.Sort(known)
	return slices.Compact(known)
}

func unknownName(name, place string, known []string) error {
	err := fault.Unmet("%s is not in %s", name, place)
	if near := graph.Near(name, known); len(near) > 0 {
		return err.WithHint("did you mean %s?", phrase.List(near, "or"))
	}
	return err.WithHint("`depsolve list --declared` shows what is")
}

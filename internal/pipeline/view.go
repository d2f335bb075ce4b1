package pipeline

import (
	"cmp"
	"context"
	"slices"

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
	l.env.Report.Warnf("%s is out of date, and is shown as it is: %s",
		l.lockName(), phrase.Abridge(reasons, 1, "; "))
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

func (w *Workspace) viewsHaving(ctx context.Context, name string) ([]view, error) {
	views, err := w.views(ctx)
	if err != nil {
		return nil, err
	}
	return having(views, name)
}

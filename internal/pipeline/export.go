package pipeline

import (
	"context"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/model"
	"depsolve/internal/settings"
)

// Lock is one project's lock as it stands, for the capabilities that are built on the Graph and that the
// pipeline does not know. It does not change, and is safe for concurrent use.
type Lock struct {
	Ecosystem string
	Project   ecosystem.Project
	Settings  settings.Settings
	// Dir is the project's folder.
	Dir string
	// Name, Path and Text are those of the native lock, or of depsolve.lock if there is no other.
	Name, Path string
	Text       []byte
	Graph      *model.Graph
	*graph.Index

	view view
}

// Env returns the run's surroundings.
func (w *Workspace) Env() *env.Env { return w.env }

// Locks reads the lock of each project that has one. It fails if none has, or if groups selects an unknown group.
func (w *Workspace) Locks(groups graph.Groups) ([]*Lock, error) {
	views, err := w.asLocked()
	if err != nil {
		return nil, err
	}
	locks := make([]*Lock, len(views))
	for i, v := range views {
		locks[i] = v.export()
	}
	return locks, w.requireGroups(views, groups.Only)
}

func (v view) export() *Lock {
	file := v.native
	if !file.exists && v.record != nil {
		file = v.record.lockText
	}
	return &Lock{
		Ecosystem: v.name(), Project: v.Project, Settings: v.settings, Dir: v.top,
		Name: file.name(), Path: file.path, Text: file.text, Graph: v.graph, Index: v.index(v.graph), view: v,
	}
}

// WithEdges returns the lock with the edges that its file does not record, which may take the network.
// If they cannot be had, it warns and returns l.
func (l *Lock) WithEdges(ctx context.Context) *Lock {
	if !l.Graph.LacksEdges() {
		return l
	}
	return l.view.withEdges(ctx).export()
}

// Request asks for the locked versions wherever the manifest allows them.
func (l *Lock) Request() model.Request { return l.view.request() }

// Changes lists how g differs from the lock.
func (l *Lock) Changes(g *model.Graph) []graph.Change { return l.view.diff(l.Graph, g) }

// Constrained returns the manifest's requirement on a package or module, if it limits the version.
func (l *Lock) Constrained(name string) *model.Requirement { return l.view.constrained(name) }

// Relock is a lock with the resolution that is to replace it.
type Relock struct {
	Lock  *Lock
	Graph *model.Graph
}

// Replace writes the resolutions and the locks that are kept in step with them, all or none.
// It returns the paths of the files that changed. The Workspace must be Exclusive.
func (w *Workspace) Replace(ctx context.Context, relocks []Relock) ([]string, error) {
	results := make([]resolved, len(relocks))
	for i, r := range relocks {
		results[i] = resolved{locked: r.Lock.view.locked, graph: r.Graph, solved: true}
	}
	results, err := w.withCompanions(ctx, results, syncCompanion(Plan{Goal: GoalLock}))
	if err != nil {
		return nil, err
	}
	results, err = w.withFollowers(ctx, results, func(resolved) bool { return true }, (*locked).relock)
	if err != nil {
		return nil, err
	}
	return w.writeLocks(ctx, results, GoalLock)
}

// Locked returns one ecosystem's project with its graph as the locks have it.
func (w *Workspace) Locked(ecosystemName string) (ecosystem.Project, *model.Graph, error) {
	views, err := w.asLocked()
	if err != nil {
		return nil, nil, err
	}
	for _, v := range views {
		if v.name() == ecosystemName {
			return v.Project, v.graph, nil
		}
	}
	return nil, nil, fault.Input("this command is for %s projects, and there is no locked one here", ecosystemName).
		WithHint("run it in such a project, after `depsolve install`")
}

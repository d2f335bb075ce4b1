package pipeline

import (
	"context"
	"path/filepath"
	"slices"

	"depsolve/internal/graph"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/paths"
)

// Outcome is what a Sync did for one ecosystem.
type Outcome struct {
	Ecosystem string
	Lock      string // the lock's name; empty if the project keeps none
	Graph     *model.Graph
	Fresh     bool // there was no lock
	// RecordOnly says that the native lock was missing, so that the versions came from depsolve.lock.
	RecordOnly bool
	Changes    []graph.Change
	Raised     []Raise // the requirements that Bump changed
	// Movable is how the dependencies of the packages named in an update would move with WithDependencies.
	Movable []graph.Change
	Written []string      // the names of the locks that were written
	Tree    *install.Plan // nil unless it installed or vendored
}

func outcomesOf(ctx context.Context, results []resolved, written []string, plan Plan) []Outcome {
	outcomes := make([]Outcome, len(results))
	for i, r := range results {
		outcomes[i] = r.outcome(written)
		if plan.Changelogs {
			r.linkChanges(ctx, outcomes[i].Changes)
		}
	}
	return outcomes
}

// outcome describes r. Written has the paths of all the locks that the run replaced.
func (r resolved) outcome(written []string) Outcome {
	o := Outcome{
		Ecosystem: r.name(), Lock: r.lockName(), Graph: r.graph,
		Fresh: r.locks.Locked == nil, Changes: r.changes(), Movable: r.movable, Tree: r.tree,
		RecordOnly: !r.native.exists && r.locks.Locked != nil,
	}
	if r.follower {
		o.Lock = paths.Short(r.env.Dir, filepath.Join(r.dir(), o.Lock))
	}
	if r.info.Transient {
		o.Lock = ""
	}
	if slices.Contains(written, r.native.path) {
		o.Written = append(o.Written, r.native.name())
	}
	if r.record != nil && slices.Contains(written, r.record.path) {
		o.Written = append(o.Written, r.record.name())
	}
	return o
}

func (r resolved) changes() []graph.Change {
	before := r.locks.Locked
	if before == nil {
		before = &model.Graph{Ecosystem: r.name(), Platforms: r.graph.Platforms}
	}
	return r.diff(before, r.graph)
}

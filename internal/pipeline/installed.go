package pipeline

import (
	"context"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/proc"
)

// Environ returns the run's variables, changed so that programs see every installed tree.
func (w *Workspace) Environ(ctx context.Context) (proc.Environ, error) {
	views, err := w.asLocked()
	if err != nil {
		return nil, err
	}
	vars := w.env.Vars
	for _, v := range views {
		if vars, err = v.Environ(ctx, v.graph, vars); err != nil {
			return nil, err
		}
	}
	return vars, nil
}

// Removal is what Clean took from one ecosystem's tree.
type Removal struct {
	Ecosystem string
	Items     []install.Item
}

// Clean removes from the installed trees what the locks no longer name.
func (w *Workspace) Clean(ctx context.Context, dryRun bool) (removals []Removal, _ error) {
	views, err := w.asLocked()
	if err != nil {
		return nil, err
	}
	for _, v := range views {
		items, err := v.Clean(ctx, v.graph, dryRun)
		removals = append(removals, Removal{v.name(), items})
		if err != nil {
			return removals, err
		}
	}
	return removals, nil
}

// Builder returns the project that has targets to compile.
func (w *Workspace) Builder() (ecosystem.Builder, error) {
	for _, p := range w.projects {
		if builder, ok := p.Project.(ecosystem.Builder); ok {
			return builder, nil
		}
	}
	return nil, fault.Input("%s has no targets to build", anyManifestOf(w.projects))
}

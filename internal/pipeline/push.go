package pipeline

import (
	"context"

	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/oci"
)

// Pushed is what became of one of a project's builds.
type Pushed struct {
	Ecosystem string `json:"ecosystem"`
	install.Upload
}

// PushBuilds uploads the builds of the installed packages to the team's registry. It compiles nothing.
func (w *Workspace) PushBuilds(ctx context.Context) (pushed []Pushed, _ error) {
	registry := w.env.Registry()
	switch {
	case registry == nil:
		return nil, fault.Input("there is no registry to push to").
			WithHint("set %s=oci://HOST/REPOSITORY", oci.Variable)
	case w.env.Offline:
		return nil, fault.Input("nothing can be pushed in a run that is offline")
	}
	if err := registry.Validate(); err != nil {
		return nil, err
	}
	all, err := readLocks(w.projects)
	if err != nil {
		return nil, err
	}
	for _, l := range all {
		pusher, ok := l.Project.(install.Pusher)
		if !ok {
			continue
		}
		r, err := l.verify(ctx, true)
		if err != nil {
			return nil, err
		}
		plan, err := l.Plan(ctx, r.graph)
		if err != nil {
			return nil, err
		}
		if len(plan.Missing) > 0 {
			return nil, fault.Unmet("%s is not installed, so a build may be missing", plan.Missing[0]).
				WithHint("run `depsolve install` first")
		}
		uploads, err := pusher.Push(ctx, r.graph)
		if err != nil {
			return nil, err
		}
		for _, upload := range uploads {
			pushed = append(pushed, Pushed{l.name(), upload})
		}
	}
	return pushed, nil
}

package pipeline

import (
	"context"

	"depsolve/internal/graph"
	"depsolve/internal/model"
)

// Why explains a locked package or module, once for each ecosystem that has it.
// It asks no index: newer releases are those that the cache knows of.
func (w *Workspace) Why(ctx context.Context, name string) ([]*graph.Why, error) {
	views, err := w.viewsHaving(ctx, name)
	if err != nil {
		return nil, err
	}
	answers := make([]*graph.Why, len(views))
	for i, v := range views {
		releases, err := v.Releases(ctx, v.graph, v.Find(name), true)
		if err != nil {
			w.env.Report.Debugf("the releases of %s are not known: %v", name, err)
		}
		answers[i] = v.Why(name, releases, v.info.Compare)
	}
	return answers, nil
}

func (w *Workspace) viewsHaving(ctx context.Context, name string) ([]view, error) {
	views, err := w.views(ctx)
	if err != nil {
		return nil, err
	}
	return having(views, name)
}

// Trial is whether a project can have one version of a package.
type Trial struct {
	Ecosystem string `json:"ecosystem"`
	Name      string `json:"name"`
	Version   string `json:"version"`
	Possible  bool   `json:"possible"`
	// Changes are what would have to move, if it is possible.
	Changes []graph.Change `json:"changes"`
	// Derivation proves that it is not possible, and Suggestions are changes that were shown to make it so.
	Derivation  []string `json:"derivation"`
	Suggestions []string `json:"suggestions"`
}

// Try resolves with one version forced, for each ecosystem that has the package. It writes nothing.
func (w *Workspace) Try(ctx context.Context, pin model.Pin) ([]Trial, error) {
	views, err := w.viewsHaving(ctx, pin.Name)
	if err != nil {
		return nil, err
	}
	trials := make([]Trial, len(views))
	for i, v := range views {
		t := Trial{v.name(), pin.Name, pin.Version, false, []graph.Change{}, []string{}, []string{}}
		req := v.request()
		req.Force, req.Trial = []model.Pin{pin}, true
		resolution, err := v.Solve(ctx, req)
		if err != nil {
			return nil, err
		}
		if conflict := resolution.Conflict; conflict != nil {
			t.Derivation = append(t.Derivation, conflict.Steps...)
			t.Suggestions = append(t.Suggestions, v.suggestions(ctx, req, conflict)...)
		} else {
			t.Possible = true
			t.Changes = append(t.Changes, v.diff(v.graph, resolution.Graph)...)
		}
		trials[i] = t
	}
	return trials, nil
}

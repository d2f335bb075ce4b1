package pipeline

import (
	"context"
	"slices"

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

// Trial is whether a project can have one version of a package.
type Trial struct {
	Ecosystem string `json:"ecosystem"`
	Name      string `json:"name"`
	Version   string `json:"version"`
	Prospect
	// IfAllowed is the answer without the manifest's own requirement on the package, if that is in the way.
	IfAllowed *Prospect `json:"if_allowed,omitempty"`
}

// Prospect is what would come of one request.
type Prospect struct {
	Possible bool `json:"possible"`
	// Changes are what would have to move, if it is possible.
	Changes []graph.Change `json:"changes"`
	// Derivation proves that it is not possible, and Suggestions are changes that were shown to make it so.
	Derivation  []string `json:"derivation"`
	Suggestions []string `json:"suggestions"`

	roots []string // the manifest's requirements that are in the way
}

// Try resolves with one version forced, for each ecosystem that has the package. It writes nothing.
func (w *Workspace) Try(ctx context.Context, pin model.Pin) ([]Trial, error) {
	views, err := w.viewsHaving(ctx, pin.Name)
	if err != nil {
		return nil, err
	}
	trials := make([]Trial, len(views))
	for i, v := range views {
		t := Trial{Ecosystem: v.name(), Name: pin.Name, Version: pin.Version}
		req := v.request()
		req.Force, req.Trial = []model.Pin{pin}, true
		if t.Prospect, err = v.prospect(ctx, req); err != nil {
			return nil, err
		}
		if slices.Contains(t.roots, pin.Name) && v.constrained(pin.Name) != nil {
			req.Relax = []string{pin.Name}
			// The question is answered already, so a failure to look further takes nothing from that.
			if further, err := v.prospect(ctx, req); err != nil {
				v.env.Report.Warnf("cannot tell what else is in the way: %v", err)
			} else {
				t.IfAllowed = &further
			}
		}
		trials[i] = t
	}
	return trials, nil
}

func (v view) prospect(ctx context.Context, req model.Request) (Prospect, error) {
	p := Prospect{Changes: []graph.Change{}, Derivation: []string{}, Suggestions: []string{}}
	resolution, err := v.Solve(ctx, req)
	if err != nil {
		return p, err
	}
	if conflict := resolution.Conflict; conflict != nil {
		p.roots = conflict.Roots
		p.Derivation = append(p.Derivation, conflict.Steps...)
		p.Suggestions = append(p.Suggestions, v.suggestions(ctx, req, conflict)...)
	} else {
		p.Possible = true
		p.Changes = append(p.Changes, v.diff(v.graph, resolution.Graph)...)
	}
	return p, nil
}

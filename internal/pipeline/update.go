package pipeline

import (
	"slices"

	"depsolve/internal/graph"
	"depsolve/internal/model"
)

// updates turns the plan's names and groups into each part's package names.
func (w *Workspace) updates(plan Plan) ([]model.Update, error) {
	updates := make([]model.Update, len(w.parts))
	direct := plan.Direct && plan.Update.All
	for i := range updates {
		updates[i] = model.Update{All: plan.Update.All && !direct, Level: plan.Update.Level}
	}
	if len(plan.Update.Names)+len(plan.Groups) == 0 && !direct {
		return updates, nil
	}
	if err := w.requireGroups(plan.Groups); err != nil {
		return nil, err
	}
	// A name that is declared but not yet locked has nothing to move from.
	unknown := slices.DeleteFunc(slices.Clone(plan.Update.Names), func(name string) bool {
		return slices.Contains(w.DeclaredNames(), name)
	})
	var searched []*graph.Index
	for i, p := range w.parts {
		if p.pins.locked == nil {
			unknown = nil // it may be among this part's indirect packages
			continue
		}
		index := p.index(p.pins.locked)
		searched = append(searched, index)
		for _, name := range plan.Update.Names {
			if pkg := index.Find(name); pkg != nil {
				updates[i].Names = append(updates[i].Names, pkg.Name)
				unknown = slices.DeleteFunc(unknown, func(n string) bool { return n == name })
			}
		}
		for _, root := range p.pins.locked.Roots {
			inGroup := slices.ContainsFunc(root.Groups, func(g string) bool { return slices.Contains(plan.Groups, g) })
			if (inGroup || direct) && index.Find(root.Name) != nil {
				updates[i].Names = append(updates[i].Names, root.Name)
			}
		}
	}
	if len(unknown) > 0 {
		return nil, graph.NotFound(unknown[0], searched...)
	}
	return updates, nil
}

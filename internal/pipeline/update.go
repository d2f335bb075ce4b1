package pipeline

import (
	"slices"

	"depsolve/internal/graph"
	"depsolve/internal/model"
)

// updatesFor turns the plan's names and groups into each project's package names.
func updatesFor(all []*locked, plan Plan) ([]model.Update, error) {
	allDirect := plan.Direct && plan.Update.All
	updates := make([]model.Update, len(all))
	for i := range updates {
		updates[i] = plan.Update
		updates[i].All, updates[i].Names = plan.Update.All && !allDirect, nil
	}
	if len(plan.Update.Names)+len(plan.Groups) == 0 && !allDirect {
		return updates, nil
	}
	if err := requireGroups(all, plan.Groups); err != nil {
		return nil, err
	}
	var indexes []*graph.Index
	for i, l := range all {
		if l.locks.Locked == nil {
			continue
		}
		index := l.index(l.locks.Locked)
		indexes = append(indexes, index)
		for _, name := range plan.Update.Names {
			if pkg := index.Find(name); pkg != nil {
				updates[i].Names = append(updates[i].Names, pkg.Name)
			}
		}
		for _, root := range l.locks.Locked.Roots {
			inGroup := slices.ContainsFunc(root.Groups, func(g string) bool { return slices.Contains(plan.Groups, g) })
			if (inGroup || allDirect) && index.Find(root.Name) != nil {
				updates[i].Names = append(updates[i].Names, root.Name)
			}
		}
	}
	// In a project with no lock, any name may turn out to be among the indirect packages.
	if len(indexes) < len(all) {
		return updates, nil
	}
	for _, name := range plan.Update.Names {
		isLocked := slices.ContainsFunc(indexes, func(index *graph.Index) bool { return index.Find(name) != nil })
		if !isLocked && !slices.ContainsFunc(all, func(l *locked) bool { return l.declares(name) }) {
			return nil, graph.NotFound(name, indexes...)
		}
	}
	return updates, nil
}

func (p *project) declares(name string) bool {
	return slices.ContainsFunc(p.info.Manifest.Requirements, func(r model.Requirement) bool { return r.Name == name })
}

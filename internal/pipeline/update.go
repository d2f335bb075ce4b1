package pipeline

import (
	"cmp"
	"context"
	"maps"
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
		if plan.Update.WithDependencies {
			updates[i].Dependencies = dependenciesOf(l.locks.Locked, updates[i].Names)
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

// movableDependencies returns how the dependencies of the packages that req named would move if they were
// updated too. It is only advice, so a failure leaves it empty.
func (r resolved) movableDependencies(ctx context.Context, req model.Request) []graph.Change {
	dependencies := dependenciesOf(r.graph, req.Update.Names)
	if req.Update.WithDependencies || req.Update.All || len(dependencies) == 0 {
		return nil
	}
	req.Locks = model.Locks{Locked: r.graph}
	req.Update.WithDependencies, req.Update.Dependencies = true, dependencies
	further := r.try(ctx, req)
	if further == nil {
		return nil
	}
	return slices.DeleteFunc(r.diff(r.graph, further), func(change graph.Change) bool {
		moves := change.Kind == graph.Raised || change.Kind == graph.RevisionChanged
		return !moves || !slices.Contains(dependencies, change.Name)
	})
}

// dependenciesOf returns the other packages of g that the named ones lead to, sorted.
func dependenciesOf(g *model.Graph, names []string) []string {
	from := model.Graph{Packages: g.Packages}
	for _, name := range names {
		from.Roots = append(from.Roots, model.Root{Dependency: model.Dependency{Name: name}})
	}
	reached := slices.Sorted(maps.Keys(from.Reachable(func(model.Root) bool { return true })))
	return slices.DeleteFunc(reached, func(name string) bool { return slices.Contains(names, name) })
}

func (p *project) declares(name string) bool {
	return slices.ContainsFunc(p.info.Manifest.Requirements, func(r model.Requirement) bool { return r.Name == name })
}

// pinsOf returns the pins that are about this project's packages. If it is the run's only project, it takes them all.
func (l *locked) pinsOf(pins []model.Pin, only bool) []model.Pin {
	if only || len(pins) == 0 {
		return pins
	}
	has := l.has()
	return slices.DeleteFunc(slices.Clone(pins), func(pin model.Pin) bool { return !has(pin.Name) })
}

// has returns a test for whether the manifest declares, or the lock has, a package or module.
func (l *locked) has() func(name string) bool {
	index := l.index(cmp.Or(l.locks.Locked, &model.Graph{}))
	return func(name string) bool { return l.declares(name) || index.Find(name) != nil }
}

// Has returns a test for whether any of the projects declares or locks a package or module.
func (w *Workspace) Has() (func(name string) bool, error) {
	all, err := readLocks(w.projects)
	tests := make([]func(string) bool, len(all))
	for i, l := range all {
		tests[i] = l.has()
	}
	return func(name string) bool {
		return slices.ContainsFunc(tests, func(has func(string) bool) bool { return has(name) })
	}, err
}

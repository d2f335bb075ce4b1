package pipeline

import (
	"context"
	"fmt"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/install"
	"depsolve/internal/model"
)

// chooseReinstalls gives each project those of the chosen names that are its packages' or their modules'.
func chooseReinstalls(results []resolved, chosen install.Reinstall) error {
	if !chosen.Any() {
		return nil
	}
	indexes := make([]*graph.Index, len(results))
	for i, r := range results {
		indexes[i], results[i].reinstall.All = r.index(r.graph), chosen.All
		// The user doubts the files, and one that the project was lent is the cache's own.
		r.env.Cache.CheckContent()
	}
	for _, name := range chosen.Names {
		found := false
		for i, index := range indexes {
			if pkg := index.Find(name); pkg != nil {
				results[i].reinstall.Names, found = append(results[i].reinstall.Names, pkg.Name), true
			}
		}
		if !found {
			return graph.NotFound(name, indexes...)
		}
	}
	return nil
}

// warnOfNotReinstalled speaks of the packages that were named, and that the finished install passed over.
func (r resolved) warnOfNotReinstalled() {
	for _, name := range r.reinstall.Names {
		if !slices.ContainsFunc(r.tree.Missing, func(item install.Item) bool { return item.Name == name }) {
			r.env.Report.Warnf("%s was not reinstalled: it is left out of this install, or is used where it lies", name)
		}
	}
}

// maxEditsShown is how many of one package's changed files are named.
const maxEditsShown = 10

// inspect returns a Finding for each installed file that is not as an install leaves it.
func (l *locked) inspect(ctx context.Context, g *model.Graph) ([]Finding, error) {
	inspector, ok := l.Project.(install.Inspector)
	if !ok {
		return nil, fault.Input("the installed files of a %s project cannot be checked", l.name())
	}
	inspections, err := inspector.Inspect(ctx, g)
	if err != nil {
		return nil, err
	}
	var findings []Finding
	for _, found := range inspections {
		add := func(problem ecosystem.Problem, hint string) {
			findings = append(findings, Finding{l.name(), SubjectTree, problem, hint})
		}
		remedy := fmt.Sprintf("run `depsolve install --reinstall %s`", found.Name)
		shown := found.Edits[:min(len(found.Edits), maxEditsShown)]
		for i, edit := range shown {
			problem := ecosystem.Problem{File: edit.Path, Message: fmt.Sprintf("%s, in %s", edit.Change, found.Item)}
			if i < len(shown)-1 {
				add(problem, "")
				continue
			}
			if more := len(found.Edits) - len(shown); more > 0 {
				problem.Message += fmt.Sprintf(", which has %d more such files", more)
			}
			add(problem, remedy)
		}
		if found.Unchecked != "" {
			add(ecosystem.Problem{Message: fmt.Sprintf("%s: %s", found.Item, found.Unchecked), Warning: true}, "")
		}
	}
	return findings, nil
}

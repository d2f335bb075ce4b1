package depsolve

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/audit"
	"depsolve/internal/cli"
	"depsolve/internal/graph"
	"depsolve/internal/pipeline"
	"depsolve/internal/sbom"
)

// tally is what the projects of a recursive run contribute to its ending. While they run, it is changed only by update.
type tally struct {
	mu sync.Mutex
	// named has the packages that the command line names, and whether any project has each.
	named  map[string]bool
	census *graph.Census // nil unless the command compares versions
	// onlyDrift leaves out the packages of which all projects have one version.
	onlyDrift bool
	// These are by the project's name.
	bills  map[string]*sbom.Bill
	audits map[string]*audit.Report
}

func newTally() *tally {
	return &tally{named: map[string]bool{}, bills: map[string]*sbom.Bill{}, audits: map[string]*audit.Report{}}
}

func (t *tally) update(change func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	change()
}

func inNameOrder[T any](byName map[string]T) (values []T) {
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		values = append(values, byName[name])
	}
	return values
}

// count records a project's versions, for the table that ends a recursive run.
func (a *app) count(packages ...graph.Listed) {
	if a.Project == nil {
		return
	}
	a.tally.update(func() {
		a.tally.census = cmp.Or(a.tally.census, &graph.Census{})
		for _, pkg := range packages {
			a.tally.census.Add(a.Project.Name, pkg)
		}
	})
}

// narrow returns the arguments, each NAME or NAME@VERSION, that name a package of this project.
// Outside a recursive run it returns them all, so that an unknown name is the command's error.
func (a *app) narrow(w *pipeline.Workspace, args []string) (own []string, _ error) {
	if a.Project == nil || len(args) == 0 {
		return args, nil
	}
	has, err := w.Has()
	if err != nil {
		return nil, err
	}
	for _, arg := range args {
		name, _, _ := strings.Cut(arg, "@")
		a.tally.update(func() { a.tally.named[name] = a.tally.named[name] || has(name) })
		if has(name) {
			own = append(own, arg)
		}
	}
	if len(own) == 0 {
		return nil, cli.ErrNotConcerned
	}
	return own, nil
}

package depsolve

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"depsolve/internal/audit"
	"depsolve/internal/cli"
	"depsolve/internal/graph"
	"depsolve/internal/model"
	"depsolve/internal/pipeline"
	"depsolve/internal/projects"
	"depsolve/internal/sbom"
)

// tally is what the projects of a recursive run contribute to its ending. While they run, it is changed only by update.
type tally struct {
	mu sync.Mutex
	// named has the packages and groups that the command line names, and whether any project has each.
	named  map[string]bool
	census *graph.Census // nil unless the command compares versions
	// onlyDrift leaves out the packages of which all projects have one version.
	onlyDrift bool
	// previews has what a dry run would have locked in each project, for the projects that follow its lock.
	previews map[*projects.Project]*model.Graph
	// These are by the project's name.
	bills  map[string]*sbom.Bill
	audits map[string]*audit.Report
}

func newTally() *tally {
	return &tally{
		named: map[string]bool{}, previews: map[*projects.Project]*model.Graph{},
		bills: map[string]*sbom.Bill{}, audits: map[string]*audit.Report{},
	}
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

// narrow is for a recursive run, in which few projects have all that the command line names. It drops the arguments
// (each NAME or NAME@VERSION) and the groups that this project lacks; either pointer may be nil. If that leaves
// nothing, it returns cli.ErrNotConcerned. In any other run it drops nothing, so that an unknown name is an error.
func (a *app) narrow(w *pipeline.Workspace, args, groups *[]string) error {
	if a.Project == nil {
		return nil
	}
	asked, found := false, false
	note := func(name string, has bool) bool {
		a.tally.update(func() { a.tally.named[name] = a.tally.named[name] || has })
		asked, found = true, found || has
		return has
	}
	if args != nil && len(*args) > 0 {
		has, err := w.Has()
		if err != nil {
			return err
		}
		*args = slices.DeleteFunc(slices.Clone(*args), func(arg string) bool {
			name, _, _ := strings.Cut(arg, "@")
			return !note(name, has(name))
		})
	}
	if groups != nil && len(*groups) > 0 {
		known, err := w.Groups()
		if err != nil {
			return err
		}
		*groups = slices.DeleteFunc(*groups, func(group string) bool {
			return !note("the group "+group, slices.Contains(known, group))
		})
	}
	if asked && !found {
		return cli.ErrNotConcerned
	}
	return nil
}

// inGroups is inProject for a report that takes --group. A recursive run skips the projects without those groups.
func (a *app) inGroups(groups *graph.Groups, run action) func(*cobra.Command, []string) error {
	return a.inProject(reads, func(ctx context.Context, w *pipeline.Workspace, args []string) error {
		if err := a.narrow(w, nil, &groups.Only); err != nil {
			return err
		}
		return run(ctx, w, args)
	})
}

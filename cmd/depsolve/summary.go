package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/graph"
	"depsolve/internal/install"
	"depsolve/internal/lockfile"
	"depsolve/internal/pipeline"
	"depsolve/internal/ui"
)

// sync is the RunE of the commands that differ only in their plan.
func (a *app) sync(plan *pipeline.Plan) func(*cobra.Command, []string) error {
	return a.inProject(writes, func(ctx context.Context, w *pipeline.Workspace, _ []string) error {
		outcomes, err := w.Sync(ctx, *plan)
		if err != nil {
			return err
		}
		return a.summarize(outcomes, plan.Goal)
	})
}

type summary struct {
	Projects []projectSummary `json:"projects"`
}

type projectSummary struct {
	Ecosystem string         `json:"ecosystem"`
	Lock      string         `json:"lock"`
	Packages  int            `json:"packages"`
	Changes   []graph.Change `json:"changes"`
	Written   []string       `json:"written"`
	Tree      *treeSummary   `json:"tree,omitempty"`

	fresh bool
}

type treeSummary struct {
	Dir       string            `json:"dir"`
	Installed []install.Item    `json:"installed"`
	Removed   []install.Item    `json:"removed"`
	Unchanged int               `json:"unchanged"`
	Messages  []install.Message `json:"messages"`
}

func (a *app) summarize(outcomes []pipeline.Outcome, goal pipeline.Goal) error {
	var s summary
	for _, o := range outcomes {
		p := projectSummary{
			Ecosystem: o.Ecosystem, Lock: o.Lock, Packages: len(o.Graph.ByName()),
			Changes: orEmpty(o.Changes), Written: orEmpty(o.Written), fresh: o.Fresh,
		}
		if t := o.Tree; t != nil {
			p.Tree = &treeSummary{t.Dir, orEmpty(t.Missing), orEmpty(t.Extraneous), len(t.Present), orEmpty(t.Messages)}
		}
		s.Projects = append(s.Projects, p)
	}
	return show(a, s, func(out io.Writer) {
		if a.console.Quiet && goal != pipeline.GoalPreview {
			return
		}
		// The projects share depsolve.lock, so one of them is enough to account for its change.
		accounted := slices.ContainsFunc(s.Projects, func(p projectSummary) bool { return p.fresh || len(p.Changes) > 0 })
		for _, p := range s.Projects {
			if accounted {
				p.Written = slices.DeleteFunc(slices.Clone(p.Written), func(name string) bool { return name == lockfile.Name })
			}
			accounted = accounted || slices.Contains(p.Written, lockfile.Name)
			p.writeLock(out, goal)
			if p.Tree != nil {
				p.Tree.write(out, goal)
			}
		}
	})
}

func (p *projectSummary) writeLock(out io.Writer, goal pipeline.Goal) {
	packages := count(p.Packages, "package")
	switch {
	case goal == pipeline.GoalPreview && len(p.Changes) > 0:
		fmt.Fprintf(out, "Would update %s:\n", p.Lock)
	case p.fresh && goal != pipeline.GoalPreview:
		fmt.Fprintf(out, "Locked %s in %s\n", packages, p.Lock)
		return
	case len(p.Changes) > 0:
		fmt.Fprintf(out, "Updated %s:\n", p.Lock)
	case len(p.Written) > 0:
		fmt.Fprintf(out, "Wrote %s; no version moved (%s)\n", strings.Join(p.Written, " and "), packages)
	case p.Tree == nil:
		fmt.Fprintf(out, "%s is up to date (%s)\n", p.Lock, packages)
	}
	for _, change := range p.Changes {
		fmt.Fprintf(out, "  %s\n", change)
	}
}

func (t *treeSummary) write(out io.Writer, goal pipeline.Goal) {
	for _, m := range t.Messages {
		fmt.Fprintf(out, "Post-install message from %s:\n%s\n\n", m.Package, strings.TrimRight(m.Text, "\n"))
	}
	dir := ui.ShortPath(t.Dir)
	if len(t.Installed)+len(t.Removed) == 0 {
		fmt.Fprintf(out, "%s is up to date (%s)\n", dir, count(t.Unchanged, "package"))
		return
	}
	verb := "Installed"
	if goal == pipeline.GoalVendor {
		verb = "Vendored"
	}
	if len(t.Installed) == 0 {
		fmt.Fprintf(out, "Removed %s from %s", count(len(t.Removed), "package"), dir)
	} else {
		fmt.Fprintf(out, "%s %s in %s", verb, count(len(t.Installed), "package"), dir)
	}
	if len(t.Installed) > 0 && len(t.Removed) > 0 {
		fmt.Fprintf(out, ", removed %d", len(t.Removed))
	}
	if t.Unchanged > 0 {
		fmt.Fprintf(out, ", kept %d", t.Unchanged)
	}
	fmt.Fprintln(out)
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

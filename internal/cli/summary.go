package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"depsolve/internal/graph"
	"depsolve/internal/install"
	"depsolve/internal/lockfile"
	"depsolve/internal/phrase"
	"depsolve/internal/pipeline"
)

type summary struct {
	Projects []projectSummary `json:"projects"`
}

type projectSummary struct {
	Ecosystem string           `json:"ecosystem"`
	Lock      string           `json:"lock"`
	Packages  int              `json:"packages"`
	Changes   []graph.Change   `json:"changes"`
	Movable   []graph.Change   `json:"movable,omitempty"`
	Written   []string         `json:"written"`
	Raised    []pipeline.Raise `json:"raised,omitempty"`
	Tree      *treeSummary     `json:"tree,omitempty"`

	fresh, recordOnly bool
}

type treeSummary struct {
	Dir       string            `json:"dir"`
	Installed []install.Item    `json:"installed"`
	Removed   []install.Item    `json:"removed"`
	Unchanged int               `json:"unchanged"`
	Messages  []install.Message `json:"messages"`
}

// Summarize prints what a Sync did.
func (s *Session) Summarize(outcomes []pipeline.Outcome, goal pipeline.Goal) error {
	var result summary
	for _, o := range outcomes {
		p := projectSummary{
			Ecosystem: o.Ecosystem, Lock: o.Lock, Packages: len(o.Graph.ByName()),
			Changes: OrEmpty(o.Changes), Movable: o.Movable, Written: OrEmpty(o.Written),
			Raised: o.Raised, fresh: o.Fresh, recordOnly: o.RecordOnly,
		}
		if t := o.Tree; t != nil {
			p.Tree = &treeSummary{t.Dir, OrEmpty(t.Missing), OrEmpty(t.Extraneous), len(t.Present), OrEmpty(t.Messages)}
		}
		result.Projects = append(result.Projects, p)
	}
	err := Show(s, result, func(out io.Writer) {
		if s.Console.Quiet && goal != pipeline.GoalPreview {
			return
		}
		// The projects share depsolve.lock, so one of them is enough to account for its change.
		moved := func(p projectSummary) bool { return p.fresh || len(p.Changes) > 0 }
		isRecord := func(name string) bool { return name == lockfile.Name }
		accounted := slices.ContainsFunc(result.Projects, moved)
		for _, p := range result.Projects {
			if accounted {
				p.Written = slices.DeleteFunc(slices.Clone(p.Written), isRecord)
			}
			accounted = accounted || slices.Contains(p.Written, lockfile.Name)
			p.writeLock(out, goal)
			if p.Tree != nil {
				p.Tree.write(out, s.Console.ShortPath(p.Tree.Dir), goal, p.Lock == "")
			}
		}
	})
	for _, p := range result.Projects {
		if len(p.Movable) > 0 && !s.JSON {
			s.Console.Notef("With --with-dependencies, these would be updated too: %s", p.movable())
		}
	}
	s.Console.NoteTime()
	return err
}

func (p *projectSummary) writeLock(out io.Writer, goal pipeline.Goal) {
	verb := "Raised"
	if goal == pipeline.GoalPreview {
		verb = "Would raise"
	}
	for _, r := range p.Raised {
		fmt.Fprintf(out, "%s %s in %s:%d: %s -> %s\n", verb, r.Name, r.File, r.Line, r.From, r.To)
	}
	packages := phrase.Count(p.Packages, "package")
	switch {
	case p.Lock == "":
		return
	case goal == pipeline.GoalPreview && len(p.Changes) > 0:
		fmt.Fprintf(out, "Would update %s:\n", p.Lock)
	case p.fresh && goal != pipeline.GoalPreview:
		fmt.Fprintf(out, "Locked %s in %s\n", packages, p.Lock)
		return
	case len(p.Changes) > 0:
		fmt.Fprintf(out, "Updated %s:\n", p.Lock)
	case len(p.Written) > 0:
		fmt.Fprintf(out, "Wrote %s; no version changed (%s)\n", strings.Join(p.Written, " and "), packages)
	case p.Tree == nil && p.recordOnly:
		fmt.Fprintf(out, "%s is up to date (%s)\n", lockfile.Name, packages)
	case p.Tree == nil:
		fmt.Fprintf(out, "%s is up to date (%s)\n", p.Lock, packages)
	}
	for _, change := range p.Changes {
		fmt.Fprintf(out, "  %s\n", strings.TrimSpace(change.String()+"  "+change.Changelog))
	}
}

func (p *projectSummary) movable() string {
	var moves []string
	for _, change := range p.Movable {
		moves = append(moves, change.Name+" "+graph.ShortVersion(change.To))
	}
	return strings.Join(moves, ", ")
}

func (t *treeSummary) write(out io.Writer, dir string, goal pipeline.Goal, lockless bool) {
	for _, m := range t.Messages {
		fmt.Fprintf(out, "Post-install message from %s:\n%s\n\n", m.Package, strings.TrimRight(m.Text, "\n"))
	}
	if len(t.Installed)+len(t.Removed)+t.Unchanged == 0 && lockless {
		fmt.Fprintln(out, "Everything is installed already")
		return
	}
	if len(t.Installed)+len(t.Removed) == 0 {
		fmt.Fprintf(out, "%s is up to date (%s)\n", dir, phrase.Count(t.Unchanged, "package"))
		return
	}
	verb := "Installed"
	if goal == pipeline.GoalVendor {
		verb = "Vendored"
	}
	if len(t.Installed) == 0 {
		fmt.Fprintf(out, "Removed %s from %s", phrase.Count(len(t.Removed), "package"), dir)
	} else {
		fmt.Fprintf(out, "%s %s in %s", verb, phrase.Count(len(t.Installed), "package"), dir)
	}
	if len(t.Installed) > 0 && len(t.Removed) > 0 {
		fmt.Fprintf(out, ", removed %d", len(t.Removed))
	}
	if t.Unchanged > 0 {
		fmt.Fprintf(out, ", kept %d", t.Unchanged)
	}
	fmt.Fprintln(out)
}

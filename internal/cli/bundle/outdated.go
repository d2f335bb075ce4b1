package bundle

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/install/gems"
	"depsolve/internal/pipeline"
)

const outdatedFlags = levelFlags + `group? groups local source* filter-strict|strict update-strict filter-major
	filter-minor filter-patch parseable|porcelain only-explicit cooldown#`

// outdated ends with 1 if it lists any gem.
func (a *app) outdated(ctx context.Context, names []string) error {
	f := a.flags
	if err := a.autoInstall(ctx); err != nil {
		return err
	}
	p, err := a.openProject(ctx, reads, ecosystem.Options{})
	if err != nil {
		return err
	}
	if err := cmp.Or(p.refuseFrozen("outdated"), p.CheckRuby(ctx)); err != nil {
		return err
	}
	current, err := p.Sync(ctx, pipeline.Plan{Goal: pipeline.GoalPreview})
	if err != nil {
		return err
	}
	for _, name := range names {
		if current[0].Graph.ByName()[name] == nil {
			return failf(exitGemNotFound, "%w", &gems.NotInBundle{Name: name})
		}
	}
	moved := slices.Concat(names, p.gemsFrom(f["source"]))
	plan, err := a.updatePlan(len(names)+len(f["source"]) == 0, moved)
	if err != nil {
		return err
	}
	withinReach := f.on("filter-strict") || f.on("major") || f.on("minor") || f.on("patch")
	plan.Goal, plan.Update.PreferLevel = pipeline.GoalPreview, !withinReach
	updated, err := p.Sync(ctx, plan)
	if err != nil {
		return err
	}
	rows, err := p.Newer(ctx, current[0].Graph, updated[0].Graph, ruby.NewerQuery{
		Names: names, WithinReach: withinReach, Prereleases: f.on("pre"),
	})
	if err != nil {
		return err
	}
	rows = slices.DeleteFunc(rows, func(row ruby.Newer) bool { return !a.selects(row) })
	if err := a.print(a.outdatedLines(rows)...); err != nil || len(rows) == 0 {
		return err
	}
	return cli.ExitCode(exitFailure)
}

func (a *app) selects(row ruby.Newer) bool {
	f := a.flags
	filtered := f.on("filter-major") || f.on("filter-minor") || f.on("filter-patch")
	switch {
	case filtered && !f.on("filter-"+row.Distance()):
		return false
	case f.on("only-explicit") && row.Groups == nil:
		return false
	}
	return !f.has("group") || f.on("groups") || slices.Contains(row.Groups, f.text("group"))
}

func (a *app) outdatedLines(rows []ruby.Newer) (lines []string) {
	if a.flags.on("parseable") {
		for _, row := range rows {
			requested := ""
			if row.Requirement != "" && row.Requirement != ">= 0" {
				requested = ", requested " + row.Requirement
			}
			lines = append(lines, fmt.Sprintf("%s (newest %s, installed %s%s)",
				row.Locked.Name, versionOf(row.Newest), versionOf(row.Locked), requested))
		}
		return lines
	}
	if len(rows) == 0 {
		return []string{"Bundle up to date!"}
	}
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "Gem\tCurrent\tLatest\tRequested\tGroups")
	for _, row := range rows {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", row.Locked.Name,
			versionOf(row.Locked), versionOf(row.Newest), row.Requirement, strings.Join(row.Groups, ", "))
	}
	_ = table.Flush()
	for line := range strings.Lines(text.String()) {
		lines = append(lines, strings.TrimSpace(line))
	}
	return lines
}

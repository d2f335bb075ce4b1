package depsolve

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/advisory"
	"depsolve/internal/audit"
	"depsolve/internal/cli"
	"depsolve/internal/fault"
	"depsolve/internal/pipeline"
	"depsolve/internal/settings"
	"depsolve/internal/ui"
)

// auditFlags are the values of audit's own flags.
type auditFlags struct {
	audit.Options
	fix, dryRun, noSolve bool
	format               string
}

func (a *app) auditCommand() *cobra.Command {
	f := &auditFlags{}
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "Check the locks for security advisories, and find the fixes",
		Long: `Checks the locked packages, and the project's Ruby, Bundler and perl, against the advisories of
ruby-advisory-db and CPANSA. For each affected package it shows the smallest update that fixes it, or what
blocks that update. With --fix it writes those updates to the locks, but edits no manifest and installs nothing.

It exits 1 if any finding is left, and 3 if it cannot get a database.`,
		Example: `  depsolve audit
  depsolve audit --fix --dry-run
  depsolve audit --without development,test --severity high --format sarif`,
		Args: func(cmd *cobra.Command, args []string) error {
			return noArguments(cmd, moreValues(cmd, args, "without", "ignore"))
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			f.setMode()
			a.JSON = a.JSON || f.format == "json"
			f.Partial = len(a.config.Only) > 0 || a.recursive
			if f.format == "sarif" {
				a.document = func() error { return a.writeSARIF(inNameOrder(a.tally.audits)...) }
			}
			run := func(ctx context.Context, w *pipeline.Workspace, _ []string) error { return a.audit(ctx, w, f) }
			if f.Mode == audit.Apply {
				return a.inProject(writes, run)(cmd, nil)
			}
			return a.inProject(reads, run)(cmd, nil)
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&f.fix, "fix", false, "update the locks to fix the findings, as far as the manifest allows")
	flags.BoolVar(&f.dryRun, "dry-run", false, "show what --fix would change, and write nothing")
	flags.BoolVar(&f.noSolve, "no-solve", false, "only list the findings, without looking for fixes")
	flags.StringArrayVar(&f.Advisories, "advisories", nil,
		"add the OSV advisories in this `FILE`, folder, archive or URL")
	flags.Func("without", "leave out the packages that only these `GROUPS` need", appendGroups(&f.Without))
	flags.Func("ignore", "leave out the advisories with these `IDS`", func(ids string) error {
		f.Ignore = append(f.Ignore, strings.Fields(strings.ReplaceAll(ids, ",", " "))...)
		return nil
	})
	choiceFlag(cmd, "severity", "report only this `LEVEL` and worse", settings.Severities, func(level string) {
		f.Severity = advisory.SeverityNamed(level)
	})
	formatFlag(cmd, &f.format, "text", "json", "sarif")
	exclusiveFlags(cmd, "no-solve", "fix")
	exclusiveFlags(cmd, "no-solve", "dry-run")
	a.readFlags(cmd)
	a.fetchFlags(cmd)
	return cmd
}

func (f *auditFlags) setMode() {
	switch {
	case f.dryRun:
		f.Mode = audit.Preview
	case f.fix:
		f.Mode = audit.Apply
	case f.noSolve:
		f.Mode = audit.List
	}
}

func (a *app) audit(ctx context.Context, w *pipeline.Workspace, f *auditFlags) error {
	report, err := audit.Run(ctx, w, f.Options)
	if err != nil {
		return err
	}
	switch {
	case f.format != "sarif":
		err = cli.Show(a.Session, report, report.Write)
	case a.Project == nil:
		err = a.writeSARIF(report)
	default:
		a.tally.update(func() { a.tally.audits[a.Project.Name] = report })
	}
	if err != nil || len(report.Findings) == 0 {
		return err
	}
	for _, note := range report.Annotations() {
		a.Console.Annotate(a.Console.Describe(fault.Unmet("%s", note.Message).At(note.Path, note.Line)))
	}
	return cli.ExitCode(fault.KindUnmet)
}

func (a *app) writeSARIF(reports ...*audit.Report) error {
	return ui.WriteJSON(a.Stdout, audit.NewSARIF(a.Env, a.Version, reports...))
}

package depsolve

import (
	"context"
	"errors"
	"slices"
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
	f := &auditFlags{format: "text"}
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "Check the locks against security advisories, and solve for the way out",
		Long: `Check the locks, and the target Ruby, Bundler and perl, against ruby-advisory-db and CPANSA.
For each package it shows the smallest change of the lock that clears it, or what blocks that.
It exits 1 if there are findings, and 3 if a database cannot be had.`,
		Example: `  depsolve audit
  depsolve audit --fix --dry-run
  depsolve audit --without development,test --severity high --format sarif`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.settle(moreValues(cmd, args, "without", "ignore")); err != nil {
				return err
			}
			a.JSON, f.Partial = a.JSON || f.format == "json", len(a.config.Only) > 0 || a.recursive
			if f.format == "sarif" {
				a.document = func() error { return a.writeSARIF(inNameOrder(a.tally.audits)...) }
			}
			run := func(ctx context.Context, w *pipeline.Workspace, _ []string) error { return a.audit(ctx, w, f) }
			return a.inProject(access(f.Mode == audit.Apply), run)(cmd, nil)
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&f.fix, "fix", false, "change the locks to clear what the manifests allow")
	flags.BoolVar(&f.dryRun, "dry-run", false, "show what --fix would change, and write nothing")
	flags.BoolVar(&f.noSolve, "no-solve", false, "only list the findings, and ask no index")
	flags.StringArrayVar(&f.Advisories, "advisories", nil, "add the OSV advisories in this `file`, folder, archive or URL")
	flags.Func("without", "leave out what only these `GROUPS` need", appendGroups(&f.Without))
	flags.Func("ignore", "leave out the advisories with these `IDS`", func(ids string) error {
		f.Ignore = append(f.Ignore, strings.Fields(strings.ReplaceAll(ids, ",", " "))...)
		return nil
	})
	choiceFlag(cmd, "severity", "report only this `LEVEL` and worse", settings.Severities, func(level string) {
		f.Severity = advisory.SeverityNamed(level)
	})
	choiceFlag(cmd, "format", "print the report in this `FORMAT`", []string{"text", "json", "sarif"}, func(format string) {
		f.format = format
	})
	cmd.MarkFlagsMutuallyExclusive("no-solve", "fix")
	cmd.MarkFlagsMutuallyExclusive("no-solve", "dry-run")
	a.readFlags(cmd)
	a.fetchFlags(cmd)
	return cmd
}

func (f *auditFlags) settle(args []string) error {
	switch {
	case len(args) > 0:
		return fault.Input("audit takes no arguments, but was given %q", args[0]).WithHint("see `depsolve audit --help`")
	case f.dryRun:
		f.Mode = audit.Preview
	case f.fix:
		f.Mode = audit.Apply
	case f.noSolve:
		f.Mode = audit.List
	}
	return nil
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

// choiceFlag declares a flag that takes one of a few words, in any case.
func choiceFlag(cmd *cobra.Command, name, usage string, choices []string, set func(string)) {
	cmd.Flags().Func(name, usage+": "+strings.Join(choices, ", "), func(value string) error {
		if !slices.Contains(choices, strings.ToLower(value)) {
			return errors.New("use " + strings.Join(choices, ", "))
		}
		set(strings.ToLower(value))
		return nil
	})
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

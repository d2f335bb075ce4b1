package depsolve

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem/perl"
	"depsolve/internal/fault"
	"depsolve/internal/pipeline"
)

func (a *app) checkCommand() *cobra.Command {
	var policy pipeline.CheckPolicy
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Check that the locks are up to date and installed",
		Long: `Checks that the locks are up to date, that the installed packages match them, and that the project's
own gemspec or shard.yml is valid. It changes nothing, and exits 1 if a check fails.

If a lock is out of date, it works out what would change, and for that it may use the network.`,
		Example: `  depsolve check || depsolve install
  depsolve check --deep`,
		Args: noArguments,
		RunE: a.inProject(reads, func(ctx context.Context, w *pipeline.Workspace, _ []string) error {
			return a.check(ctx, w, policy)
		}),
	}
	a.treeFlags(cmd)
	a.globalFlag(cmd)
	cmd.Flags().BoolVar(&policy.Deep, "deep", false, "also find the installed files that were edited, deleted or added")
	return cmd
}

type checkResult struct {
	OK       bool           `json:"ok"`
	Problems []checkProblem `json:"problems"`
}

type checkProblem struct {
	Ecosystem string           `json:"ecosystem"`
	Subject   pipeline.Subject `json:"subject"`
	Severity  string           `json:"severity"`
	Message   string           `json:"message"`
	File      string           `json:"file,omitempty"`
	Line      int              `json:"line,omitempty"`
	Hint      string           `json:"hint,omitempty"`
}

func (a *app) check(ctx context.Context, w *pipeline.Workspace, policy pipeline.CheckPolicy) error {
	findings, err := w.Check(ctx, policy)
	if err != nil {
		return err
	}
	result := checkResult{OK: true, Problems: []checkProblem{}}
	for _, f := range findings {
		if a.perl.Destination == perl.Global {
			f.Hint = strings.Replace(f.Hint, "`depsolve install", "`depsolve install --global", 1)
		}
		failure := a.Console.Describe(fault.Unmet("%s", f.Message).At(f.File, f.Line).WithHint("%s", f.Hint))
		severity := "warning"
		if !f.Warning {
			severity, result.OK = "error", false
			a.Console.Annotate(failure)
		}
		result.Problems = append(result.Problems, checkProblem{
			f.Ecosystem, f.Subject, severity, failure.Message, failure.File, f.Line, f.Hint,
		})
	}
	err = cli.ShowProse(a.Session, result, func(out io.Writer) {
		for _, p := range result.Problems {
			fmt.Fprintf(out, "%s: %s\n", p.Severity, p.Message)
			if p.Hint != "" {
				fmt.Fprintf(out, "hint: %s\n", p.Hint)
			}
		}
		if result.OK && !a.Console.Quiet {
			fmt.Fprintln(out, "The locks are up to date, and the installed packages match them")
		}
	})
	if err == nil && !result.OK {
		return cli.ExitCode(fault.KindUnmet)
	}
	return err
}

package depsolve

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/doctor"
	"depsolve/internal/fault"
	"depsolve/internal/pipeline"
)

func (a *app) doctorCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "doctor",
		Short: "Diagnose the network settings, the sources and the build tools",
		Long: `Tries to reach each of the project's sources, and shows the mirror, credentials, proxy and
certificate authorities that apply to it, with where each setting comes from. It also checks the interpreter,
the compiler and the cache. It prints no password or token, and exits 3 if a check fails.`,
		Example: `  depsolve doctor
  depsolve doctor --offline`,
		Args: noArguments,
		RunE: a.inProject(reads, a.doctor),
	}
}

func (a *app) doctor(ctx context.Context, w *pipeline.Workspace, _ []string) error {
	report, err := doctor.Examine(ctx, a.Env, w)
	if err != nil {
		return err
	}
	err = cli.ShowProse(a.Session, report, func(out io.Writer) {
		for _, check := range report.Checks {
			writeCheck(out, check)
		}
	})
	if err == nil && !report.OK {
		return cli.ExitCode(fault.KindOutside)
	}
	return err
}

func writeCheck(out io.Writer, check doctor.Check) {
	const indent = "        "
	fmt.Fprintf(out, "%-5s %s: %s\n", check.Status, strings.TrimSpace(check.Kind+" "+check.Name), check.Detail)
	for _, setting := range check.Settings {
		fmt.Fprintf(out, "%s%s: %s", indent, setting.Name, setting.Value)
		if setting.From != "" {
			fmt.Fprint(out, ", from ", setting.From)
		}
		fmt.Fprintln(out)
	}
	if check.Hint != "" {
		fmt.Fprintf(out, "%shint: %s\n", indent, check.Hint)
	}
}

package depsolve

import (
	"context"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/license"
	"depsolve/internal/pipeline"
)

func (a *app) licensesCommand() *cobra.Command {
	var groups graph.Groups
	cmd := &cobra.Command{
		Use:   "licenses",
		Short: "List packages by licence, and check them against an allow-list",
		Long: `Lists the locked packages by licence. Nothing needs to be installed. If .depsolve.yml has a
"licenses_allow" list, it names each package whose licence is not in that list, and then exits 1.`,
		Example: `  depsolve licenses
  depsolve licenses --without development,test`,
		Args: noArguments,
		RunE: a.inGroups(&groups, func(ctx context.Context, w *pipeline.Workspace, _ []string) error {
			report, err := license.List(ctx, w, groups)
			if err != nil {
				return err
			}
			if err := cli.Show(a.Session, report, report.Write); err != nil || len(report.Offenders) == 0 {
				return err
			}
			for _, o := range report.Offenders {
				a.Console.Annotate(a.Console.Describe(fault.Unmet("%s", o).At(o.LockPath, o.Line)))
			}
			return cli.ExitCode(fault.KindUnmet)
		}),
	}
	filterFlags(cmd, &groups)
	a.readFlags(cmd)
	return cmd
}

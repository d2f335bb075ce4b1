package depsolve

import (
	"github.com/spf13/cobra"

	"depsolve/internal/pipeline"
)

func (a *app) installCommand() *cobra.Command {
	plan := &pipeline.Plan{Goal: pipeline.GoalInstall}
	cmd := &cobra.Command{
		Use:   "install",
		Short: "Install what the locks name, locking first if they are out of date",
		Long: `Install what the locks name, where the native tool would put it. A lock that is missing
or no longer satisfies its manifest is brought up to date, moving only what it must.`,
		Example: `  depsolve install
  depsolve install --frozen --without development,test --path vendor/bundle`,
		Args: func(cmd *cobra.Command, args []string) error {
			return cobra.NoArgs(cmd, moreValues(cmd, args, "with", "without"))
		},
		RunE: a.sync(plan),
	}
	a.treeFlags(cmd)
	a.fetchFlags(cmd)
	a.frozenFlags(cmd, plan)
	resolutionFlag(cmd, plan)
	return cmd
}

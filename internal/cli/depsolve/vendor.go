package depsolve

import (
	"github.com/spf13/cobra"

	"depsolve/internal/pipeline"
)

func (a *app) vendorCommand() *cobra.Command {
	plan := &pipeline.Plan{Goal: pipeline.GoalVendor}
	cmd := &cobra.Command{
		Use:   "vendor",
		Short: "Fill vendor/cache, for installs with no network",
		Example: `  depsolve vendor
  depsolve install --offline --frozen`,
		Args: cobra.NoArgs,
		RunE: a.sync(plan),
	}
	a.groupFlags(cmd)
	a.fetchFlags(cmd)
	a.frozenFlags(cmd, plan)
	return cmd
}

package depsolve

import (
	"github.com/spf13/cobra"

	"depsolve/internal/pipeline"
)

func (a *app) vendorCommand() *cobra.Command {
	plan := &pipeline.Plan{Goal: pipeline.GoalVendor}
	cmd := &cobra.Command{
		Use:   "vendor",
		Short: "Copy the locked packages into vendor/cache, for offline installs",
		Long: `Copies the locked packages into vendor/cache, locking first if need be. With that folder, a machine
that has no network can install the project.`,
		Example: `  depsolve vendor
  depsolve install --offline --frozen`,
		Args: noArguments,
		RunE: a.sync(plan),
	}
	a.groupFlags(cmd)
	a.fetchFlags(cmd)
	a.frozenFlags(cmd, plan)
	return cmd
}

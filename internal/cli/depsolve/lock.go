package depsolve

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/fault"
	"depsolve/internal/pipeline"
)

func (a *app) lockCommand() *cobra.Command {
	plan := &pipeline.Plan{Goal: pipeline.GoalLock}
	var check, update bool
	cmd := &cobra.Command{
		Use:   "lock",
		Short: "Bring the locks up to date without installing",
		Long: `Write the native lock and depsolve.lock. Locked versions stay unless the manifest forces
them to move. A lock with git conflict markers is repaired, keeping the versions of both
sides where possible.`,
		Example: `  depsolve lock
  depsolve lock --check
  depsolve lock --add-platform aarch64-linux`,
		Args: func(cmd *cobra.Command, args []string) error {
			if !update && len(moreValues(cmd, args, "add-platform", "remove-platform")) > 0 {
				return fault.Input("lock takes names only with --update").
					WithHint("to move packages, run `depsolve update --no-install %s`", strings.Join(args, " "))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if check {
				return a.inProject(reads, a.checkLocks)(cmd, args)
			}
			if update {
				return a.update(plan, false)(cmd, args)
			}
			return a.sync(plan)(cmd, args)
		},
	}
	cmd.Flags().BoolVar(&check, "check", false, "write nothing; exit 1 with the difference if a lock is out of date")
	cmd.Flags().BoolVar(&plan.Frozen, "frozen", false, "write nothing; apply the checks of a frozen install")
	cmd.Flags().BoolVar(&update, "update", false, "move the named packages, or all, as update --no-install does")
	a.levelFlags(cmd, plan)
	a.lockFlags(cmd)
	a.fetchFlags(cmd)
	resolutionFlag(cmd, plan)
	cmd.MarkFlagsMutuallyExclusive("check", "update")
	cmd.MarkFlagsMutuallyExclusive("check", "resolution")
	return cmd
}

func (a *app) checkLocks(ctx context.Context, w *pipeline.Workspace, _ []string) error {
	outcomes, err := w.CheckLocks(ctx)
	if err != nil {
		return err
	}
	return a.Summarize(outcomes, pipeline.GoalLock)
}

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
		Use:   "lock [--update [NAME...]]",
		Short: "Bring the locks up to date without installing",
		Long: `Chooses versions that satisfy the manifest, and writes them to the language's own lock
(Gemfile.lock, cpanfile.snapshot or shard.lock) and to depsolve.lock. It installs nothing. Versions that are
already locked stay, unless a change to the manifest forces them to move.

A lock with git conflict markers is repaired, keeping the versions of both sides where possible. A setting that
asks for frozen installs, such as BUNDLE_FROZEN, does not stop this command.`,
		Example: `  depsolve lock
  depsolve lock --check
  depsolve lock --add-platform aarch64-linux`,
		Args: func(cmd *cobra.Command, args []string) error {
			if !update && len(moreValues(cmd, args, "add-platform", "remove-platform")) > 0 {
				return fault.Input("`depsolve lock` takes the names of packages only with --update").
					WithHint("to update them in the lock, run `depsolve update --no-install %s`",
						strings.Join(args, " "))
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
	cmd.Flags().BoolVar(&check, "check", false, "write nothing; if a lock is out of date, show how and exit 1")
	cmd.Flags().BoolVar(&plan.Frozen, "frozen", false, "write nothing; fail if install --frozen would refuse the locks")
	cmd.Flags().BoolVar(&update, "update", false, "update the named packages, or all, as update --no-install does")
	a.levelFlags(cmd, plan)
	a.lockFlags(cmd)
	a.fetchFlags(cmd)
	resolutionFlag(cmd, plan)
	exclusiveFlags(cmd, "check", "update")
	exclusiveFlags(cmd, "check", "resolution")
	return cmd
}

func (a *app) checkLocks(ctx context.Context, w *pipeline.Workspace, _ []string) error {
	outcomes, err := w.CheckLocks(ctx)
	if err != nil {
		return err
	}
	return a.Summarize(outcomes, pipeline.GoalLock)
}

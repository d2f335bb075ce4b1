package depsolve

import (
	"context"

	"github.com/spf13/cobra"

	"depsolve/internal/pipeline"
)

func (a *app) execCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "exec COMMAND [ARG...]",
		Short: "Run a command with the project's packages",
		Long: `Runs a command with the project's packages and their executables, as "bundle exec" and "carton exec"
do. Flags for depsolve go before the command; all that follows it is the command's own.

Signals reach the command, and depsolve exits with the command's code. The code is 127 if there is no such
command, and 126 if it cannot be run.`,
		Example: `  depsolve exec rake test
  depsolve exec prove -l t`,
		Args: takes(1, unlimited, "a command to run"),
		RunE: a.inProject(reads, a.exec),
	}
	cmd.Flags().SetInterspersed(false)
	a.treeFlags(cmd)
	return cmd
}

func (a *app) exec(ctx context.Context, w *pipeline.Workspace, argv []string) error {
	vars, err := w.Environ(ctx)
	if err != nil {
		return err
	}
	return a.Exec(argv, vars)
}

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
		Long: `Run a command with the project's packages and their executables, as "bundle exec" and
"carton exec" do. Signals reach the command, and its exit code is depsolve's.`,
		Example: `  depsolve exec rake test
  depsolve exec prove -l t`,
		Args: cobra.MinimumNArgs(1),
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

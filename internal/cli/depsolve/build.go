package depsolve

import (
	"github.com/spf13/cobra"

	"depsolve/internal/fault"
	"depsolve/internal/pipeline"
)

func (a *app) buildCommand() *cobra.Command {
	plan := &pipeline.Plan{Goal: pipeline.GoalInstall}
	cmd := &cobra.Command{
		Use:   "build [TARGET...] [-- COMPILER-OPTION...]",
		Short: "Install, then compile the targets of shard.yml into bin/",
		Long: `Installs a Crystal project's shards, and then compiles the named targets of its shard.yml, or all of
them, into bin/. Whatever follows two dashes is passed to the compiler.`,
		Example: `  depsolve build
  depsolve build server -- --release`,
		RunE: func(cmd *cobra.Command, targets []string) error {
			var options []string
			if dash := cmd.ArgsLenAtDash(); dash >= 0 {
				targets, options = targets[:dash], targets[dash:]
			}
			w, err := a.open(cmd.Context(), writes)
			if err != nil {
				return err
			}
			builder, err := w.Builder()
			if err != nil {
				return fault.Input("%w", err).WithHint("`depsolve build` compiles the targets of a shard.yml")
			}
			outcomes, err := w.Sync(cmd.Context(), *plan)
			if err != nil {
				return err
			}
			w.Close() // macros may run depsolve in this folder
			if err := builder.Build(cmd.Context(), targets, options); err != nil {
				return err
			}
			return a.Summarize(outcomes, plan.Goal)
		},
	}
	a.treeFlags(cmd)
	a.fetchFlags(cmd)
	a.frozenFlags(cmd, plan)
	return cmd
}

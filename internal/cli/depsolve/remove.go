package depsolve

import (
	"context"

	"github.com/spf13/cobra"

	"depsolve/internal/model"
	"depsolve/internal/pipeline"
)

func (a *app) removeCommand() *cobra.Command {
	plan := &pipeline.Plan{Goal: pipeline.GoalInstall}
	cmd := &cobra.Command{
		Use:   "remove NAME...",
		Short: "Remove requirements from the manifest, then lock and install",
		Long: `Remove requirements from the manifest, keeping its comments and style, then lock and install.
If anything fails, the manifest and the locks stay as they were.`,
		Example:           `  depsolve remove byebug`,
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: a.completeDeclared,
		RunE: a.inProject(writes, func(ctx context.Context, w *pipeline.Workspace, names []string) error {
			edits := make([]model.Edit, len(names))
			for i, name := range names {
				edits[i] = model.Edit{Remove: true, Name: name}
			}
			return a.edit(ctx, w, edits, plan)
		}),
	}
	noInstallFlag(cmd, plan)
	a.treeFlags(cmd)
	a.fetchFlags(cmd)
	return cmd
}

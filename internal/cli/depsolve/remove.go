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
		Short: "Remove dependencies from the manifest, then lock and install",
		Long: `Removes dependencies from the manifest, keeping its comments and style, and then locks and installs.
If anything fails, the manifest and the locks stay as they were. To delete the packages that this leaves on
disk, run "depsolve clean".`,
		Example:           `  depsolve remove byebug`,
		Args:              takes(1, unlimited, "the names of the packages to remove"),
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

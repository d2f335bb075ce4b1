package depsolve

import (
	"strconv"

	"github.com/spf13/cobra"

	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/pipeline"
)

func (a *app) updateCommand() *cobra.Command {
	plan := &pipeline.Plan{Goal: pipeline.GoalInstall}
	var dryRun bool
	cmd := &cobra.Command{
		Use:   "update [NAME...]",
		Short: "Move packages to the newest versions that the manifests allow",
		Long: `Move the named packages, or all of them, to the newest versions that the manifests allow,
and install them. Other packages move only if the named ones force them to.
The run ends by naming their dependencies that --with-dependencies would move too.`,
		Example: `  depsolve update rails
  depsolve update --patch --dry-run
  depsolve update --group test --no-install`,
		ValidArgsFunction: a.completeLocked,
		RunE: func(cmd *cobra.Command, args []string) error {
			plan.Update.All, plan.Update.Names = len(args) == 0 && len(plan.Groups) == 0, args
			plan.Update.Implied = !cmd.Flags().Changed("all")
			if dryRun {
				plan.Goal = pipeline.GoalPreview
			}
			return a.sync(plan)(cmd, args)
		},
	}
	flags := cmd.Flags()
	flags.FuncP("group", "g", "move what the manifests declare in these `GROUPS`", appendGroups(&plan.Groups))
	flags.BoolVar(&dryRun, "dry-run", false, "print what would move, and change nothing")
	a.levelFlags(cmd, plan)
	noInstallFlag(cmd, plan)
	a.treeFlags(cmd)
	a.fetchFlags(cmd)
	resolutionFlag(cmd, plan)
	return cmd
}

// levelFlags bound how far an update goes.
func (a *app) levelFlags(cmd *cobra.Command, plan *pipeline.Plan) {
	flags := cmd.Flags()
	plan.FindMovable = true
	set := func(level model.Level) func(string) error {
		return func(value string) error {
			on, err := strconv.ParseBool(value)
			if on {
				plan.Update.Level = level
			}
			return err
		}
	}
	flags.BoolFunc("patch", "update keeping each package's first two numbers", set(model.Patch))
	flags.BoolFunc("minor", "update keeping each package's first number", set(model.Minor))
	flags.BoolVar(&plan.Update.WithDependencies, "with-dependencies", false,
		"also update what the named packages depend on")
	conservativeFlag(cmd, plan, "; with no names, update only what the manifests declare")
	// Bundler's flags for what is the default here, unless one of its settings says otherwise.
	flags.Bool("all", false, "")
	flags.Bool("strict", false, "")
	flags.BoolFunc("major", "", func(string) error {
		a.ruby.Config = append(a.ruby.Config, bundleconfig.Change{Name: "prefer_patch", Value: "false"})
		return nil
	})
	for _, name := range []string{"all", "major", "strict"} {
		_ = flags.MarkHidden(name)
	}
	cmd.MarkFlagsMutuallyExclusive("patch", "minor", "major")
}

// conservativeFlag asks for the smallest change of the lock. More is the end of its help text.
func conservativeFlag(cmd *cobra.Command, plan *pipeline.Plan, more string) {
	const usage = "give a new requirement an older version rather than move locked packages"
	cmd.Flags().BoolFunc("conservative", usage+more, func(value string) (err error) {
		plan.KeepLocked, err = strconv.ParseBool(value)
		plan.Direct = plan.KeepLocked
		return err
	})
}

package depsolve

import (
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/pipeline"
)

func (a *app) updateCommand() *cobra.Command {
	plan := &pipeline.Plan{Goal: pipeline.GoalInstall}
	var dryRun, bump bool
	cmd := &cobra.Command{
		Use:   "update [NAME[@VERSION]...]",
		Short: "Move packages to the newest versions that the manifests allow",
		Long: `Move the named packages, or all of them, to the newest versions that the manifests allow,
and install them. Other packages move only if the named ones force them to.
The run ends by naming their dependencies that --with-dependencies would move too.`,
		Example: `  depsolve update rails
  depsolve update rack@3.1.8
  depsolve update --bump puma
  depsolve update --patch --dry-run
  depsolve update --group test --no-install`,
		ValidArgsFunction: a.completeLocked,
		RunE: func(cmd *cobra.Command, args []string) error {
			plan.Update.Implied = !cmd.Flags().Changed("all")
			if dryRun {
				plan.Goal = pipeline.GoalPreview
			}
			return a.update(plan, bump)(cmd, args)
		},
	}
	flags := cmd.Flags()
	flags.FuncP("group", "g", "move what the manifests declare in these `GROUPS`", appendGroups(&plan.Groups))
	flags.BoolVar(&dryRun, "dry-run", false, "print what would move, and change nothing")
	flags.BoolVar(&bump, "bump", false, "also raise the manifest's requirements to the newest versions that resolve")
	a.formatFlag(cmd)
	a.levelFlags(cmd, plan)
	noInstallFlag(cmd, plan)
	a.treeFlags(cmd)
	a.fetchFlags(cmd)
	resolutionFlag(cmd, plan)
	return cmd
}

// update is the RunE of a command whose arguments name the packages to move.
func (a *app) update(plan *pipeline.Plan, bump bool) func(*cobra.Command, []string) error {
	return a.inProject(writes, func(ctx context.Context, w *pipeline.Workspace, args []string) error {
		plan.Update.All = len(args) == 0 && len(plan.Groups) == 0
		plan.Changelogs = a.JSON || a.markdown || !a.Console.Quiet
		err := a.narrow(w, &args, &plan.Groups)
		if errors.Is(err, cli.ErrNotConcerned) && a.Project.Leader != nil {
			// The update may have moved other packages of the leader.
			err = nil
		}
		if err != nil {
			return err
		}
		for _, arg := range args {
			pin, err := parsePin(arg)
			if err != nil {
				return err
			}
			if plan.Update.Names = append(plan.Update.Names, pin.Name); pin.Version != "" {
				plan.Versions = append(plan.Versions, pin)
			}
		}
		if bump {
			return a.carryOut(ctx, w.Bump, *plan)
		}
		return a.carryOut(ctx, w.Sync, *plan)
	})
}

// parsePin reads NAME or NAME@VERSION.
func parsePin(arg string) (model.Pin, error) {
	name, version, versioned := strings.Cut(arg, "@")
	if versioned && (name == "" || version == "") {
		return model.Pin{}, fault.Input("%s lacks a name or a version", arg).WithHint("write NAME or NAME@VERSION")
	}
	return model.Pin{Name: name, Version: version}, nil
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

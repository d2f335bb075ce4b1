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
		Short: "Update packages to the newest versions that the manifest allows",
		Long: `Updates the named packages, or all of them, to the newest versions that the manifest allows, and
installs them. "NAME@VERSION" asks for exactly that version, whether it is newer or older. If anything fails,
the manifest and the locks stay as they were.

When you name packages, others change only if the new versions force them to. The run ends by listing the
dependencies that --with-dependencies would update too.`,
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
	flags.FuncP("group", "g", "update the packages that the manifest has in these `GROUPS`", appendGroups(&plan.Groups))
	flags.BoolVar(&dryRun, "dry-run", false, "show what would change, and write nothing")
	flags.BoolVar(&bump, "bump", false, "also raise the manifest's requirements to the newest versions that resolve")
	a.markdownFlag(cmd)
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
		plan.Changelogs = a.JSON || a.inMarkdown() || !a.Console.Quiet
		err := a.narrow(w, &args, &plan.Groups)
		if errors.Is(err, cli.ErrNotConcerned) && a.Project.Leader != nil {
			// A project that follows another's lock is still relocked, since the update may have changed that lock.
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
			plan.Update.Names = append(plan.Update.Names, pin.Name)
			if pin.Version != "" {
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
		return model.Pin{}, fault.Input("%q needs a name before the @ and a version after it", arg).
			WithHint("write NAME or NAME@VERSION")
	}
	return model.Pin{Name: name, Version: version}, nil
}

// levelFlags bound how far an update goes.
func (a *app) levelFlags(cmd *cobra.Command, plan *pipeline.Plan) {
	flags := cmd.Flags()
	plan.FindMovable = true
	switchFlag(flags, "patch", "", "update only to patch releases, as from 1.2.3 to 1.2.9", func() {
		plan.Update.Level = model.Patch
	})
	switchFlag(flags, "minor", "", "update only to minor and patch releases, as from 1.2.3 to 1.9.0", func() {
		plan.Update.Level = model.Minor
	})
	flags.BoolVar(&plan.Update.WithDependencies, "with-dependencies", false,
		"also update what the named packages depend on")
	conservativeFlag(cmd, plan, "; with no names, update only direct dependencies")
	// Bundler's flags for what is the default here, unless one of its settings says otherwise.
	flags.Bool("all", false, "")
	flags.Bool("strict", false, "")
	switchFlag(flags, "major", "", "", func() {
		a.ruby.Config = append(a.ruby.Config, bundleconfig.Change{Name: "prefer_patch", Value: "false"})
	})
	for _, name := range []string{"all", "major", "strict"} {
		_ = flags.MarkHidden(name)
	}
	exclusiveFlags(cmd, "patch", "minor", "major")
}

// conservativeFlag asks for the smallest change of the lock. More is the end of its help text.
func conservativeFlag(cmd *cobra.Command, plan *pipeline.Plan, more string) {
	const usage = "prefer an older version of a new dependency to changing locked packages"
	cmd.Flags().BoolFunc("conservative", usage+more, func(value string) (err error) {
		plan.KeepLocked, err = strconv.ParseBool(value)
		plan.Direct = plan.KeepLocked
		return err
	})
}

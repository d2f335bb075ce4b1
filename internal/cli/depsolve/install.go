package depsolve

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem/perl"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/paths"
	"depsolve/internal/pipeline"
)

func (a *app) installCommand() *cobra.Command {
	plan := &pipeline.Plan{Goal: pipeline.GoalInstall}
	reinstall := false
	cmd := &cobra.Command{
		Use:   "install [MODULE... | --reinstall [NAME...]]",
		Short: "Install the locked packages, locking first if need be",
		Long: `Installs the locked packages where Bundler, Carton or Shards would put them. If a lock is missing,
or no longer satisfies its manifest, it is brought up to date first. If anything fails, the locks stay as they
were.

With --frozen, which is what CI wants, it fails before installing anything if a lock would have to change or is
incomplete. Leaving a group out with --without never removes it from the lock.

Perl modules can be installed with no manifest. Name each as "Module", "Module@VERSION" or "Module~RANGE".`,
		Example: `  depsolve install
  depsolve install --frozen --without development,test --path vendor/bundle
  depsolve install --reinstall pg
  depsolve install --global Plack@1.0051`,
		Args: func(cmd *cobra.Command, args []string) error {
			if reinstall {
				plan.Reinstall = install.Reinstall{All: len(args) == 0, Names: args}
				return nil
			}
			a.perl.Modules = moreValues(cmd, args, "with", "without")
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := a.takeModules(); err != nil {
				return err
			}
			return a.inProject(writes, func(ctx context.Context, w *pipeline.Workspace, _ []string) error {
				// A project that has none of the packages to reinstall is installed as usual.
				if err := a.narrow(w, &plan.Reinstall.Names, nil); err != nil && !errors.Is(err, cli.ErrNotConcerned) {
					return err
				}
				return a.carryOut(ctx, w.Sync, *plan)
			})(cmd, args)
		},
	}
	a.frozenFlags(cmd, plan)
	a.globalFlag(cmd)
	cmd.Flags().BoolVar(&reinstall, "reinstall", false,
		"install the named packages again, or all of them, undoing edits and rebuilding")
	languageFlags(cmd, func(flags *pflag.FlagSet) {
		const usage = "also write bundler/setup.rb, which loads the gems without Bundler"
		switchFlag(flags, "standalone", "", usage, func() { a.ruby.Install.Standalone = []string{} })
	}, ruby.Name)
	a.treeFlags(cmd)
	a.fetchFlags(cmd)
	resolutionFlag(cmd, plan)
	conservativeFlag(cmd, plan, "")
	return cmd
}

func (a *app) globalFlag(cmd *cobra.Command) {
	languageFlags(cmd, func(flags *pflag.FlagSet) {
		const usage = "use the active local::lib, or else perl's site folders (in other commands, -g is --group)"
		switchFlag(flags, "global", "g", usage, func() { a.perl.Destination = perl.Global })
	}, perl.Name)
}

// takeModules limits a run that names modules to Perl.
// In another kind of project, a name is most likely meant for `add`.
func (a *app) takeModules() error {
	if len(a.perl.Modules) == 0 {
		return nil
	}
	if a.recursive {
		return fault.Input("`depsolve install --recursive` takes no names of packages").
			WithHint("to add a package to one project, run `depsolve -C DIR add NAME`")
	}
	meantForPerl := a.perl.Destination == perl.Global || slices.Equal(a.config.Only, []string{perl.Name})
	if manifest := a.nearestManifest(); !meantForPerl && manifest != "" {
		return fault.Input("`depsolve install NAME` is only for Perl modules, and this project has a %s", manifest).
			WithHint("run `depsolve add %s`; for Perl modules, pass --global or --only perl",
				strings.Join(a.perl.Modules, " "))
	}
	a.config.Only = []string{perl.Name}
	return nil
}

// nearestManifest names a manifest that is not Perl's, if the nearest project has one.
func (a *app) nearestManifest() string {
	for dir := range paths.Upward(a.Env.Dir) {
		hasPerl := false
		for _, language := range a.ecosystems() {
			manifest, _ := language.Find(dir)
			if manifest != "" && language.Name() != perl.Name {
				return filepath.Base(manifest)
			}
			hasPerl = hasPerl || manifest != ""
		}
		if hasPerl {
			break
		}
	}
	return ""
}

package depsolve

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strconv"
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
		Short: "Install what the locks name, locking first if they are out of date",
		Long: `Install what the locks name, where the native tool would put it. A lock that is missing
or no longer satisfies its manifest is brought up to date.

Perl modules can be named in place of a manifest, as Module, Module@VERSION or 'Module~RANGE'.`,
		Example: `  depsolve install
  depsolve install --frozen --without development,test --path vendor/bundle
  depsolve install --reinstall pg
  depsolve install -g Plack@1.0051`,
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
	a.globalFlag(cmd)
	cmd.Flags().BoolVar(&reinstall, "reinstall", false,
		"restore the files of the named packages, or of all, and build them anew")
	ownedFlags(cmd, func(flags *pflag.FlagSet) {
		flags.BoolFunc("standalone", "also write bundler/setup.rb, which loads the gems without Bundler",
			func(value string) error {
				on, err := strconv.ParseBool(value)
				if on {
					a.ruby.Install.Standalone = []string{}
				}
				return err
			})
	}, ruby.Name)
	a.treeFlags(cmd)
	a.fetchFlags(cmd)
	a.frozenFlags(cmd, plan)
	resolutionFlag(cmd, plan)
	conservativeFlag(cmd, plan, "")
	return cmd
}

func (a *app) globalFlag(cmd *cobra.Command) {
	ownedFlags(cmd, func(flags *pflag.FlagSet) {
		flags.BoolFuncP("global", "g", "Perl: use the active local::lib, or else perl's site folders", func(value string) error {
			on, err := strconv.ParseBool(value)
			if on {
				a.perl.Destination = perl.Global
			}
			return err
		})
	}, perl.Name)
}

// takeModules limits a run that names modules to Perl. In another kind of project, a name is most likely meant for `add`.
func (a *app) takeModules() error {
	if len(a.perl.Modules) == 0 {
		return nil
	}
	if a.recursive {
		return fault.Input("--recursive installs what the manifests say, so it takes no names")
	}
	meantForPerl := a.perl.Destination == perl.Global || slices.Equal(a.config.Only, []string{perl.Name})
	if manifest := a.nearestManifest(); !meantForPerl && manifest != "" {
		return fault.Input("install takes names only of Perl modules, and this project has a %s", manifest).
			WithHint("run `depsolve add %s`; for Perl modules, pass -g or --only perl", strings.Join(a.perl.Modules, " "))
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

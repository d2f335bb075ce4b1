package depsolve

import (
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/install"
	"depsolve/internal/pipeline"
)

func (a *app) installCommand() *cobra.Command {
	plan := &pipeline.Plan{Goal: pipeline.GoalInstall}
	reinstall := false
	cmd := &cobra.Command{
		Use:   "install [--reinstall [NAME...]]",
		Short: "Install what the locks name, locking first if they are out of date",
		Long: `Install what the locks name, where the native tool would put it. A lock that is missing
or no longer satisfies its manifest is brought up to date.`,
		Example: `  depsolve install
  depsolve install --frozen --without development,test --path vendor/bundle
  depsolve install --reinstall pg`,
		Args: func(cmd *cobra.Command, args []string) error {
			if reinstall {
				plan.Reinstall = install.Reinstall{All: len(args) == 0, Names: args}
				return nil
			}
			return cobra.NoArgs(cmd, moreValues(cmd, args, "with", "without"))
		},
		RunE: a.sync(plan),
	}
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

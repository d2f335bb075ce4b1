package depsolve

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/model"
	"depsolve/internal/pipeline"
)

// treeFlags say what is installed, and where.
func (a *app) treeFlags(cmd *cobra.Command) {
	a.groupFlags(cmd)
	cmd.Flags().Func("path", "install into `DIR`", func(dir string) error {
		a.config.Options.Path = &dir
		return nil
	})
}

func (a *app) groupFlags(cmd *cobra.Command) {
	a.installFlags(cmd)
	cmd.Flags().Func("with", "also install these optional `GROUPS`", appendGroups(&a.config.Options.With))
	cmd.Flags().Func("without", "leave out these `GROUPS`", appendGroups(&a.config.Options.Without))
}

// appendGroups takes the separators that Bundler and Carton take. An empty value gives an empty list, not nil.
func appendGroups(groups *[]string) func(string) error {
	return func(value string) error {
		isSeparator := func(r rune) bool { return strings.ContainsRune(", :", r) }
		*groups = append(cli.OrEmpty(*groups), strings.FieldsFunc(value, isSeparator)...)
		return nil
	}
}

// moreValues lets spaces separate a list flag's values, as in `--without development test`. If just one of
// the flags was given, it takes the arguments; otherwise they are returned.
func moreValues(cmd *cobra.Command, args []string, flags ...string) []string {
	given := slices.DeleteFunc(flags, func(name string) bool { return !cmd.Flags().Changed(name) })
	if len(args) == 0 || len(given) != 1 || cmd.Flags().Set(given[0], strings.Join(args, ",")) != nil {
		return args
	}
	return nil
}

// fetchFlags are for every command that may download.
func (a *app) fetchFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.FuncP("jobs", "j", "work on up to `N` packages at once", func(value string) (err error) {
		a.config.Options.Jobs, err = wholeNumber(value)
		return err
	})
	flags.BoolVar(&a.Offline, "local", false, "the same as --offline")
	flags.Func("cooldown", "pass over releases from the last `DAYS`; 0 turns that off", func(value string) (err error) {
		a.config.Cooldown.Days, err = wholeNumber(value)
		a.config.Cooldown.Set = true
		return err
	})
	flags.StringSliceVar(&a.config.Cooldown.Exempt, "cooldown-exempt", nil,
		"exempt `NAME` or NAME@VERSION from the cooldown")
}

func wholeNumber(value string) (int, error) {
	n, err := strconv.Atoi(value)
	if err != nil || n < 0 {
		return 0, errors.New("give a whole number")
	}
	return n, nil
}

func (a *app) frozenFlags(cmd *cobra.Command, plan *pipeline.Plan) {
	cmd.Flags().BoolVar(&plan.Frozen, "frozen", false, "fail if a lock would have to change")
	cmd.Flags().BoolVar(&a.config.Options.Deployment, "deployment", false,
		"--frozen, with the native tool's deployment layout")
}

func resolutionFlag(cmd *cobra.Command, plan *pipeline.Plan) {
	names := []string{model.Newest: "highest", model.Lowest: "lowest", model.LowestDirect: "lowest-direct"}
	const usage = "the `END` of each range to take: highest, lowest or lowest-direct"
	cmd.Flags().Func("resolution", usage, func(value string) error {
		for strategy, name := range names {
			if name == value {
				plan.Strategy = model.Strategy(strategy)
				return nil
			}
		}
		return errors.New("use " + strings.Join(names, ", "))
	})
	_ = cmd.RegisterFlagCompletionFunc("resolution", cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp))
}

// noInstallFlag lowers the plan's goal to writing the locks.
func noInstallFlag(cmd *cobra.Command, plan *pipeline.Plan) {
	set := func(value string) error {
		on, err := strconv.ParseBool(value)
		if on && plan.Goal == pipeline.GoalInstall {
			plan.Goal = pipeline.GoalLock
		}
		return err
	}
	cmd.Flags().BoolFunc("no-install", "write the locks but install nothing", set)
	cmd.Flags().BoolFunc("skip-install", "", set) // Bundler's name for it
	_ = cmd.Flags().MarkHidden("skip-install")
}

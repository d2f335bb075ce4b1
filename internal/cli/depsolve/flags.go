package depsolve

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"depsolve/internal/cli"
	"depsolve/internal/model"
	"depsolve/internal/pipeline"
)

// treeFlags say what is installed, and where.
func (a *app) treeFlags(cmd *cobra.Command) {
	const usage = "the `DIR` that packages are installed in; " +
		"with several manifests, the Gemfile's or else the cpanfile's"
	cmd.Flags().Func("path", usage, func(dir string) error {
		a.config.Options.Path = &dir
		return nil
	})
	a.groupFlags(cmd)
}

func (a *app) groupFlags(cmd *cobra.Command) {
	cmd.Flags().Func("without", "leave out these `GROUPS`, separated by commas, colons or spaces",
		appendGroups(&a.config.Options.Without))
	cmd.Flags().Func("with", "also install these optional `GROUPS`", appendGroups(&a.config.Options.With))
	a.installFlags(cmd)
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
	given := givenFlags(cmd, flags)
	if len(args) == 0 || len(given) != 1 || cmd.Flags().Set(given[0], strings.Join(args, ",")) != nil {
		return args
	}
	return nil
}

// fetchFlags are for every command that may download.
func (a *app) fetchFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	numberFlag(flags, "jobs", "j", "work on up to `N` packages at once", func(n int) { a.config.Options.Jobs = n })
	numberFlag(flags, "cooldown", "", "skip releases published in the last `DAYS`; 0 turns that off", func(days int) {
		a.config.Cooldown.Days, a.config.Cooldown.Set = days, true
	})
	flags.StringSliceVar(&a.config.Cooldown.Exempt, "cooldown-exempt", nil,
		"exempt `NAME` or NAME@VERSION from the cooldown")
	flags.BoolVar(&a.Offline, "local", false, "the same as --offline")
}

func (a *app) frozenFlags(cmd *cobra.Command, plan *pipeline.Plan) {
	cmd.Flags().BoolVar(&plan.Frozen, "frozen", false, "fail if a lock would have to change")
	cmd.Flags().BoolVar(&a.config.Options.Deployment, "deployment", false,
		"the same as --frozen, and gems go to vendor/bundle unless a path is set")
}

func resolutionFlag(cmd *cobra.Command, plan *pipeline.Plan) {
	names := []string{model.Newest: "highest", model.Lowest: "lowest", model.LowestDirect: "lowest-direct"}
	choiceFlag(cmd, "resolution", "prefer the versions at this `END` of each range", names, func(name string) {
		plan.Strategy = model.Strategy(slices.Index(names, name))
	})
}

// noInstallFlag lowers the plan's goal to writing the locks.
func noInstallFlag(cmd *cobra.Command, plan *pipeline.Plan) {
	onlyLock := func() { plan.Goal = pipeline.GoalLock }
	switchFlag(cmd.Flags(), "no-install", "", "write the locks but install nothing", onlyLock)
	switchFlag(cmd.Flags(), "skip-install", "", "", onlyLock) // Bundler's name for it
	_ = cmd.Flags().MarkHidden("skip-install")
}

// switchFlag declares a flag without a value. Unless it is given as --name=false, it calls turnOn.
func switchFlag(flags *pflag.FlagSet, name, shorthand, usage string, turnOn func()) {
	flags.BoolFuncP(name, shorthand, usage, func(value string) error {
		on, err := strconv.ParseBool(value)
		if on {
			turnOn()
		}
		return err
	})
}

// numberFlag declares a flag that takes a whole number.
func numberFlag(flags *pflag.FlagSet, name, shorthand, usage string, set func(int)) {
	flags.FuncP(name, shorthand, usage, func(value string) error {
		n, err := strconv.Atoi(value)
		if err != nil || n < 0 {
			return errors.New("give a whole number")
		}
		set(n)
		return nil
	})
}

// choiceFlag declares a flag that takes one of a few words, in any case.
func choiceFlag(cmd *cobra.Command, name, usage string, choices []string, set func(string)) {
	cmd.Flags().Func(name, usage+": "+strings.Join(choices, ", "), func(value string) error {
		if !slices.Contains(choices, strings.ToLower(value)) {
			return errors.New("use " + strings.Join(choices, ", "))
		}
		set(strings.ToLower(value))
		return nil
	})
	_ = cmd.RegisterFlagCompletionFunc(name, oneOf(choices))
}

// formatFlag declares --format. The first of the formats is the default.
func formatFlag(cmd *cobra.Command, format *string, formats ...string) {
	*format = formats[0]
	usage := "print the result in this `FORMAT` (default " + formats[0] + ")"
	choiceFlag(cmd, "format", usage, formats, func(chosen string) { *format = chosen })
}

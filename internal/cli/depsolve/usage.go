package depsolve

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"depsolve/internal/fault"
	"depsolve/internal/graph"
)

// unlimited is the most arguments of a command that takes any number.
const unlimited = math.MaxInt

// takes checks the number of a command's arguments. What describes them: "the name of one gem".
func takes(least, most int, what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			example, _, _ := strings.Cut(strings.TrimSpace(cmd.Example), "\n")
			return fault.Input("`%s` needs %s", cmd.CommandPath(), what).WithHint("for example, `%s`", example)
		case len(args) > most:
			return fmt.Errorf("`%s` takes %s, but was given: %s", cmd.CommandPath(), what, strings.Join(args, " "))
		}
		return nil
	}
}

// takesOneOf checks that a command's only argument is one of the choices. What says what they are: "shell".
func takesOneOf(what string, choices []string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 && slices.Contains(choices, args[0]) {
			return nil
		}
		return fault.Input("`%s` needs the name of a %s", cmd.CommandPath(), what).
			WithHint("name one of %s, as in `%s %s`", strings.Join(choices, ", "), cmd.CommandPath(), choices[0])
	}
}

func noArguments(cmd *cobra.Command, args []string) error {
	return takes(0, 0, "no arguments")(cmd, args)
}

// exclusiveFlags refuses two of the named flags together. It must be called after cmd.Args is set.
func exclusiveFlags(cmd *cobra.Command, names ...string) {
	cmd.MarkFlagsMutuallyExclusive(names...) // for the completions
	checkArgs := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if given := givenFlags(cmd, names); len(given) > 1 {
			return fmt.Errorf("--%s and --%s cannot be used together", given[0], given[1])
		}
		if checkArgs == nil {
			return nil
		}
		return checkArgs(cmd, args)
	}
}

func givenFlags(cmd *cobra.Command, names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !cmd.Flags().Changed(name) })
}

// usageError words the reason why a command line was refused, and says what to type instead.
func (a *app) usageError(cmd *cobra.Command, err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		if unknown.GetSpecifiedShortnames() != "" {
			return a.unknownFlag(cmd, "-"+unknown.GetSpecifiedName())
		}
		return a.unknownFlag(cmd, "--"+unknown.GetSpecifiedName())
	}
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		reason := invalid.Unwrap()
		if isSwitch := invalid.GetFlag().NoOptDefVal != ""; isSwitch {
			reason = errors.New("give this flag no value, or true or false")
		}
		return fault.Input("--%s cannot be %q", invalid.GetFlag().Name, invalid.GetValue()).WithHint("%v", reason)
	}
	if missing, ok := errors.AsType[*pflag.ValueRequiredError](err); ok {
		value, usage := pflag.UnquoteUsage(missing.GetFlag())
		name := missing.GetFlag().Name
		return fault.Input("--%s needs a value", name).WithHint("--%s %s: %s", name, value, usage)
	}
	if !cmd.HasParent() && !cmd.Flags().Parsed() {
		// cobra found no such command, and its error does not carry the word that it looked for.
		cmd.FParseErrWhitelist.UnknownFlags = true
		_ = cmd.ParseFlags(a.Args)
		if cmd.Flags().NArg() > 0 {
			return unknownCommand(cmd, cmd.Flags().Arg(0))
		}
	}
	return fault.Input("%w", err).WithHint("see `%s --help`", cmd.CommandPath())
}

func unknownCommand(parent *cobra.Command, name string) error {
	err := fault.Input("unknown command %q", name)
	if advice := adviceFor(parent, name); advice != "" {
		return err.WithHint("%s", advice)
	}
	parent.SuggestionsMinimumDistance = 2
	if near := parent.SuggestionsFor(name); len(near) > 0 {
		for i, name := range near {
			near[i] = "`" + parent.CommandPath() + " " + name + "`"
		}
		return err.WithHint("did you mean %s?", strings.Join(near, " or "))
	}
	return err.WithHint("`%s --help` lists the commands", parent.CommandPath())
}

// unknownFlag is the error for a flag, given with its dashes, that cmd does not have.
func (a *app) unknownFlag(cmd *cobra.Command, flag string) error {
	err := fault.Input("`%s` has no flag %s", cmd.CommandPath(), flag)
	if advice := adviceFor(cmd, flag); advice != "" {
		return err.WithHint("%s", advice)
	}
	if cmd.Name() == "config" && cmd.Flags().NArg() > 0 {
		return err.WithHint("a value that starts with a dash goes after two dashes: `depsolve config NAME -- VALUE`")
	}
	var owners []string
	for _, other := range a.rootCommand().Commands() {
		if slices.Contains(flagNames(other), flag) {
			owners = append(owners, other.Name())
		}
	}
	near := graph.Near(flag, flagNames(cmd))
	switch {
	case len(owners) > 0 && !cmd.HasParent():
		return err.WithHint("put it after a command that takes it: %s", strings.Join(owners, ", "))
	case len(owners) > 0:
		return err.WithHint("the commands that take it are: %s", strings.Join(owners, ", "))
	case len(near) > 0:
		return err.WithHint("did you mean %s?", strings.Join(near, " or "))
	}
	return err.WithHint("`%s --help` lists the flags", cmd.CommandPath())
}

func flagNames(cmd *cobra.Command) (names []string) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if !flag.Hidden {
			names = append(names, "--"+flag.Name)
		}
	})
	return names
}

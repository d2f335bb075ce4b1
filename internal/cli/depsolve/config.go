package depsolve

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/fault"
	"depsolve/internal/parse/bundleconfig"
)

func (a *app) configCommand() *cobra.Command {
	var global, unset bool
	cmd := &cobra.Command{
		Use:   "config [NAME [VALUE]]",
		Short: "Show or change Bundler's settings",
		Long: `Shows the Bundler settings that apply in this folder, or the named one, and where each value comes
from. If a setting has several values, the first is the one in effect. Passwords and tokens are hidden.

Given a value, it writes the setting to the project's .bundle/config. With --global, or outside a project, it
writes to your own ~/.bundle/config.`,
		Example: `  depsolve config
  depsolve config path vendor/bundle
  depsolve config --global --unset jobs`,
		Args: func(_ *cobra.Command, args []string) error {
			if unset && len(args) != 1 {
				return errors.New("--unset takes the name of one setting")
			}
			// Taken as a name, this word would make `config set path DIR` write a setting called "set".
			if len(args) > 0 && slices.Contains([]string{"set", "get", "unset", "list"}, args[0]) {
				return bundlerFormError(args[0], args[1:], global)
			}
			return nil
		},
		RunE: func(_ *cobra.Command, args []string) error {
			place, err := ruby.Locate(a.Env, a.ruby)
			if err != nil {
				return err
			}
			level := bundleconfig.Unspecified
			if global {
				level = bundleconfig.User
			}
			switch {
			case unset:
				return place.Unset(args[0], level)
			case len(args) > 1:
				return place.Set(args[0], strings.Join(args[1:], " "), level)
			case len(args) == 0:
				args = place.Config.Names("")
			case place.Config.Values(args[0]) == nil:
				return fault.Unmet("%s is not set", args[0]).
					WithHint("`depsolve config` shows the settings that are set")
			}
			return a.showSettings(place.Config, args)
		},
	}
	cmd.Flags().BoolVar(&global, "global", false, "change your own settings for all projects, not this project's")
	cmd.Flags().BoolVar(&unset, "unset", false, "remove the setting")
	return cmd
}

// bundlerFormError words `bundle config VERB ...` as depsolve takes it.
// The value is left out, since it may be a secret.
func bundlerFormError(verb string, args []string, global bool) error {
	command := []string{"depsolve config"}
	if global {
		command = append(command, "--global")
	}
	if verb == "unset" {
		command = append(command, "--unset")
	}
	command = append(command, args[:min(len(args), 1)]...)
	if verb == "set" {
		command = append(command, "VALUE")
	}
	return fault.Input("`depsolve config` does not take the word %q", verb).
		WithHint("run `%s`", strings.Join(command, " "))
}

func (a *app) showSettings(config *bundleconfig.Config, names []string) error {
	values := []bundleconfig.Value{}
	var rows [][]string
	for _, name := range names {
		for i, value := range config.Values(name) {
			value = value.Redacted()
			row := []string{name, value.Text, a.Console.ShortPath(value.Origin)}
			if i > 0 {
				row = append(row, "(overridden)")
			}
			values, rows = append(values, value), append(rows, row)
		}
	}
	result := map[string][]bundleconfig.Value{"settings": values}
	return cli.Show(a.Session, result, func(out io.Writer) { writeTable(out, rows) })
}

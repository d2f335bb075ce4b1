package depsolve

import (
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
writes to your own ~/.bundle/config. As with "bundle config", the name may follow set, get, unset or list.`,
		Example: `  depsolve config
  depsolve config path vendor/bundle
  depsolve config --global --unset jobs`,
		RunE: func(_ *cobra.Command, args []string) error {
			verb, args := cutConfigVerb(args)
			unset = unset || verb == "unset"
			if err := checkConfigArguments(verb, args, unset); err != nil {
				return err
			}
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

// cutConfigVerb takes off the word with which `bundle config` begins, since people type it here too.
func cutConfigVerb(args []string) (verb string, rest []string) {
	if len(args) > 0 && slices.Contains([]string{"set", "get", "unset", "list"}, args[0]) {
		return args[0], args[1:]
	}
	return "", args
}

func checkConfigArguments(verb string, args []string, unset bool) error {
	switch {
	case unset && len(args) != 1:
		return fault.Input("to remove a setting, give its name and nothing else").
			WithHint("for example, `depsolve config --unset jobs`")
	case verb == "set" && len(args) < 2:
		return fault.Input("`depsolve config set` needs the name of a setting and a value").
			WithHint("for example, `depsolve config set path vendor/bundle`")
	case (verb == "get" || verb == "list") && len(args) > 1:
		return fault.Input("`depsolve config %s` takes at most the name of one setting", verb)
	}
	return nil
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

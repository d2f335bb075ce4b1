package depsolve

import (
	"io"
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
		Short: "Show Bundler's settings with where each comes from, or change one",
		Long: `Show the Bundler settings that apply here, each with all its values, the one that counts first.
With a value, write the setting to the project's .bundle/config, or outside a project to your own.`,
		Example: `  depsolve config
  depsolve config path vendor/bundle
  depsolve config --global --unset jobs`,
		Args: func(_ *cobra.Command, args []string) error {
			if unset && len(args) != 1 {
				return fault.Input("--unset takes the name of one setting")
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
				return fault.Unmet("%s is not set", args[0])
			}
			return a.showSettings(place.Config, args)
		},
	}
	cmd.Flags().BoolVar(&global, "global", false, "change your own settings, not the project's")
	cmd.Flags().BoolVar(&unset, "unset", false, "remove the setting")
	return cmd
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

package depsolve

import (
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/fault"
)

// writtenFiles is the JSON of a command that makes files.
type writtenFiles struct {
	Written []string `json:"written"`
}

func (a *app) initCommand() *cobra.Command {
	var names []string
	for _, language := range a.ecosystems() {
		names = append(names, language.Name())
	}
	return &cobra.Command{
		Use:   "init " + strings.Join(names, "|"),
		Short: "Start a Gemfile, cpanfile or shard.yml in this folder",
		Example: `  depsolve init ruby
  depsolve add rack`,
		ValidArgs: names,
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || !slices.Contains(names, args[0]) {
				return fault.Input("init needs the project's language").WithHint("name one of %s", strings.Join(names, ", "))
			}
			path, err := a.Init(a.ecosystems()[slices.Index(names, args[0])])
			if err != nil {
				return err
			}
			return cli.Show(a.Session, writtenFiles{[]string{path}}, func(io.Writer) {})
		},
	}
}

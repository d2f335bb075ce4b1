package depsolve

import (
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem/crystal"
)

// writtenFiles is the JSON of a command that makes files.
type writtenFiles struct {
	Written []string `json:"written"`
}

func (a *app) initCommand() *cobra.Command {
	names := a.languageNames()
	return &cobra.Command{
		Use:   "init " + strings.Join(names, "|"),
		Short: "Start a Gemfile, cpanfile or shard.yml in this folder",
		Long: `Starts a project in the current folder, by writing a Gemfile for Ruby, a cpanfile for Perl or a
shard.yml for Crystal. It fails if the folder already has a manifest for that language.`,
		Example: `  depsolve init ruby
  depsolve -C tools init perl`,
		ValidArgs: names,
		Args:      takesOneOf("language", names),
		RunE: func(_ *cobra.Command, args []string) error {
			path, err := a.Init(a.ecosystems()[slices.Index(names, args[0])])
			if err != nil {
				return err
			}
			next := "depsolve add NAME"
			if args[0] == crystal.Name {
				next += " --github OWNER/REPO"
			}
			a.Console.Notef("Next, add a dependency with `%s`", next)
			return cli.Show(a.Session, writtenFiles{[]string{path}}, func(io.Writer) {})
		},
	}
}

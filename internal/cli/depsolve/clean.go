package depsolve

import (
	"context"
	"fmt"
	"io"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/install"
	"depsolve/internal/install/gems"
	"depsolve/internal/pipeline"
)

type cleanResult struct {
	Removed []removedItem `json:"removed"`
	DryRun  bool          `json:"dry_run"`
}

type removedItem struct {
	Ecosystem string `json:"ecosystem"`
	install.Item
}

func (a *app) cleanCommand() *cobra.Command {
	result := cleanResult{Removed: []removedItem{}}
	cmd := &cobra.Command{
		Use:   "clean",
		Short: "Remove installed packages that the locks no longer name",
		Long: `Remove installed packages that the locks no longer name.
A folder that other projects share, such as the gem home, is refused without --force.`,
		Example: `  depsolve clean --dry-run`,
		Args:    cobra.NoArgs,
		RunE: a.inProject(writes, func(ctx context.Context, w *pipeline.Workspace, _ []string) error {
			removals, err := w.Clean(ctx, result.DryRun)
			if err != nil {
				return err
			}
			for _, removal := range removals {
				for _, item := range removal.Items {
					result.Removed = append(result.Removed, removedItem{removal.Ecosystem, item})
				}
			}
			return cli.Show(a.Session, result, result.write)
		}),
	}
	cmd.Flags().BoolVar(&result.DryRun, "dry-run", false, "print what would be removed, and remove nothing")
	ownedFlags(cmd, func(flags *pflag.FlagSet) {
		flags.BoolFunc("force", "clean a folder of gems that is outside the project too", func(value string) error {
			on, err := strconv.ParseBool(value)
			if on {
				a.ruby.Install.Cleanable = gems.CleanSystem
			}
			return err
		})
	}, ruby.Name)
	a.treeFlags(cmd)
	return cmd
}

func (r cleanResult) write(out io.Writer) {
	verb := "Removed"
	if r.DryRun {
		verb = "Would remove"
	}
	for _, item := range r.Removed {
		fmt.Fprintln(out, verb, item.Item)
	}
	if len(r.Removed) == 0 {
		fmt.Fprintln(out, "Nothing to remove")
	}
}

package depsolve

import (
	"context"
	"fmt"
	"io"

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
		Short: "Remove installed packages that are no longer locked",
		Long: `Removes the installed packages that the locks no longer name. It refuses a folder outside the
project, since other projects may use what is there. For gems, --force overrules that.`,
		Example: `  depsolve clean --dry-run
  depsolve clean`,
		Args: noArguments,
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
	languageFlags(cmd, func(flags *pflag.FlagSet) {
		switchFlag(flags, "force", "", "clean the folder of gems even if it is outside the project", func() {
			a.ruby.Install.Cleanable = gems.CleanSystem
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

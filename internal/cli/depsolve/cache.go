package depsolve

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"depsolve/internal/cache"
	"depsolve/internal/cli"
)

type cacheLocation struct {
	Dir string `json:"dir"`
}

type cacheRemoval struct {
	cacheLocation
	Entries int   `json:"entries"`
	Bytes   int64 `json:"bytes"`
}

func (a *app) cacheCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "cache",
		Short:   "Locate, prune or empty the cache, or share its builds",
		Long:    "Locate, prune or empty the cache that all projects share.\nTo fill vendor/cache, see `depsolve vendor`.",
		Example: `  depsolve cache prune --days 14`,
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	days := uint16(30)
	prune := &cobra.Command{
		Use:     "prune",
		Short:   "Remove the entries that have not been used lately",
		Example: `  depsolve cache prune --days 14`,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.showFreed(a.Env.Cache.Prune(cmd.Context(), time.Duration(days)*24*time.Hour))
		},
	}
	prune.Flags().Uint16Var(&days, "days", days, "keep what was used in the last `N` days")
	cmd.AddCommand(prune, a.cachePushCommand(), &cobra.Command{
		Use:     "dir",
		Short:   "Print the cache's folder",
		Example: `  du -sh "$(depsolve cache dir)"`,
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			dir := a.Env.Cache.Dir()
			return cli.Show(a.Session, cacheLocation{dir}, func(out io.Writer) { fmt.Fprintln(out, dir) })
		},
	}, &cobra.Command{
		Use:     "clean",
		Short:   "Remove every entry; installed projects are not affected",
		Example: `  depsolve cache clean`,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.showFreed(a.Env.Cache.Clean(cmd.Context()))
		},
	})
	return cmd
}

func (a *app) showFreed(freed cache.Freed, err error) error {
	if err != nil {
		return err
	}
	r := cacheRemoval{cacheLocation{a.Env.Cache.Dir()}, freed.Entries, freed.Bytes}
	return cli.Show(a.Session, r, func(out io.Writer) {
		fmt.Fprintf(out, "Removed %s (%.1f MiB) from %s\n", cli.Count(r.Entries, "item"), float64(r.Bytes)/(1<<20), r.Dir)
	})
}

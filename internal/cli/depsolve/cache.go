package depsolve

import (
	"fmt"
	"io"
	"math"
	"time"

	"github.com/spf13/cobra"

	"depsolve/internal/cache"
	"depsolve/internal/cli"
	"depsolve/internal/phrase"
	"depsolve/internal/progress"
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
		Use:   "cache",
		Short: "Manage the cache that all projects share",
		Long: `Manages the cache of indexes, downloads and builds that all your projects share. To fill a project's
vendor/cache, as "bundle cache" does, run "depsolve vendor".`,
		Example: `  depsolve cache prune --days 14`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				return unknownCommand(cmd, args[0])
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	days := 30
	prune := &cobra.Command{
		Use:   "prune",
		Short: "Remove what has not been used lately",
		Long: `Removes the entries of the cache that no run has used in the last 30 days, or in as many as --days
says. Installed projects are not affected.`,
		Example: `  depsolve cache prune --days 14`,
		Args:    noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			defer a.Console.Busy(progress.Activity{Verb: "Pruning", Item: "the cache"})()
			return a.showFreed(a.Env.Cache.Prune(cmd.Context(), time.Duration(days)*24*time.Hour))
		},
	}
	numberFlag(prune.Flags(), "days", "", "keep what was used in the last `N` days (default 30)", func(n int) {
		days = min(n, math.MaxUint16) // Many more would overflow a Duration.
	})
	cmd.AddCommand(prune, a.cachePushCommand(), &cobra.Command{
		Use:     "dir",
		Short:   "Print the cache's folder",
		Long:    `Prints the folder of the cache. To use another, set DEPSOLVE_CACHE_DIR.`,
		Example: `  du -sh "$(depsolve cache dir)"`,
		Args:    noArguments,
		RunE: func(*cobra.Command, []string) error {
			dir := a.Env.Cache.Dir()
			return cli.Show(a.Session, cacheLocation{dir}, func(out io.Writer) { fmt.Fprintln(out, dir) })
		},
	}, &cobra.Command{
		Use:   "clean",
		Short: "Empty the cache",
		Long: `Removes every entry of the cache. Installed projects are not affected, and later runs download and
build again what they need.`,
		Example: `  depsolve cache clean`,
		Args:    noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			defer a.Console.Busy(progress.Activity{Verb: "Emptying", Item: "the cache"})()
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
		fmt.Fprintf(out, "Removed %s (%.1f MiB) from %s\n",
			phrase.Count(r.Entries, "item"), float64(r.Bytes)/(1<<20), r.Dir)
	})
}

package shards

import (
	"context"
	"fmt"
	"io"

	"depsolve/internal/install/shards"
	"depsolve/internal/pipeline"
	"depsolve/internal/ui"
	"depsolve/internal/version/shardver"
)

func (a *app) outdated(ctx context.Context) error {
	if !a.project.HasDependencies() {
		return nil
	}
	query := pipeline.OutdatedQuery{
		Prereleases: a.has("--pre"), Commits: true, WithDependencies: true, RefuseStale: true,
	}
	if a.project.WithoutDevelopment {
		query.Groups.Only = []string{shards.GroupDefault}
	}
	list, err := a.workspace.Outdated(ctx, query)
	if err != nil {
		return err
	}
	if err := a.satisfied(ctx); err != nil {
		a.Console.Warnf("the versions shown as installed are those of shard.lock, since %v", err)
	}
	if len(list) == 0 {
		return a.conclude("Dependencies are up to date!")
	}
	return ui.WriteText(a.Stdout, func(out io.Writer) {
		fmt.Fprintln(out, "Outdated dependencies:")
		for _, shard := range list {
			fmt.Fprintf(out, "  * %s (installed: %s", shard.Name, shardver.Short(shard.Locked))
			if shard.Allowed != shard.Locked {
				fmt.Fprintf(out, ", available: %s", shardver.Short(shard.Allowed))
			}
			if shard.Outdated() && shardver.Compare(shard.Newest, shard.Allowed) > 0 {
				fmt.Fprintf(out, ", latest: %s", shardver.Short(shard.Newest))
			}
			fmt.Fprintln(out, ")")
		}
	})
}

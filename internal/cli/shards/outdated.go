package shards

import (
	"context"
	"fmt"
	"io"

	"depsolve/internal/pipeline"
	"depsolve/internal/ui"
	"depsolve/internal/version/shardver"
)

func (a *app) outdated(ctx context.Context) error {
	if !a.project.HasDependencies() {
		return nil
	}
	list, err := a.workspace.Outdated(ctx, pipeline.OutdatedQuery{Prereleases: a.has("--pre"), RefuseStale: true})
	if err != nil {
		return err
	}
	if len(list) == 0 {
		a.Console.Notef("Dependencies are up to date")
		return nil
	}
	return ui.WriteText(a.Stdout, func(out io.Writer) {
		fmt.Fprintln(out, "Outdated dependencies:")
		for _, shard := range list {
			fmt.Fprintf(out, "  * %s (installed: %s", shard.Name, shardver.Short(shard.Locked))
			if shard.Allowed != shard.Locked {
				fmt.Fprintf(out, ", available: %s", shardver.Short(shard.Allowed))
			}
			if shardver.Compare(shard.Newest, shard.Allowed) > 0 {
				fmt.Fprintf(out, ", latest: %s", shardver.Short(shard.Newest))
			}
			fmt.Fprintln(out, ")")
		}
	})
}

package shards

import (
	"context"
	"fmt"
	"io"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/pipeline"
	"depsolve/internal/textfile"
	"depsolve/internal/ui"
)

func (a *app) check(ctx context.Context) error {
	if err := a.satisfied(ctx); err != nil {
		return err
	}
	return a.conclude("Dependencies are satisfied")
}

// conclude prints a result that --quiet leaves out. Scripts look for Shards' own words.
func (a *app) conclude(result string) (err error) {
	if !a.quiet {
		_, err = fmt.Fprintln(a.Stdout, result)
	}
	return err
}

// satisfied fails unless the lock meets the manifest and the tree has all that it names.
func (a *app) satisfied(ctx context.Context) error {
	if !a.project.HasDependencies() {
		return nil
	}
	findings, err := a.workspace.Check(ctx, pipeline.CheckPolicy{InstalledOnly: true})
	if len(findings) == 0 {
		return err
	}
	return fault.Unmet("dependencies are not satisfied: %s", findings[0].Message).WithHint("run `shards install`")
}

func (a *app) list(context.Context) error {
	list, err := a.project.Installed()
	if len(list) == 0 {
		return err
	}
	return ui.WriteText(a.Stdout, func(out io.Writer) {
		fmt.Fprintln(out, "Shards installed:")
		for _, shard := range list {
			if !a.has("--tree") {
				shard.Depth = 0
			}
			fmt.Fprintf(out, "%s  * %s (%s)\n", strings.Repeat("  ", shard.Depth), shard.Name, shard.Version)
		}
	})
}

func (a *app) prune(ctx context.Context) error {
	if !textfile.Exists(a.project.Info().LockPath) {
		return nil
	}
	removals, err := a.workspace.Clean(ctx, false)
	for _, removal := range removals {
		for _, item := range removal.Items {
			a.Console.Notef("Pruned %s", item.Name)
		}
	}
	if err == nil {
		a.project.RemoveEmptyFolders()
	}
	return err
}

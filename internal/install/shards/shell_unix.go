//go:build !windows

package shards

import (
	"context"

	"depsolve/internal/proc"
)

// CommandName is the name under which the binary takes Shards' command line.
const CommandName = "shards"

func shell(ctx context.Context, script string) *proc.Cmd {
	return proc.Command(ctx, "/bin/sh", "-c", "--", script)
}

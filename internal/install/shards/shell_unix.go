//go:build !windows

package shards

import (
	"context"

	"depsolve/internal/proc"
)

// CommandName is the name under which the binary takes Shards' command line.
const CommandName = "shards"

func shell(ctx context.Context, scope proc.Scope, script string) *proc.Cmd {
	return scope.Command(ctx, "/bin/sh", "-c", "--", script)
}

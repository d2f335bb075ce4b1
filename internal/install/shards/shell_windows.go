package shards

import (
	"context"
	"syscall"

	"depsolve/internal/proc"
)

// CommandName is the name under which the binary takes Shards' command line.
const CommandName = "shards.exe"

func shell(ctx context.Context, scope proc.Scope, script string) *proc.Cmd {
	cmd := scope.Command(ctx, "cmd.exe")
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	// cmd.exe does not read its arguments as Go would quote them.
	cmd.SysProcAttr.CmdLine = `cmd.exe /d /s /c "` + script + `"`
	return cmd
}

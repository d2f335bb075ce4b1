// Package proc runs child processes that do not outlive a cancelled run, and knows the resources of this one.
package proc

import (
	"context"
	"os/exec"
	"time"
)

const (
	// termGrace is how long children get to clean up before they are killed.
	termGrace = 500 * time.Millisecond
	// pipeGrace is how long Wait lets a daemon that the child left behind hold its output open.
	pipeGrace = 2 * time.Second
)

// Command is exec.CommandContext, except that cancelling ctx stops the child and all that it started.
// The child cannot read the terminal; one that may ask for a password needs Interactive.
func Command(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.WaitDelay = pipeGrace
	isolate(cmd)
	return cmd
}

// Interactive is Command for a child that may prompt, as git and ssh do. When there is a terminal
// the child stays in our process group, where it can read it and where Ctrl-C reaches its children.
func Interactive(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.WaitDelay = pipeGrace
	shareTerminal(cmd)
	return cmd
}

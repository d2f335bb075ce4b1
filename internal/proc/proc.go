// Package proc runs child processes that do not outlive a cancelled run, and knows the resources of this one.
package proc

import (
	"bytes"
	"cmp"
	"context"
	"os/exec"
	"path/filepath"
	"time"
)

const (
	// termGrace is how long children get to clean up before they are killed.
	termGrace = 500 * time.Millisecond
	// pipeGrace is how long Wait lets a daemon that the child left behind hold its output open.
	pipeGrace = 2 * time.Second
)

// Cmd is a child that also ends if this process is killed outright.
type Cmd struct{ *exec.Cmd }

// Command prepares a child that has the Scope's folder and variables, and is looked for on its PATH.
// Cancelling ctx stops the child and all that it started. The child cannot read the terminal,
// so one that may ask for a password needs Interactive.
func (s Scope) Command(ctx context.Context, name string, args ...string) *Cmd {
	cmd := s.command(ctx, name, args)
	isolate(cmd)
	return &Cmd{cmd}
}

// Interactive is Command for a child that may prompt, as git and ssh do. When there is a terminal
// the child stays in our process group, where it can read it and where Ctrl-C reaches its children.
func (s Scope) Interactive(ctx context.Context, name string, args ...string) *Cmd {
	cmd := s.command(ctx, name, args)
	shareTerminal(cmd)
	return &Cmd{cmd}
}

func (s Scope) command(ctx context.Context, name string, args []string) *exec.Cmd {
	path := s.LookPath(name)
	cmd := exec.CommandContext(ctx, cmp.Or(path, s.Abs(name)), args...)
	if path == "" && name == filepath.Base(name) {
		cmd.Err = &exec.Error{Name: name, Err: exec.ErrNotFound}
	}
	cmd.Args[0], cmd.Dir, cmd.WaitDelay = name, s.Dir, pipeGrace
	cmd.Env = append([]string{}, s.Vars...) // A nil list would stand for the process's own variables.
	return cmd
}

// Start is exec.Cmd's.
func (c *Cmd) Start() error { return startWatched(c.Cmd) }

// Wait is exec.Cmd's.
func (c *Cmd) Wait() error {
	defer unwatch(c.Cmd)
	return c.Cmd.Wait()
}

// Run starts the child and waits for it.
func (c *Cmd) Run() error {
	if err := c.Start(); err != nil {
		return err
	}
	return c.Wait()
}

// Output runs the child and returns its standard output.
func (c *Cmd) Output() ([]byte, error) {
	var out bytes.Buffer
	c.Stdout = &out
	err := c.Run()
	return out.Bytes(), err
}

// CombinedOutput runs the child and returns its standard output and error together.
func (c *Cmd) CombinedOutput() ([]byte, error) {
	var out bytes.Buffer
	c.Stdout, c.Stderr = &out, &out
	err := c.Run()
	return out.Bytes(), err
}

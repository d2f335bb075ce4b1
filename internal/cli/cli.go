// Package cli holds what the front ends share: the making of an Env from a command line, the wording of
// results, and the way out of the process. Each sub-package is the command line of one tool.
package cli

import (
	"context"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"depsolve/internal/proc"
)

// Invocation is one command line, with all that a process is given beside it.
type Invocation struct {
	// Name is what the program was called by, in lower case and without its folder or ".exe".
	Name    string
	Args    []string
	Version string
	// CalledAs is the program's name as it was typed, with any folder.
	CalledAs string
	// Program is the path of this binary. It is empty if that is not known.
	Program string
	// Scope has an empty Dir if the folder that the process was started in is gone.
	Scope          proc.Scope
	Stdin          io.Reader
	Stdout, Stderr io.Writer
}

// OwnInvocation returns this process's command line. The version is the one that the build set, if it did.
func OwnInvocation(version string) Invocation {
	scope, _ := proc.OwnScope()
	program, _ := os.Executable()
	if scope.Vars.Get("GOGC") == "" {
		proc.CollectLess()
	}
	if version == "" {
		version = moduleVersion()
	}
	return Invocation{
		Name: strings.TrimSuffix(strings.ToLower(filepath.Base(os.Args[0])), ".exe"), Args: os.Args[1:],
		CalledAs: os.Args[0], Version: version, Program: program,
		Scope: scope, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr,
	}
}

func moduleVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
}

// ExitCode is the error that ends a run whose output has already said why.
type ExitCode int

func (ExitCode) Error() string { return "failed" }

// The codes that shells give for a command that could not be started, or that Ctrl-C ended.
const (
	ExitNotExecutable = 126
	ExitNotFound      = 127
	ExitInterrupted   = 130
)

// Interruptible returns a context that the first signal cancels. A second one ends the process.
func Interruptible() (context.Context, context.CancelFunc) {
	// One that is ignored, as under nohup, stays so, for this run and for a command that it becomes.
	signals := append(slices.DeleteFunc([]os.Signal{os.Interrupt, syscall.SIGHUP}, signal.Ignored), syscall.SIGTERM)
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

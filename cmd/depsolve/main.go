// Command depsolve resolves, locks and installs the dependencies of Ruby, Perl and Crystal projects.
package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"syscall"

	"depsolve/internal/fault"
	"depsolve/internal/ui"
)

// exitInterrupted is what shells report for a process that Ctrl-C ended.
const exitInterrupted = 130

func main() {
	// A run is short and most of what it allocates stays live, so early collections are wasted work.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(200)
	}
	if calledAsShards(os.Args[0]) {
		os.Exit(runShards(os.Args[1:]))
	}
	os.Exit(run(os.Args[1:]))
}

// exitCode ends a run whose output has already said why.
type exitCode int

func (exitCode) Error() string { return "failed" }

func run(args []string) int {
	ctx, stop := interruptible()
	defer stop()
	a := newApp()
	defer a.close()
	err := a.execute(ctx, args)
	if code, ok := errors.AsType[exitCode](err); ok {
		return int(code)
	}
	if err == nil {
		return 0
	}
	failure := ui.Describe(err)
	if ctx.Err() != nil {
		failure = ui.Failure{Message: "interrupted", ExitCode: exitInterrupted}
	}
	// A usage error can come before --json was parsed.
	a.json = a.json || !a.started && slices.Contains(args, "--json")
	return a.fail(failure)
}

// fail shows a failure and returns its exit code.
func (a *app) fail(failure ui.Failure) int {
	if a.json {
		type document struct {
			Error ui.Failure `json:"error"`
		}
		_ = ui.WriteJSON(os.Stdout, document{failure})
		a.console.Annotate(failure)
	} else {
		a.console.Fail(failure)
	}
	return failure.ExitCode
}

// interruptible returns a context that the first signal cancels. A second one ends the process.
func interruptible() (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

func (a *app) execute(ctx context.Context, args []string) (err error) {
	defer fault.Recover(&err)
	root := a.rootCommand(args...)
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !a.started {
		if _, classified := errors.AsType[*fault.Error](err); !classified {
			return fault.Input("%w", err).WithHint("see `%s --help`", cmd.CommandPath())
		}
	}
	return err
}

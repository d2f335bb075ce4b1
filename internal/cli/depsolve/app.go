// Package depsolve is depsolve's own command line, with a file for each command.
package depsolve

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/ecosystem/perl"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/fault"
	"depsolve/internal/pipeline"
	"depsolve/internal/ui"
)

// app is one command line's flag values.
type app struct {
	*cli.Session
	nativeNames []string

	dir    string
	config pipeline.Config

	ruby    ruby.Settings
	perl    perl.Settings
	crystal crystal.Settings

	format    string // of update and outdated
	recursive bool
	// document, if set, ends a recursive run by printing one document for all the projects.
	document func() error
	tally    *tally // shared by the projects of a recursive run, and nil in any other

	started bool // the command line was accepted
}

// Run carries out a command line and returns its exit code. The program answers to nativeNames too.
func Run(call cli.Invocation, nativeNames ...string) int {
	a := &app{Session: cli.NewSession(call), nativeNames: nativeNames}
	return a.Carry(a.execute, func(err error, interrupted bool) cli.ExitCode {
		failure := a.Console.Describe(err)
		if interrupted {
			failure = ui.Failure{Message: "interrupted", ExitCode: cli.ExitInterrupted}
		}
		// A usage error can come before --json was parsed.
		a.JSON = a.JSON || !a.started && slices.Contains(call.Args, "--json")
		return a.Fail(failure)
	})
}

func (a *app) execute(ctx context.Context) error {
	root := a.rootCommand(a.Args...)
	root.SetArgs(cli.OrEmpty(a.Args)) // For nil, cobra would take the process's own.
	cmd, err := root.ExecuteContextC(ctx)
	if _, classified := errors.AsType[*fault.Error](err); err != nil && !classified && !a.started {
		return a.usageError(cmd, err)
	}
	return err
}

// access says whether a command changes the project.
type access bool

const (
	reads  access = false
	writes access = true
)

func (a *app) open(ctx context.Context, mode access) (*pipeline.Workspace, error) {
	if a.Project != nil {
		// A folder on the command line is one folder, whichever project is at work.
		for i, mirror := range a.perl.Mirrors {
			if !strings.Contains(mirror, "://") {
				a.perl.Mirrors[i] = a.Env.Origin().Abs(mirror)
			}
		}
	}
	config := a.config
	config.Ecosystems, config.Exclusive = a.ecosystems(), mode == writes
	if a.Project != nil {
		a.tally.update(func() { config.Leader = a.tally.previews[a.Project.Leader] })
	}
	return a.Open(ctx, config)
}

// action is the work of a command on the opened project.
type action func(ctx context.Context, w *pipeline.Workspace, args []string) error

// inProject makes a command's RunE.
func (a *app) inProject(mode access, run action) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		if a.recursive && a.Project == nil {
			return a.inEachProject(cmd, mode)
		}
		w, err := a.open(cmd.Context(), mode)
		if err != nil {
			return err
		}
		// Among many projects, some are bound to be of another ecosystem than a flag.
		if !a.recursive {
			a.warnOfUnusedFlags(cmd.Flags(), w)
		}
		return run(cmd.Context(), w, args)
	}
}

// sync is the RunE of the commands that differ only in their plan.
func (a *app) sync(plan *pipeline.Plan) func(*cobra.Command, []string) error {
	return a.inProject(writes, func(ctx context.Context, w *pipeline.Workspace, _ []string) error {
		return a.carryOut(ctx, w.Sync, *plan)
	})
}

func (a *app) carryOut(
	ctx context.Context, step func(context.Context, pipeline.Plan) ([]pipeline.Outcome, error), plan pipeline.Plan,
) error {
	outcomes, err := step(ctx, plan)
	if err != nil {
		return err
	}
	if a.Project != nil && plan.Goal == pipeline.GoalPreview {
		a.tally.update(func() { a.tally.previews[a.Project] = outcomes[0].Graph })
	}
	if a.inMarkdown() && !a.JSON {
		return ui.WriteText(a.Stdout, func(out io.Writer) { a.writeChanges(out, outcomes) })
	}
	return a.Summarize(outcomes, plan.Goal)
}

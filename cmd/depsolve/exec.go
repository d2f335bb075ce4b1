package main

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/fault"
	"depsolve/internal/pipeline"
	"depsolve/internal/ui"
)

// The shell's exit codes for a command that could not be started.
const (
	exitNotExecutable exitCode = 126
	exitNotFound      exitCode = 127
)

func (a *app) execCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "exec COMMAND [ARG...]",
		Short: "Run a command with the project's packages",
		Long: `Run a command with the project's packages and their executables, as "bundle exec" and
"carton exec" do. Signals reach the command, and its exit code is depsolve's.`,
		Example: `  depsolve exec rake test
  depsolve exec prove -l t`,
		Args: cobra.MinimumNArgs(1),
		RunE: a.inProject(reads, a.exec),
	}
	cmd.Flags().SetInterspersed(false)
	a.treeFlags(cmd)
	return cmd
}

func (a *app) exec(ctx context.Context, w *pipeline.Workspace, argv []string) error {
	environ, err := w.Environ(ctx, os.Environ())
	if err != nil {
		return err
	}
	for _, entry := range environ {
		if name, value, _ := strings.Cut(entry, "="); strings.EqualFold(name, "PATH") {
			_ = os.Setenv(name, value) // LookPath reads ours
		}
	}
	a.close()
	path, err := exec.LookPath(argv[0])
	if err == nil || errors.Is(err, exec.ErrDot) {
		err = replaceProcess(path, argv, environ)
	}
	if _, exited := errors.AsType[exitCode](err); exited || err == nil {
		return err
	}
	code, failure := exitNotExecutable, fault.No("cannot run %s: %w", argv[0], err)
	if errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		code, failure = exitNotFound, fault.No("command not found: %s", argv[0]).WithHint("if a package provides it, run `depsolve install`")
	}
	described := ui.Describe(failure)
	described.ExitCode = int(code)
	return exitCode(a.fail(described))
}

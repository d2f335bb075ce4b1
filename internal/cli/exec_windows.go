package cli

import (
	"errors"
	"os"
	"os/exec"
	"os/signal"

	"depsolve/internal/proc"
)

// replaceProcess runs the command and ends as it does. The console sends Ctrl-C to both processes.
func (s *Session) replaceProcess(path string, argv []string, environ proc.Environ) error {
	signal.Notify(make(chan os.Signal, 1), os.Interrupt)
	cmd := &exec.Cmd{
		Path: path, Args: argv, Dir: s.Scope.Dir, Env: environ, Stdin: s.Stdin, Stdout: s.Stdout, Stderr: s.Stderr,
	}
	err := cmd.Run()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return ExitCode(exit.ExitCode())
	}
	return err
}

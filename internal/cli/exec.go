package cli

import (
	"errors"
	"io/fs"
	"os/exec"
	"path/filepath"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
)

// Exec closes the Session and hands the process over to a command, which is found as a shell with these
// variables would find it. Where it returns, it has reported any failure, and gives nil or an ExitCode.
func (s *Session) Exec(argv []string, vars proc.Environ) error {
	s.Close()
	err := fs.ErrNotExist
	switch path := s.FindCommand(argv[0], vars); {
	case path == "":
	case s.Project != nil:
		s.Console.Notef("running %s", strings.Join(argv, " "))
		err = s.runChild(path, argv, vars)
	default:
		err = s.replaceProcess(path, argv, vars)
	}
	if _, exited := errors.AsType[ExitCode](err); exited || err == nil {
		return err
	}
	code, cause := ExitNotExecutable, fault.Unmet("cannot run %s: %w", argv[0], err)
	if errors.Is(err, fs.ErrNotExist) {
		code = ExitNotFound
		cause = fault.Unmet("command not found: %s", argv[0]).
			WithHint("if a package provides it, run `depsolve install`")
	}
	failure := s.Console.Describe(cause)
	failure.ExitCode = code
	return s.Fail(failure)
}

// runChild runs a command with this process's streams, and ends as it does.
func (s *Session) runChild(path string, argv []string, vars proc.Environ) error {
	cmd := &exec.Cmd{Path: path, Args: argv, Dir: s.Scope.Dir, Env: vars}
	cmd.Stdin, cmd.Stdout, cmd.Stderr = s.Stdin, s.Stdout, s.Stderr
	err := cmd.Run()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return ExitCode(max(exit.ExitCode(), 1)) // A command that a signal ended has no code of its own.
	}
	return err
}

// FindCommand returns the file that Exec would run, or "". It also follows the relative entries of PATH, such as
// ./bin, since it is the user who names the command. A path is returned even if it cannot be run,
// so that the system says why.
func (s *Session) FindCommand(name string, vars proc.Environ) string {
	dirs := filepath.SplitList(vars.Get("PATH"))
	for i, dir := range dirs {
		dirs[i] = s.Scope.Abs(dir)
	}
	scope := proc.Scope{Dir: s.Scope.Dir, Vars: vars.Set("PATH", strings.Join(dirs, string(filepath.ListSeparator)))}
	path := scope.LookPath(name)
	if path == "" && name != filepath.Base(name) {
		return scope.Abs(name)
	}
	return path
}

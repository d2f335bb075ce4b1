package bundle

import (
	"context"
	"runtime"
	"strings"

	"depsolve/internal/proc"
)

// exec does not read the Gemfile: as under Bundler, each Ruby that starts does that itself.
func (a *app) exec(ctx context.Context, argv []string) error {
	if len(argv) == 0 {
		return failf(exitNoCommand, "`bundle exec` needs a command to run")
	}
	if err := a.requireGemfile(); err != nil {
		return err
	}
	if err := a.autoInstall(ctx); err != nil {
		return err
	}
	vars, err := a.place.Environ(ctx)
	if err != nil {
		return err
	}
	if isCommandLine(argv, proc.Scope{Dir: a.Scope.Dir, Vars: vars}) {
		shell := []string{"/bin/sh", "-c"}
		if runtime.GOOS == "windows" {
			shell = []string{"cmd", "/c"}
		}
		argv = append(shell, argv[0])
	}
	return a.Exec(argv, vars)
}

// isCommandLine reports whether the one argument is for a shell, as Ruby's exec takes "rake test" to be.
func isCommandLine(argv []string, scope proc.Scope) bool {
	return len(argv) == 1 && strings.ContainsAny(argv[0], " \t\n*?{}[]<>()~&|\\$;'`\"#=") && scope.LookPath(argv[0]) == ""
}

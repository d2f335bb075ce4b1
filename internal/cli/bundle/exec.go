package bundle

import (
	"bufio"
	"context"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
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
	scope := proc.Scope{Dir: a.Scope.Dir, Vars: vars}
	// Bundler looks in the current folder first.
	typed, here := argv[0], "."+string(filepath.Separator)+argv[0]
	if argv[0] == filepath.Base(argv[0]) && scope.LookPath(here) != "" {
		argv[0] = here
	}
	path := a.FindCommand(argv[0], vars)
	switch ruby := a.place.Interpreter(ctx); {
	case scope.LookPath(path) == "":
		argv = withShell(argv)
	case isRubyScript(path, ruby) && !a.place.Config.Bool("disable_exec_load", false):
		if argv[0] != filepath.Base(argv[0]) {
			path = typed
		}
		argv = append([]string{ruby, "-e", loadScript, "--", path}, argv[1:]...)
	case argv[0] == filepath.Base(argv[0]):
		argv[0] = path
	}
	return a.Exec(argv, vars)
}

// loadScript runs a program in the Ruby that the gems were installed for, under the title that Bundler gives
// the process, by which supervisors find it.
const loadScript = `$0 = ARGV.shift; Process.setproctitle([$0, *ARGV].join(" ")); load $0`

func isRubyScript(path, ruby string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	line, _ := bufio.NewReader(io.LimitReader(file, 1024)).ReadString('\n')
	return slices.Contains([]string{"#!/usr/bin/env ruby\n", "#!/usr/bin/env jruby\n", "#!" + ruby + "\n"}, line)
}

// withShell gives a single argument such as "rake test" to the shell, as Ruby's exec does.
func withShell(argv []string) []string {
	switch {
	case len(argv) > 1 || !strings.ContainsAny(argv[0], " \t\n*?{}[]<>()~&|\\$;'`\"#="):
		return argv
	case runtime.GOOS == "windows":
		return []string{"cmd", "/c", argv[0]}
	}
	return []string{"/bin/sh", "-c", argv[0]}
}

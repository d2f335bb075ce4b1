package bundle

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"depsolve/internal/paths"
)

const usage = `This is depsolve, standing in for Bundler.

Usage: bundle [_VERSION_] COMMAND [FLAGS]

  install, update, lock, add, remove    change the bundle; with no command, install
  check, list, show, info, outdated     ask about it
  exec, binstubs, open                  use it
  cache, clean, pristine                maintain the installed and the vendored gems
  config, platform, init, version

Any other command goes to the real Bundler. "bundle help COMMAND" shows Bundler's manual for one.`

// runOther passes on a command that depsolve lacks: to a program that is named after it, or to the real Bundler.
func (a *app) runOther(ctx context.Context, name string, args []string) error {
	if name == "help" {
		if topic, _ := splitCommand(args); commands[topic].run != nil {
			return a.help(ctx, topic, commands[topic])
		}
	}
	if name == filepath.Base(name) && !slices.Contains(otherCommands, name) {
		for _, prefix := range []string{"bundler-", "bundle-"} {
			path := a.Scope.LookPath(prefix + name)
			if path != "" && paths.Real(path) != paths.Real(a.Program) {
				return a.Exec(append([]string{path}, args...), a.Scope.Vars)
			}
		}
	}
	bundler := a.place.BundlerCommand(ctx)
	if bundler == nil {
		return failf(exitInvalidOption, "depsolve has no command %s, and there is no Bundler to pass it to", name).
			WithHint("`bundle help` lists the commands; for the others, run `gem install bundler`")
	}
	return a.Exec(append(bundler, a.Args...), a.Scope.Vars)
}

// help shows Bundler's manual page, or without a Bundler the command's flags.
func (a *app) help(ctx context.Context, name string, c command) error {
	if bundler := a.place.BundlerCommand(ctx); bundler != nil {
		return a.Exec(append(bundler, "help", name), a.Scope.Vars)
	}
	lines := []string{"The flags of `bundle " + name + "`:"}
	for word := range strings.FieldsSeq(c.flags + " " + commonFlags) {
		flag, _, _ := strings.Cut(strings.TrimRight(word, "=?#*"), "|")
		lines = append(lines, "  --"+flag)
	}
	return a.print(lines...)
}

// handOverIfNeeded gives the whole command to the real Bundler if it asks for something that only that can do.
func (a *app) handOverIfNeeded(ctx context.Context) (handed bool, _ error) {
	reason, required := "the project uses Bundler's plugins", false
	if a.flags.has("target-rbconfig") {
		reason, required = "depsolve does not build for another machine, as --target-rbconfig asks", true
	} else if a.Env.NoExec || !a.usesPlugins() {
		return false, nil
	}
	bundler := a.place.BundlerCommand(ctx)
	if bundler == nil && required {
		return true, failf(exitInvalidOption, "%s, and there is no Bundler", reason).
			WithHint("run `gem install bundler`")
	} else if bundler == nil {
		return false, nil // Reading the Gemfile warns of each plugin.
	}
	a.Console.Notef("Running Bundler, because %s", reason)
	return true, a.Exec(append(bundler, a.Args...), a.Scope.Vars)
}

// usesPlugins goes by the Gemfile's text, since one with a plugin's source cannot be evaluated without it.
func (a *app) usesPlugins() bool {
	text, _ := os.ReadFile(a.place.Gemfile)
	if !strings.Contains(string(text), "plugin") || !a.place.Config.Bool("plugins", true) {
		return false
	}
	return regexp.MustCompile(`(?m)^\s*plugin[ (]+["':]`).Match(text)
}

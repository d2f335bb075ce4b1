// Package bundle is Bundler's command line, for a link named bundle or bundler. It has Bundler's flags, policies
// and exit codes, and its output where scripts read that. Commands that it lacks go to the real Bundler.
package bundle

import (
	"context"
	"maps"
	"regexp"
	"slices"
	"strings"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem/ruby"
)

// app is one command line while it is carried out.
type app struct {
	*cli.Session
	flags    flags
	settings ruby.Settings
	// place is known once the flags are.
	place *ruby.Place
	// chosenVersion is that of a leading _2.6.9_.
	chosenVersion string
	// cachedIndexes lets an offline run resolve from what it has seen of the servers.
	cachedIndexes bool
}

// command is one that depsolve carries out itself.
type command struct {
	// flags lists its flags, as parseFlags takes them.
	flags string
	run   func(a *app, ctx context.Context, args []string) error
}

var commands = map[string]command{
	"add":      {addFlags, (*app).add},
	"binstubs": {binstubsFlags, (*app).binstubs},
	"cache":    {cacheFlags, (*app).cache},
	"check":    {"dry-run gemfile= path=", (*app).check},
	"clean":    {"dry-run force", (*app).clean},
	"config":   {"global local delete parseable", (*app).config},
	"exec":     {"keep-file-descriptors gemfile=", (*app).exec},
	"info":     {"path version", (*app).info},
	"init":     {"gemspec= gemfile=", (*app).initialize},
	"install":  {installFlags, (*app).install},
	"list":     {listFlags, (*app).list},
	"lock":     {lockFlags, (*app).lock},
	"open":     {"path=", (*app).open},
	"outdated": {outdatedFlags, (*app).outdated},
	"platform": {"ruby", (*app).platform},
	"pristine": {"", (*app).pristine},
	"remove":   {"install", (*app).remove},
	"show":     {"paths outdated", (*app).show},
	"update":   {updateFlags, (*app).update},
	"version":  {"", (*app).printVersion},
}

var aliases = map[string]string{
	"c": "check", "i": "install", "ls": "list", "e": "exec", "ex": "exec", "exe": "exec",
	"package": "cache", "pack": "cache", "-v": "version", "--version": "version", "-h": "help", "--help": "help",
}

// otherCommands are Bundler's own too, and so make some abbreviations ambiguous.
var otherCommands = strings.Fields("console doctor env fund gem help inject issue licenses plugin viz")

// advice has the commands of depsolve that hints name and that this front end has too.
var advice = cli.Commands{
	"install": "bundle install", "lock": "bundle lock", "list": "bundle list", "clean --force": "bundle clean --force",
	"update": "bundle update", "update --with-dependencies": "bundle update", "vendor": "bundle cache",
	"update --patch": "bundle update --patch", "update --minor": "bundle update --minor",
	"lock --add-platform": "bundle lock --add-platform", "lock --remove-platform": "bundle lock --remove-platform",
	"install --reinstall": "bundle pristine", "list --declared": "bundle list",
	"config": "bundle config set --local", "config --global": "bundle config set --global",
	"config --": "bundle config set --local", "config --unset": "bundle config unset",
}

// Run carries out a command line and returns the exit code.
func Run(call cli.Invocation) int {
	a := &app{Session: cli.NewSession(call)}
	a.AdviseWith(advice)
	return a.CarryAsNative(a.dispatch, exitCode)
}

func (a *app) dispatch(ctx context.Context) (err error) {
	if len(a.Args) > 0 && isVersionChoice(a.Args[0]) {
		a.chosenVersion, a.Args = strings.Trim(a.Args[0], "_"), a.Args[1:]
		a.Scope.Vars = a.Scope.Vars.Set("BUNDLER_VERSION", a.chosenVersion)
	}
	name, args := splitCommand(a.Args)
	command, builtIn := commands[name]
	if builtIn {
		if a.flags, args, err = parseFlags(command.flags+" "+commonFlags, args, name); err != nil {
			return err
		}
	}
	if err := a.start(name); err != nil {
		return err
	}
	switch {
	case name == "help" && len(args) == 0:
		return a.print(usage)
	case !builtIn:
		return a.runOther(ctx, name, args)
	case a.flags.on("help"):
		return a.help(ctx, name, command)
	}
	return command.run(a, ctx, args)
}

func isVersionChoice(arg string) bool {
	return strings.HasPrefix(arg, "_") && regexp.MustCompile(`^_\d[\w.]*_$`).MatchString(arg)
}

// splitCommand returns a command's full name, and its arguments. Without one the command is install.
func splitCommand(args []string) (string, []string) {
	if len(args) > 0 && aliases[args[0]] != "" {
		return aliases[args[0]], args[1:]
	}
	if len(args) == 0 || strings.HasPrefix(args[0], "-") {
		return "install", args
	}
	known := slices.AppendSeq(slices.Clone(otherCommands), maps.Keys(commands))
	matches := slices.DeleteFunc(known, func(name string) bool { return !strings.HasPrefix(name, args[0]) })
	if len(matches) == 1 {
		return matches[0], args[1:]
	}
	return args[0], args[1:]
}

func (a *app) start(command string) (err error) {
	a.Console.Quiet, a.Console.Verbose = a.flags.on("quiet"), a.flags.on("verbose")
	a.Offline = a.flags.on("local") && command != "config"
	if err := a.Start(""); err != nil {
		return err
	}
	if a.flags.on("no-color") {
		a.Console.Scope.Vars = a.Scope.Vars.Set("NO_COLOR", "1")
	}
	if command != "init" {
		a.settings.Gemfile = a.flags.text("gemfile")
	}
	for _, name := range []string{"retry", "jobs", "trust-policy", "cooldown"} {
		if a.flags.has(name) {
			a.set(name, a.flags.text(name))
		}
	}
	if a.flags.on("major") {
		a.set("prefer_patch", "false")
	}
	a.place, err = ruby.Locate(a.Env, a.settings)
	return err
}

// Package bundle is Bundler's command line, for a link named bundle or bundler. It has Bundler's flags, policies
// and exit codes, and its output where scripts read that. Commands that it lacks go to the real Bundler.
package bundle

import (
	"context"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem/ruby"
)

// app is one command line while it is carried out.
type app struct {
	*cli.Session
	command  string // its full name
	flags    flags
	settings ruby.Settings
	// place is nil until the flags have been read, since they may name the Gemfile.
	place *ruby.Place
	// bundlerVersion is that of a leading _2.6.9_, or else what the method version has found.
	bundlerVersion string
	// cachedIndexes lets an offline run resolve from the servers' cached indexes, and not just from installed gems.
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

// advice translates the depsolve commands that hints mention into Bundler's.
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
		a.bundlerVersion, a.Args = strings.Trim(a.Args[0], "_"), a.Args[1:]
		a.Scope.Vars = a.Scope.Vars.Set("BUNDLER_VERSION", a.bundlerVersion)
	}
	name, args := splitCommand(a.Args)
	command, builtIn := commands[name]
	if builtIn {
		if a.flags, args, err = parseFlags(command.flags+" "+commonFlags, args, name); err != nil {
			return err
		}
	}
	a.command = name
	if err := a.start(); err != nil {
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

func (a *app) start() (err error) {
	a.Console.Quiet, a.Console.Verbose = a.flags.on("quiet"), a.flags.on("verbose")
	a.Offline = a.flags.on("local") && a.command != "config"
	a.useRubyBesideLink()
	// A pipeline that saves Bundler's cache folder then saves ours.
	if dir := a.Scope.Vars.Get("BUNDLE_USER_CACHE"); dir != "" {
		a.CacheDir = filepath.Join(dir, "depsolve")
	}
	if err := a.Start(""); err != nil {
		return err
	}
	if a.flags.on("no-color") {
		a.Console.Scope.Vars = a.Scope.Vars.Set("NO_COLOR", "1")
	}
	if a.command != "init" {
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
	if a.place, err = ruby.Locate(a.Env, a.settings); err != nil {
		return err
	}
	if a.CacheDir == "" && a.place.Config.Bool("global_gem_cache", false) {
		a.CacheDir = filepath.Join(a.place.Config.UserHome(), "cache", "depsolve")
		return a.start() // Nothing has used the first cache yet.
	}
	return nil
}

// useRubyBesideLink serves a cron job or a service that calls /opt/ruby/bin/bundle without that folder on PATH.
// The real `bundle` names its Ruby in its first line.
func (a *app) useRubyBesideLink() {
	if a.CalledAs == "" || a.CalledAs == filepath.Base(a.CalledAs) {
		return
	}
	dir, path := filepath.Dir(a.Scope.Abs(a.CalledAs)), filepath.SplitList(a.Scope.Vars.Get("PATH"))
	if !slices.Contains(path, dir) && a.Scope.LookPath(filepath.Join(dir, "ruby")) != "" {
		path = slices.Insert(path, 0, dir)
		a.Scope.Vars = a.Scope.Vars.Set("PATH", strings.Join(path, string(filepath.ListSeparator)))
	}
}

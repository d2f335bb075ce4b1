// Package shards is the command line of Shards, for a binary that is called through a link of that name.
package shards

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/fault"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/pipeline"
)

// shardsVersion is the release of Shards whose command line this is.
const shardsVersion = "0.21.0"

// app is one command line while it is carried out.
type app struct {
	*cli.Session
	arguments

	// workspace and project are set for a command that works on a project.
	workspace *pipeline.Workspace
	project   *crystal.Project
}

// access is what a command does with the project.
type access int

const (
	noProject access = iota
	reads
	writes
)

type command struct {
	access access
	run    func(*app, context.Context) error
}

var commands = map[string]command{
	"install":  {writes, (*app).install},
	"update":   {writes, (*app).update},
	"lock":     {writes, (*app).lock},
	"prune":    {writes, (*app).prune},
	"build":    {writes, (*app).build},
	"run":      {writes, (*app).run},
	"check":    {reads, (*app).check},
	"list":     {reads, (*app).list},
	"outdated": {reads, (*app).outdated},
	"version":  {noProject, (*app).printVersion},
	"init":     {noProject, (*app).initialize},
}

// advice has the commands of depsolve that hints name and that this front end has too.
var advice = cli.Commands{
	"install": "shards install", "lock": "shards lock", "list": "shards list", "clean": "shards prune",
	"update --patch": "shards update --patch", "update --minor": "shards update --minor",
	"update": "shards update", "update --with-dependencies": "shards update",
}

// Run carries out a command line and returns the exit code. Shards has one code for every failure.
func Run(call cli.Invocation) int {
	a := &app{Session: cli.NewSession(call)}
	a.AdviseWith(advice)
	return a.CarryAsNative(a.dispatch, func(error) int { return 1 })
}

func (a *app) dispatch(ctx context.Context) error {
	extra, err := crystal.EnvironmentArgs(a.Scope.Vars)
	if err != nil {
		return err
	}
	if a.arguments, err = parseArguments(a.Args, extra); err != nil {
		return err
	}
	if a.showVersion {
		fmt.Fprintf(a.Stdout, "Shards %s (depsolve %s)\n", shardsVersion, a.Version)
		return nil
	}
	command, builtIn := commands[a.command]
	if !builtIn {
		if path := a.Scope.LookPath("shards-" + a.command); path != "" && a.command == filepath.Base(a.command) {
			i := slices.Index(a.Args, a.command)
			return a.Exec(slices.Concat([]string{path}, a.Args[:max(i, 0)], a.Args[i+1:], extra), a.Scope.Vars)
		}
		a.Console.Warnf("there is no command %s", a.command)
	}
	if !builtIn || a.help {
		fmt.Fprint(a.Stdout, usage)
		return nil
	}
	if err := a.start(); err != nil {
		return err
	}
	if command.access != noProject {
		if err := a.open(ctx, command.access); err != nil {
			return err
		}
	}
	return command.run(a, ctx)
}

func (a *app) start() error {
	a.Console.Quiet, a.Console.Verbose = a.quiet, a.verbose
	if a.noColor {
		a.Scope.Vars = a.Scope.Vars.Set("NO_COLOR", "1") // Scripts should see it too.
	}
	// A pipeline that saves Shards' cache folder then saves ours.
	if dir := a.Scope.Vars.Get("SHARDS_CACHE_PATH"); dir != "" {
		a.CacheDir = filepath.Join(dir, "depsolve")
	}
	return a.Start("")
}

// open opens the project in the current folder. Shards looks no higher.
func (a *app) open(ctx context.Context, mode access) error {
	language := crystal.New(a.settings)
	manifest, err := language.Find(a.Scope.Dir)
	if err != nil {
		return err
	}
	if manifest == "" {
		return fault.Unmet("there is no %s in this folder", shardyml.FileName).WithHint("run `shards init`")
	}
	config := pipeline.Config{Ecosystems: []ecosystem.Ecosystem{language}, Exclusive: mode == writes}
	a.workspace, err = a.Open(ctx, config)
	if err == nil {
		a.project = a.workspace.Project(crystal.Name).(*crystal.Project)
	}
	return err
}

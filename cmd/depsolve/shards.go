package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"depsolve/internal/cache"
	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/fault"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/pipeline"
	"depsolve/internal/ui"
)

// shardsVersion is the release of Shards whose command line this is.
const shardsVersion = "0.21.0"

const shardsUsage = `Usage: shards [OPTION...] [COMMAND]

This is depsolve, called by the name of Shards.

Commands:
  install                          install what shard.lock names, locking first if need be (the default)
  update [SHARD...]                move the named shards, or all, to their newest allowed versions
  lock [--print] [--update [SHARD...]]  write shard.lock, and install nothing
  check                            exit 1 unless the installed shards satisfy shard.yml
  list [--tree]                    list the installed shards
  outdated [--pre]                 list the shards that have newer versions
  prune                            remove the shards that shard.lock does not name
  build [TARGET...] [-OPTION...]   install, then compile the targets with these compiler options
  run [TARGET] [-OPTION...] [-- ARG...]  build a target and run it
  version [DIR]                    print the version of the shard at or above a folder
  init                             write a new shard.yml

Options:
`

// calledAsShards reports whether the binary was started through a link named shards.
func calledAsShards(program string) bool {
	return strings.TrimSuffix(strings.ToLower(filepath.Base(program)), ".exe") == "shards"
}

// shardsCall is one command line of Shards.
type shardsCall struct {
	*app
	crystal crystal.Ecosystem
	noColor bool

	words   []string // what follows the command and is no option
	options []string // the options that Shards leaves to the command
	passed  []string // what follows "--"

	project *crystal.Project
}

// runShards takes the arguments of Shards, which has one exit code for every failure.
func runShards(args []string) int {
	ctx, stop := interruptible()
	defer stop()
	c := &shardsCall{app: newApp(), crystal: crystal.Ecosystem{AsShards: true}}
	defer c.close()
	err := c.dispatch(ctx, args)
	if code, ok := errors.AsType[exitCode](err); ok {
		return int(code)
	}
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		return exitInterrupted
	}
	c.console.Fail(ui.Describe(err))
	return 1
}

func (c *shardsCall) dispatch(ctx context.Context, args []string) (err error) {
	defer fault.Recover(&err)
	extra, err := crystal.EnvironmentArgs()
	if err != nil {
		return err
	}
	own := args
	if dash := slices.Index(args, "--"); dash >= 0 {
		own, c.passed = args[:dash], args[dash+1:]
	}
	flags := pflag.NewFlagSet("shards", pflag.ContinueOnError)
	c.crystal.Register(flags)
	flags.BoolVar(&c.noColor, "no-color", false, "print no colours")
	flags.BoolVarP(&c.console.Quiet, "quiet", "q", false, "print only warnings and errors")
	flags.BoolVarP(&c.console.Verbose, "verbose", "v", false, "print each fetch")
	help := flags.BoolP("help", "h", false, "print this")
	version := flags.Bool("version", false, "print the version")
	rest, err := crystal.TakeFlags(flags, slices.Concat(own, extra))
	if err != nil {
		return err
	}
	if *version {
		fmt.Printf("Shards %s (depsolve %s)\n", shardsVersion, versionString())
		return nil
	}
	name := c.split(rest)
	command := c.command(name)
	if command == nil {
		if path, err := exec.LookPath("shards-" + name); err == nil && name == filepath.Base(name) {
			i := slices.Index(args, name)
			return replaceProcess(path, slices.Concat([]string{path}, args[:max(i, 0)], args[i+1:], extra), os.Environ())
		}
		c.console.Warnf("there is no command %s", name)
	}
	if command == nil || *help {
		fmt.Print(shardsUsage, flags.FlagUsages())
		return nil
	}
	if c.noColor {
		// The console reads this when it is made, and scripts should see it too.
		_ = os.Setenv("NO_COLOR", "1")
		quiet, verbose := c.console.Quiet, c.console.Verbose
		c.app = newApp()
		c.console.Quiet, c.console.Verbose = quiet, verbose
	}
	if err := c.start(); err != nil {
		return err
	}
	return command(ctx)
}

// split sorts the arguments into words and options, and returns the command's name.
func (c *shardsCall) split(args []string) (command string) {
	for _, arg := range args {
		if strings.HasPrefix(arg, "-") {
			c.options = append(c.options, arg)
		} else {
			c.words = append(c.words, arg)
		}
	}
	if len(c.words) == 0 {
		return "install"
	}
	command, c.words = c.words[0], c.words[1:]
	return command
}

func (c *shardsCall) command(name string) func(context.Context) error {
	return map[string]func(context.Context) error{
		"install":  c.opened(writes, c.install),
		"update":   c.opened(writes, c.update),
		"lock":     c.opened(writes, c.lock),
		"prune":    c.opened(writes, c.prune),
		"build":    c.opened(writes, c.build),
		"run":      c.opened(writes, c.run),
		"check":    c.opened(reads, c.check),
		"list":     c.opened(reads, c.list),
		"outdated": c.opened(reads, c.outdated),
		"version":  c.version,
		"init":     c.initialize,
	}[name]
}

// opened makes a command that works on the project in the current folder. Shards looks no higher.
func (c *shardsCall) opened(mode access, run func(context.Context, *pipeline.Workspace) error) func(context.Context) error {
	return func(ctx context.Context) error {
		if manifest, err := c.crystal.Find("."); err != nil {
			return err
		} else if manifest == "" {
			return fault.No("there is no %s in this folder", shardyml.FileName).WithHint("run `shards init`")
		}
		// A pipeline that saves Shards' cache folder then saves ours.
		if dir := os.Getenv("SHARDS_CACHE_PATH"); dir != "" && os.Getenv("DEPSOLVE_CACHE_DIR") == "" {
			c.app.options.Cache = cache.Open(filepath.Join(dir, "depsolve"))
		}
		c.ecosystems = []ecosystem.Ecosystem{&c.crystal}
		w, err := c.open(ctx, mode)
		if err != nil {
			return err
		}
		builder, err := w.Builder()
		if err != nil {
			return err
		}
		c.project = builder.(*crystal.Project)
		return run(ctx, w)
	}
}

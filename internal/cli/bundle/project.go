package bundle

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/fault"
	"depsolve/internal/install/gems"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/pipeline"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
)

// project is the open Gemfile.
type project struct {
	*pipeline.Workspace
	ruby.Bundle
}

// access says whether a command changes the project.
type access bool

const (
	reads  access = false
	writes access = true
)

func (a *app) requireGemfile() error {
	if a.place.Gemfile == "" {
		return failf(exitNoGemfile, "there is no Gemfile in %s or any folder above it", a.Scope.Dir).
			WithHint("change to the project's folder, or run `bundle init`")
	}
	if !textfile.IsFile(a.place.Gemfile) {
		return failf(exitNoGemfile, "there is no Gemfile at %s", a.place.Gemfile).
			WithHint("correct --gemfile, BUNDLE_GEMFILE or the setting gemfile")
	}
	return nil
}

// set gives one of Bundler's settings a value for this run.
func (a *app) set(name, value string) {
	a.settings.Config = append(a.settings.Config, bundleconfig.Change{Name: name, Value: value})
}

// remember applies settings to this run and saves them in .bundle/config, as Bundler does with some flags.
func (a *app) remember(changes ...bundleconfig.Change) error {
	if err := a.requireGemfile(); err != nil || len(changes) == 0 {
		return err
	}
	a.settings.Config = append(a.settings.Config, changes...)
	if a.place.Config.Bool("forget_cli_options", false) {
		return nil
	}
	err := a.place.Config.Save(changes)
	if textfile.IsRefusal(err) {
		a.Console.Warnf("this run's flags are not saved for later runs: %v", err)
		return nil
	}
	return err
}

// given returns a change for each of the flags that was given. Each stands for the setting of its name.
func (a *app) given(names ...string) (changes []bundleconfig.Change) {
	for _, name := range names {
		if a.flags.has(name) {
			setting := strings.ReplaceAll(name, "-", "_")
			value := a.place.StoredValue(setting, a.flags.text(name))
			changes = append(changes, bundleconfig.Change{Name: setting, Value: value})
		}
	}
	if slices.Contains(names, "path") && a.flags.text("path") != "" {
		changes = append(changes, bundleconfig.Change{Name: "path.system"})
	}
	return changes
}

// openProject opens the Gemfile with Bundler's policies.
func (a *app) openProject(ctx context.Context, mode access, options ecosystem.Options) (*project, error) {
	if err := a.requireGemfile(); err != nil {
		return nil, err
	}
	settings := a.settings
	settings.Gemfile = a.place.Gemfile
	a.recordBundler(ctx, &settings)
	settings.Sources.MergeGlobals, settings.KeepSources = true, true
	settings.Install.CompareServers = a.isAtLeast(ctx, "2.5")
	settings.Install.CleanLeftOut, settings.Install.VendorBySettings = true, true
	settings.Install.Cleanable = max(settings.Install.Cleanable, gems.CleanPath)
	switch {
	case a.Env.Offline && !a.cachedIndexes:
		settings.Sources.Installed = gemsource.OnlyLocal
	case a.flags.on("prefer-local"):
		settings.Sources.Installed = gemsource.PreferLocal
	default:
		settings.Sources.Installed = gemsource.AlsoInstalled
	}
	config := a.place.Config.Apply(settings.Config)
	for _, name := range []string{"lockfile_checksums", "cache_all"} {
		if _, set := config.Lookup(name); !set {
			change := bundleconfig.Change{Name: name, Value: fmt.Sprint(a.isAtLeast(ctx, "4"))}
			settings.Config = append(slices.Clip(settings.Config), change)
		}
	}
	w, err := a.Open(ctx, pipeline.Config{
		Ecosystems: []ecosystem.Ecosystem{ruby.New(settings)}, Options: options,
		Exclusive: mode == writes, NativeLockDecides: true,
	})
	if err != nil {
		return nil, err
	}
	return &project{w, w.Project(ruby.Name).(ruby.Bundle)}, nil
}

// requireLockIfFrozen is for the commands that a frozen bundle does not let write a lock.
func (p *project) requireLockIfFrozen() error {
	if info := p.Info(); info.Frozen && !textfile.Exists(info.LockPath) {
		return failf(exitFrozen, "the bundle is frozen, but there is no %s", filepath.Base(info.LockPath)).
			WithHint("run `bundle lock` where it is not frozen, and commit the result")
	}
	return nil
}

// readLock returns the lock as it stands, or nil if there is none.
func (p *project) readLock() (*model.Graph, error) {
	if !textfile.Exists(p.Info().LockPath) {
		return nil, nil
	}
	text, _, err := textfile.Read(p.Info().LockPath)
	if err != nil {
		return nil, err
	}
	return p.ParseLock(text)
}

// refuseFrozen is for the commands that look beyond the lock, which Bundler does not do for a frozen bundle.
func (p *project) refuseFrozen(command string) error {
	if !p.Info().Frozen {
		return nil
	}
	return failf(exitFrozen, "`bundle %s` cannot be used, because the bundle is frozen", command).
		WithHint("unset the setting in %s", cmp.Or(p.Config().Origin("frozen"), p.Config().Origin("deployment")))
}

// resolved is a project with the gems that it is to load.
type resolved struct {
	*project
	*gems.Installer
	graph *model.Graph
	// unsaved says that the graph differs from the lock on disk.
	unsaved bool
}

// resolveLocally is how Bundler's commands that install nothing see a project: as it is locked,
// or if the lock does not meet the Gemfile, as the gems on this machine can meet it.
func (a *app) resolveLocally(ctx context.Context, mode access) (*resolved, error) {
	online := a.Env
	defer func() { a.Env = online }()
	a.Env = online.WithOffline()
	p, err := a.openProject(ctx, mode, ecosystem.Options{})
	if err != nil {
		return nil, err
	}
	if err := p.CheckRuby(ctx); err != nil {
		return nil, err
	}
	frozen := p.Info().Frozen && textfile.Exists(p.Info().LockPath)
	outcomes, err := p.Sync(ctx, pipeline.Plan{Goal: pipeline.GoalPreview, Frozen: frozen, AllowSurplus: true})
	if err != nil {
		if _, _, hint := fault.Details(err); fault.KindOf(err) != fault.KindInput && (hint == "" || !frozen) {
			err = &fault.Error{Kind: fault.KindOf(err), Err: err, Hint: "run `bundle install`"}
		}
		return nil, err
	}
	o := outcomes[0]
	return &resolved{p, p.Gems(ctx, o.Graph), o.Graph, o.Fresh || len(o.Changes) > 0}, nil
}

// save writes the lock if it has to change and may.
func (r *resolved) save(ctx context.Context) error {
	if !r.unsaved || r.Info().Frozen {
		return nil
	}
	_, err := r.Sync(ctx, pipeline.Plan{Goal: pipeline.GoalLock})
	return err
}

// installed is resolveLocally, after an install if the setting auto_install asks for one.
func (a *app) installed(ctx context.Context, mode access) (*resolved, error) {
	if err := a.autoInstall(ctx); err != nil {
		return nil, err
	}
	return a.resolveLocally(ctx, mode)
}

func (a *app) autoInstall(ctx context.Context) error {
	if !a.place.Config.Bool("auto_install", false) {
		return nil
	}
	p, err := a.openProject(ctx, writes, ecosystem.Options{})
	if err != nil {
		return err
	}
	defer p.Close()
	_, err = p.Sync(ctx, pipeline.Plan{Goal: pipeline.GoalInstall, AllowSurplus: true})
	return err
}

// print writes lines to standard output.
func (a *app) print(lines ...string) error {
	return cli.Show(a.Session, lines, func(out io.Writer) {
		for _, line := range lines {
			fmt.Fprintln(out, line)
		}
	})
}

func refuseArguments(command string, args []string) error {
	if len(args) == 0 {
		return nil
	}
	return failf(exitInvalidOption, "`bundle %s` takes no arguments, but was given %s",
		command, strings.Join(args, " "))
}

// oneArgument returns the gem that a command is about.
func oneArgument(command string, args []string) (string, error) {
	if len(args) != 1 {
		return "", failf(exitInvalidOption, "`bundle %s` takes the name of one gem", command)
	}
	return args[0], nil
}

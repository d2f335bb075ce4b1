package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/pipeline"
	"depsolve/internal/textfile"
	"depsolve/internal/ui"
	"depsolve/internal/version/shardver"
)

func (c *shardsCall) has(option string) bool { return slices.Contains(c.options, option) }

// sync carries out a plan. Shards ignores the options that it does not know; this says so.
func (c *shardsCall) sync(ctx context.Context, w *pipeline.Workspace, plan pipeline.Plan, known ...string) error {
	for _, option := range c.options {
		if !slices.Contains(known, option) {
			c.console.Warnf("the option %s is unknown, and ignored", option)
		}
	}
	outcomes, err := w.Sync(ctx, plan)
	if err != nil {
		return err
	}
	if plan.Goal == pipeline.GoalInstall {
		c.project.Touch()
	}
	return c.summarize(outcomes, plan.Goal)
}

// preview returns the graph that a plan leads to, and writes nothing.
func preview(ctx context.Context, w *pipeline.Workspace, plan pipeline.Plan) (*model.Graph, error) {
	plan.Goal = pipeline.GoalPreview
	outcomes, err := w.Sync(ctx, plan)
	if err != nil {
		return nil, err
	}
	return outcomes[0].Graph, nil
}

func (c *shardsCall) named() model.Update {
	return model.Update{All: len(c.words) == 0, Names: c.words}
}

func (c *shardsCall) install(ctx context.Context, w *pipeline.Workspace) error {
	return c.sync(ctx, w, pipeline.Plan{Goal: pipeline.GoalInstall})
}

func (c *shardsCall) update(ctx context.Context, w *pipeline.Workspace) error {
	return c.sync(ctx, w, pipeline.Plan{Goal: pipeline.GoalInstall, Update: c.named()})
}

func (c *shardsCall) lock(ctx context.Context, w *pipeline.Workspace) error {
	plan := pipeline.Plan{Goal: pipeline.GoalLock}
	if c.has("--update") {
		plan.Update = c.named()
	}
	if len(c.project.Info().Manifest.Requirements) == 0 {
		return nil
	}
	if !c.has("--print") {
		return c.sync(ctx, w, plan, "--update")
	}
	g, err := preview(ctx, w, plan)
	if err != nil {
		return err
	}
	text, err := c.project.FormatLock(g, nil)
	if err == nil {
		_, err = os.Stdout.Write(text)
	}
	return err
}

func (c *shardsCall) prune(ctx context.Context, w *pipeline.Workspace) error {
	if _, err := os.Stat(c.project.Info().LockPath); os.IsNotExist(err) {
		return nil
	}
	removals, err := w.Clean(ctx, false)
	for _, removal := range removals {
		for _, item := range removal.Items {
			c.console.Notef("Pruned %s", item.Name)
		}
	}
	return err
}

// satisfied fails unless the lock meets the manifest and the tree has all that it names.
func (c *shardsCall) satisfied(ctx context.Context, w *pipeline.Workspace) error {
	if !c.project.HasDependencies() {
		return nil
	}
	g, err := preview(ctx, w, pipeline.Plan{Frozen: true})
	if err != nil {
		return err
	}
	installer, err := c.project.Installer(ctx)
	if err != nil {
		return err
	}
	plan, err := installer.Plan(ctx, g)
	if err == nil && len(plan.Missing) > 0 {
		err = fault.No("dependencies are not satisfied: %s is not installed", plan.Missing[0]).WithHint("run `shards install`")
	}
	return err
}

func (c *shardsCall) check(ctx context.Context, w *pipeline.Workspace) error {
	err := c.satisfied(ctx, w)
	if err == nil {
		c.console.Notef("Dependencies are satisfied")
	}
	return err
}

func (c *shardsCall) build(ctx context.Context, w *pipeline.Workspace) error {
	if _, err := crystal.ChooseTargets(c.project.Spec(), c.words); err != nil {
		return err
	}
	if c.satisfied(ctx, w) != nil {
		if err := c.sync(ctx, w, pipeline.Plan{Goal: pipeline.GoalInstall}, c.options...); err != nil {
			return err
		}
	}
	w.Close() // macros may run `shards` in this folder
	args := c.options
	if c.noColor {
		args = append(args, "--no-color")
	}
	if c.console.Verbose {
		args = append(args, "--verbose")
	}
	return c.project.Build(ctx, c.words, args)
}

func (c *shardsCall) run(ctx context.Context, w *pipeline.Workspace) error {
	targets, err := crystal.ChooseTargets(c.project.Spec(), c.words)
	if err != nil {
		return err
	}
	if len(targets) > 1 {
		return fault.Input("name one target to run").WithHint("as in `shards run %s -- ARG...`", targets[0].Name)
	}
	if err := c.build(ctx, w); err != nil {
		return err
	}
	c.close()
	program := c.project.Program(targets[0].Name)
	return replaceProcess(program, append([]string{program}, c.passed...), os.Environ())
}

func (c *shardsCall) list(context.Context, *pipeline.Workspace) error {
	list, err := c.project.Installed()
	if len(list) == 0 {
		return err
	}
	return ui.WriteText(os.Stdout, func(out io.Writer) {
		fmt.Fprintln(out, "Shards installed:")
		for _, shard := range list {
			if !c.has("--tree") {
				shard.Depth = 0
			}
			fmt.Fprintf(out, "%s  * %s (%s)\n", strings.Repeat("  ", shard.Depth), shard.Name, shard.Version)
		}
	})
}

func (c *shardsCall) outdated(ctx context.Context, w *pipeline.Workspace) error {
	if !c.project.HasDependencies() {
		return nil
	}
	locked, err := preview(ctx, w, pipeline.Plan{Frozen: true})
	if err != nil {
		return err
	}
	updated, err := preview(ctx, w, pipeline.Plan{Update: model.Update{All: true}})
	if err != nil {
		return err
	}
	var lines []string
	available := updated.ByName()
	for _, pkg := range locked.Packages {
		releases, err := c.project.Releases(ctx, &pkg, false)
		if err != nil {
			return err
		}
		best, news := pkg.Version, ""
		if next := available[pkg.Name]; next != nil && next[0].Version != best {
			best, news = next[0].Version, ", available: "+shardver.Short(next[0].Version)
		}
		releases = slices.DeleteFunc(releases, func(r model.Release) bool { return r.Prerelease && !c.has("--pre") })
		if n := len(releases); n > 0 && shardver.Compare(releases[n-1].Version, best) > 0 {
			news += ", latest: " + shardver.Short(releases[n-1].Version)
		}
		if news != "" {
			lines = append(lines, fmt.Sprintf("  * %s (installed: %s%s)\n", pkg.Name, shardver.Short(pkg.Version), news))
		}
	}
	if len(lines) == 0 {
		c.console.Notef("Dependencies are up to date")
		return nil
	}
	return ui.WriteText(os.Stdout, func(out io.Writer) { fmt.Fprint(out, "Outdated dependencies:\n", strings.Join(lines, "")) })
}

// version is called by macros, mostly from inside a dependency, so it reads as leniently as Shards.
func (c *shardsCall) version(context.Context) error {
	start, err := filepath.Abs(append(c.words, ".")[0])
	if err != nil {
		return err
	}
	path := start
	if info, err := os.Stat(start); err == nil && info.IsDir() {
		path = ""
	}
	for dir := start; path == ""; dir = filepath.Dir(dir) {
		if path, err = c.crystal.Find(dir); err != nil {
			return err
		}
		if path == "" && dir == filepath.Dir(dir) {
			return fault.No("there is no %s in %s or any folder above it", shardyml.FileName, start)
		}
	}
	text, _, err := textfile.Read(path)
	if err != nil {
		return err
	}
	spec, err := shardyml.ParseRelease(path, text)
	if err != nil {
		return err
	}
	return ui.WriteText(os.Stdout, func(out io.Writer) { fmt.Fprintln(out, spec.Version) })
}

func (c *shardsCall) initialize(context.Context) error {
	if _, err := os.Lstat(shardyml.FileName); err == nil {
		return fault.No("%s already exists", shardyml.FileName)
	}
	dir, err := os.Getwd()
	if err != nil {
		return err
	}
	if err := textfile.WriteFile(shardyml.FileName, shardyml.Starter(filepath.Base(dir))); err != nil {
		return err
	}
	c.console.Notef("Created %s", shardyml.FileName)
	return nil
}

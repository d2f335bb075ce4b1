package shards

import (
	"context"
	"slices"

	"depsolve/internal/model"
	"depsolve/internal/pipeline"
)

func (a *app) install(ctx context.Context) error {
	return a.sync(ctx, pipeline.Plan{Goal: pipeline.GoalInstall})
}

func (a *app) update(ctx context.Context) error {
	plan := pipeline.Plan{Goal: pipeline.GoalInstall, Update: a.namedUpdate()}
	if !a.project.Info().Frozen {
		return a.sync(ctx, plan, "--patch", "--minor")
	}
	outcomes, err := a.workspace.InstallWithoutLocking(ctx, plan)
	if err != nil {
		return err
	}
	for _, change := range outcomes[0].Changes {
		a.Console.Warnf("shard.lock is frozen, so this change is installed but not recorded in it: %s", change)
	}
	outcomes[0].Changes, outcomes[0].Fresh = nil, false
	a.project.Touch()
	return a.Summarize(outcomes, plan.Goal)
}

func (a *app) lock(ctx context.Context) error {
	plan := pipeline.Plan{Goal: pipeline.GoalLock}
	if a.has("--update") {
		plan.Update = a.namedUpdate()
	}
	if len(a.project.Info().Manifest.Requirements) == 0 {
		a.Console.Notef("There is nothing to lock; `shards install` writes an empty shard.lock")
		return nil
	}
	if !a.has("--print") {
		return a.sync(ctx, plan, "--update", "--patch", "--minor")
	}
	plan.Goal = pipeline.GoalPreview
	outcomes, err := a.workspace.Sync(ctx, plan)
	if err != nil {
		return err
	}
	text, err := a.project.FormatLock(outcomes[0].Graph, nil)
	if err == nil {
		_, err = a.Stdout.Write(text)
	}
	return err
}

func (a *app) namedUpdate() model.Update {
	update := model.Update{All: len(a.words) == 0, Names: a.words, WithDependencies: true}
	if a.has("--patch") {
		update.Level = model.Patch
	} else if a.has("--minor") {
		update.Level = model.Minor
	}
	return update
}

// sync carries out a plan. Shards ignores the options that it does not know; this says so.
func (a *app) sync(ctx context.Context, plan pipeline.Plan, knownOptions ...string) error {
	for _, option := range a.options {
		if !slices.Contains(knownOptions, option) {
			a.Console.Warnf("the option %s is unknown, and ignored", option)
		}
	}
	plan.AllowSurplus = true
	outcomes, err := a.workspace.Sync(ctx, plan)
	if err != nil {
		return err
	}
	if plan.Goal == pipeline.GoalInstall {
		a.project.Touch()
	}
	return a.Summarize(outcomes, plan.Goal)
}

package shards

import (
	"context"

	"depsolve/internal/fault"
	"depsolve/internal/pipeline"
)

func (a *app) build(ctx context.Context) error {
	if a.satisfied(ctx) != nil {
		if err := a.sync(ctx, pipeline.Plan{Goal: pipeline.GoalInstall}, a.options...); err != nil {
			return err
		}
	}
	a.workspace.Close() // Macros may run `shards` in this folder.
	args := a.options
	if a.noColor {
		args = append(args, "--no-color")
	}
	if a.verbose {
		args = append(args, "--verbose")
	}
	return a.project.Build(ctx, a.words, args)
}

func (a *app) run(ctx context.Context) error {
	targets, err := a.project.Targets(a.words)
	if err != nil {
		return err
	}
	if len(targets) > 1 {
		return fault.Input("name one target to run").WithHint("as in `shards run %s -- ARG...`", targets[0].Name)
	}
	if err := a.build(ctx); err != nil {
		return err
	}
	return a.Exec(append([]string{a.project.Program(targets[0].Name)}, a.passed...), a.Scope.Vars)
}

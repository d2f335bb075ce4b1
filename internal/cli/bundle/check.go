package bundle

import (
	"context"

	"depsolve/internal/fault"
	"depsolve/internal/install/gems"
	"depsolve/internal/parse/bundleconfig"
)

// check looks at the installed gems only. Whatever is missing, it ends with 1.
func (a *app) check(ctx context.Context, args []string) error {
	if err := refuseArguments("check", args); err != nil {
		return err
	}
	if err := a.remember(a.given("path")...); err != nil {
		return err
	}
	r, err := a.resolveLocally(ctx, reads)
	if err == nil {
		err = r.requireInstalled(ctx)
	}
	if err != nil {
		return asFailure(err)
	}
	if err := r.requireLockIfFrozen(); err != nil {
		return err
	}
	if !a.flags.on("dry-run") {
		if err := r.save(ctx); err != nil {
			return err
		}
	}
	return a.print("The Gemfile's dependencies are satisfied")
}

func (r *resolved) requireInstalled(ctx context.Context) error {
	plan, err := r.Plan(ctx, r.graph)
	if err == nil && len(plan.Missing) > 0 {
		return fault.Unmet("%w", &gems.NotInstalled{Gems: plan.Missing}).WithHint("run `bundle install`")
	}
	return err
}

// asFailure gives the exit code 1 to an error that `bundle install` would mend, as Bundler's check and list do.
func asFailure(err error) error {
	if code := exitCode(err); code == exitGemNotFound || code == exitConflict || code == exitGit {
		return failf(exitFailure, "%w", err)
	}
	return err
}

func (a *app) clean(ctx context.Context, args []string) error {
	if err := refuseArguments("clean", args); err != nil {
		return err
	}
	dryRun, verb := a.flags.on("dry-run"), "Removing "
	if dryRun {
		verb = "Would have removed "
	}
	if a.flags.on("force") {
		a.settings.Install.Cleanable = gems.CleanSystem
	}
	r, err := a.installed(ctx, writes)
	if err != nil {
		return err
	}
	removed, err := r.Clean(ctx, r.graph, dryRun)
	if err != nil {
		return err
	}
	lines := make([]string, len(removed))
	for i, item := range removed {
		lines[i] = verb + item.Name + " (" + item.Version + ")"
	}
	return a.print(lines...)
}

const binstubsFlags = "force path? shebang= standalone all all-platforms"

func (a *app) binstubs(ctx context.Context, names []string) error {
	f := a.flags
	switch {
	case f.on("all") && len(names) > 0:
		return failf(exitInvalidOption, "--all cannot be used together with the names of gems")
	case !f.on("all") && len(names) == 0:
		return failf(exitFailure, "`bundle binstubs` takes the names of gems, or --all")
	}
	changes := a.given("shebang")
	if f.has("path") {
		changes = append(changes, bundleconfig.Change{Name: "bin", Value: a.folderFlag("path")})
	}
	if err := a.remember(changes...); err != nil {
		return err
	}
	r, err := a.installed(ctx, reads)
	if err != nil {
		return err
	}
	_, err = r.Binstubs(ctx, r.graph, gems.BinstubRequest{
		Names: names, Force: f.on("force"), Standalone: f.on("standalone"), AllPlatforms: f.on("all-platforms"),
	})
	return err
}

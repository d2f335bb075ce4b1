package bundle

import (
	"context"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/ecosystem"
	"depsolve/internal/model"
	"depsolve/internal/pipeline"
	"depsolve/internal/textfile"
)

const (
	levelFlags  = "patch minor major pre "
	updateFlags = levelFlags + `strict conservative all bundler? cooldown# full-index gemfile= group|g* jobs|j# local
		quiet source* redownload|force ruby`
	lockFlags = levelFlags + `strict conservative update* bundler? local print gemfile= lockfile= full-index
		add-checksums add-platform* remove-platform* normalize-platforms`
)

func (a *app) update(ctx context.Context, names []string) error {
	if handed, err := a.handOverIfNeeded(ctx); handed {
		return err
	}
	f := a.flags
	everything := len(names)+len(f["source"])+len(f["group"]) == 0 && !f.on("ruby") && !f.has("bundler")
	switch {
	case f.on("all") && !everything:
		return failf(exitInvalidOption, "--all cannot be used together with names or flags that say what to update")
	case everything && !f.on("all") && a.place.Config.Bool("update_requires_all_flag", false):
		return failf(exitInvalidOption, "to update every gem, pass --all")
	}
	if err := a.requireGemfile(); err != nil {
		return err
	}
	a.settings.UpdateRuby = f.on("ruby") || everything
	if err := a.chooseBundler(ctx); err != nil {
		return err
	}
	p, err := a.openProject(ctx, writes, ecosystem.Options{})
	if err != nil {
		return err
	}
	if !everything && !textfile.Exists(p.Info().LockPath) {
		return failf(exitNoLockfile, "there is no lock to update yet").WithHint("run `bundle install`")
	}
	if err := p.refuseFrozen("update"); err != nil {
		return err
	}
	plan, err := a.updatePlan(everything, slices.Concat(names, p.gemsFrom(f["source"])))
	if err != nil {
		return err
	}
	for _, d := range p.Gemfile().Dependencies {
		if slices.ContainsFunc(d.Groups, func(group string) bool { return slices.Contains(f["group"], group) }) {
			plan.Update.Names = append(plan.Update.Names, d.Name)
		}
	}
	plan.Goal, plan.Reinstall = pipeline.GoalInstall, a.redownload()
	err = a.syncProject(ctx, p, plan)
	if a.goesOffline(p, err) {
		return a.sync(ctx, plan)
	}
	return err
}

// updatePlan has Bundler's policies for moving gems: their dependencies move too, and a level is a preference.
func (a *app) updatePlan(everything bool, names []string) (pipeline.Plan, error) {
	f := a.flags
	names = slices.DeleteFunc(names, func(name string) bool { return name == "bundler" })
	update := model.Update{
		All: everything, Names: names, WithDependencies: !f.on("conservative"), PreferLevel: !f.on("strict"),
		Prereleases: f.on("pre"),
	}
	switch {
	case f.on("minor"):
		update.Level = model.Minor
	case f.on("patch") || !f.on("major") && a.place.Config.Bool("prefer_patch", false):
		update.Level = model.Patch
	}
	return pipeline.Plan{Update: update, Direct: f.on("conservative")}, f.refuseTogether("major", "minor", "patch")
}

// gemsFrom returns the locked gems of the git and path sources with these names.
func (p *project) gemsFrom(sources []string) (names []string) {
	if len(sources) == 0 {
		return nil
	}
	locked, _ := p.readLock() // The update itself reports a lock that cannot be read.
	if locked == nil {
		return nil
	}
	for _, pkg := range locked.Packages {
		source := strings.TrimSuffix(path.Base(filepath.ToSlash(pkg.Source.Location)), ".git")
		if pkg.Source.Kind != model.SourceRubygems && slices.Contains(sources, source) {
			names = append(names, pkg.Name)
		}
	}
	return names
}

func (a *app) lock(ctx context.Context, args []string) error {
	if err := refuseArguments("lock", args); err != nil {
		return err
	}
	if handed, err := a.handOverIfNeeded(ctx); handed {
		return err
	}
	f, s := a.flags, &a.settings
	s.AddPlatforms, s.RemovePlatforms = f["add-platform"], f["remove-platform"]
	s.NormalizePlatforms = f.on("normalize-platforms")
	a.useLockfileFlag()
	var plan pipeline.Plan
	if f.has("update") {
		everything := len(f["update"]) == 0 && !f.has("bundler")
		var err error
		if plan, err = a.updatePlan(everything, f["update"]); err != nil {
			return err
		}
		if err := a.chooseBundler(ctx); err != nil {
			return err
		}
		s.UpdateRuby = everything
	}
	if f.on("print") {
		plan.Goal = pipeline.GoalPreview
	}
	p, err := a.openProject(ctx, access(!f.on("print")), ecosystem.Options{AddChecksums: f.on("add-checksums")})
	if err != nil {
		return err
	}
	outcomes, err := p.Sync(ctx, plan)
	if err != nil {
		return err
	}
	if !f.on("print") {
		p.touchLock()
		return a.Summarize(outcomes, plan.Goal)
	}
	previous, _, _ := textfile.Read(p.Info().LockPath)
	text, err := p.FormatLock(outcomes[0].Graph, previous)
	if err == nil {
		_, err = a.Stdout.Write(text) // It is a file's content, so nothing in it is redacted.
	}
	return err
}

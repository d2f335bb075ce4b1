package ruby

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/model"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/version/gemver"
)

// platformPlan is the platforms that a resolution is for, and what is to become of them afterwards.
type platformPlan struct {
	list []gemver.Platform
	// added are new to the lock. For them a precompiled build is looked up even if the source gem is locked.
	added []gemver.Platform
	// asked are those of --add-platform, for which every gem must have a build.
	asked []gemver.Platform
	// doubtful are left out of solving, so that they cannot make it fail, and come back if the result fits them.
	doubtful []gemver.Platform
	// localOnlyForSolving says that the lock does not name the local platform, since its platform covering stands
	// for that, as "ruby" or x86_64-darwin does for x86_64-darwin-21. The local one is in the list all the same.
	localOnlyForSolving bool
	covering            gemver.Platform
}

func parsePlatforms(texts []string) ([]gemver.Platform, error) {
	platforms := make([]gemver.Platform, len(texts))
	for i, text := range texts {
		platforms[i] = gemver.ParsePlatform(text)
		if platforms[i].OS == "unknown" || !gemlock.ValidName(platforms[i].String()) {
			return nil, fault.Input("%q is not a platform that RubyGems knows", text).
				WithHint("platforms look like x86_64-linux, aarch64-linux-musl, arm64-darwin, x64-mingw-ucrt, " +
					"java and ruby")
		}
	}
	return platforms, nil
}

func lockedPlatforms(g *model.Graph) []gemver.Platform {
	var platforms []gemver.Platform
	for _, text := range g.Platforms {
		platforms = with(platforms, gemver.ParsePlatform(text))
	}
	return platforms
}

// platformSpelling keeps a lock's own name for a platform, such as mswin32 for x86-mswin32.
func platformSpelling(locked *model.Graph, platform gemver.Platform) string {
	at := slices.IndexFunc(locked.Platforms, func(text string) bool { return gemver.ParsePlatform(text) == platform })
	if at >= 0 {
		return locked.Platforms[at]
	}
	return platform.String()
}

func with(platforms []gemver.Platform, platform gemver.Platform) []gemver.Platform {
	if slices.Contains(platforms, platform) {
		return platforms
	}
	return append(slices.Clip(platforms), platform)
}

func without(platforms []gemver.Platform, platform gemver.Platform) []gemver.Platform {
	return slices.DeleteFunc(slices.Clone(platforms), func(p gemver.Platform) bool { return p == platform })
}

// covers reports whether Bundler takes a lock with these platforms to be for the local one too.
func covers(platforms []gemver.Platform, local gemver.Platform) bool {
	return slices.ContainsFunc(platforms, func(p gemver.Platform) bool {
		return p == local.Generic() || !local.IsRuby() && local.RunsOn(p)
	})
}

func (r *resolution) planPlatforms() error {
	toAdd, err := parsePlatforms(r.settings.AddPlatforms)
	if err != nil {
		return err
	}
	plan, local := &r.platforms, r.target.platform
	for _, g := range r.lockedGraphs() {
		for _, platform := range lockedPlatforms(g) {
			plan.list = with(plan.list, platform)
		}
	}
	if !covers(plan.list, local) || r.localIncomplete {
		plan.list, plan.added = with(plan.list, local), with(plan.added, local)
	}
	// TruffleRuby builds nearly every gem from source.
	if r.target.ruby.engine == "truffleruby" {
		plan.list = with(plan.list, gemver.Ruby)
	}
	for _, text := range r.settings.RemovePlatforms {
		platform := gemver.ParsePlatform(text)
		if !slices.Contains(plan.list, platform) {
			return fault.Input("cannot remove the platform %s: %s has only %s",
				text, r.lockName(), strings.Join(r.locked.Platforms, ", "))
		}
		plan.list = without(plan.list, platform)
	}
	for _, platform := range toAdd {
		if !slices.Contains(plan.list, platform) {
			plan.list = with(plan.list, platform)
			plan.added, plan.asked = with(plan.added, platform), with(plan.asked, platform)
		}
	}
	if len(plan.list) == 0 {
		return fault.Input("cannot remove every platform from %s", r.lockName())
	}
	plan.localOnlyForSolving = !slices.Contains(plan.list, local) && covers(plan.list, local)
	if plan.localOnlyForSolving {
		plan.covering = slices.MinFunc(plan.list, func(a, b gemver.Platform) int {
			return a.Distance(local) - b.Distance(local)
		})
		plan.list = with(plan.list, local)
	}
	r.setAsideDoubtful()
	return nil
}

// setAsideDoubtful finds the platforms for which the old lock lacks a build of some gem. After a change to the
// Gemfile the lock lacks the new gem on all of them, so only "ruby" is in doubt: the gem may exist only precompiled.
func (r *resolution) setAsideDoubtful() {
	plan, locked, current := &r.platforms, specSet(r.locked.ByName()), r.currentRoots(r.target)
	for _, platform := range plan.list {
		spared := platform == r.target.platform || slices.Contains(plan.added, platform) ||
			(r.rootsChanged || r.req.Theirs != nil) && !platform.IsRuby()
		if spared || len(locked) == 0 || len(plan.list) == 1 {
			continue
		}
		if len(locked.missingOn(current, platform)) > 0 {
			plan.list, plan.doubtful = without(plan.list, platform), with(plan.doubtful, platform)
		}
	}
}

// settlePlatforms decides which platforms the lock names, and adds the variants that they need.
func (r *resolution) settlePlatforms(ctx context.Context, c *catalog, chosen specSet) error {
	plan, local, current := &r.platforms, r.target.platform, r.currentRoots(r.target)
	// The local platform stays in the lock if a gem was chosen only in a build that the covering one cannot use.
	covered := plan.localOnlyForSolving && !r.localIncomplete &&
		len(chosen.missingOn(current, plan.covering)) == 0
	for _, platform := range plan.list {
		missing := strings.Join(chosen.missingOn(current, platform), ", ")
		switch {
		case missing == "":
		case slices.Contains(plan.asked, platform):
			return fault.Unmet("cannot add the platform %s: there is no build of %s for it", platform, missing)
		case plan.localOnlyForSolving && platform == plan.covering:
			plan.list, plan.doubtful = without(plan.list, platform), with(plan.doubtful, platform)
		default:
			r.warnf("there is no build of %s for %s, so the lock cannot be installed there", missing, platform)
		}
	}
	for _, platform := range plan.doubtful {
		lacking, err := c.complete(ctx, chosen, platform, false)
		if err != nil {
			return err
		}
		if lacking == "" {
			plan.list = with(plan.list, platform)
		} else {
			r.warnf("dropped the platform %s from %s: %s has no usable build for it", platform, r.lockName(), lacking)
		}
	}
	if covered && slices.Contains(plan.list, plan.covering) {
		plan.list = without(plan.list, local)
	}
	if r.localIncomplete && r.servedWithoutLocal(chosen, current) {
		plan.list = without(plan.list, local)
	}
	newUnixLock := r.req.Locked == nil && !r.req.SameTargets && local.Generic().IsRuby() &&
		!r.config.ForceRubyPlatform()
	if newUnixLock || r.settings.NormalizePlatforms {
		if err := r.addValidPlatforms(ctx, c, chosen); err != nil {
			return err
		}
	}
	if r.settings.NormalizePlatforms {
		r.dropSystemVersions(chosen, current)
	}
	return nil
}

// servedWithoutLocal reports whether the builds that the lock's own platforms keep are enough for this machine.
// x86_64-darwin, for example, keeps the build for every release of macOS.
func (r *resolution) servedWithoutLocal(chosen specSet, current []*root) bool {
	local := r.target.platform
	others := without(r.platforms.list, local)
	if !covers(others, local) || slices.Contains(lockedPlatforms(r.locked), local) {
		return false
	}
	return len(chosen.usedOn(r.roots.list, others).missingOn(current, local)) == 0
}

// addValidPlatforms adds each Unix platform that a chosen gem has a build for and that all the others run on.
func (r *resolution) addValidPlatforms(ctx context.Context, c *catalog, chosen specSet) error {
	plan, local := &r.platforms, r.target.platform
	var offered []gemver.Platform
	twin, hasTwin := r.target.muslTwin()
	misread := "" // a gem whose build for musl an old Bundler would take here in place of the source gem
	if len(chosen) == 0 {
		offered = with(offered, gemver.Ruby)
	}
	for _, name := range chosen.names() {
		builds, err := c.builds(ctx, chosen[name][0])
		if err != nil {
			return err
		}
		for _, v := range builds {
			if v.Platform.Generic().IsRuby() && v.Platform.OS != "unknown" && !slices.Contains(plan.list, v.Platform) {
				offered = with(offered, v.Platform)
			}
			if hasTwin && v.Platform == twin && r.target.usesSourceGem(chosen[name]) {
				misread = name
			}
		}
	}
	if misread != "" && slices.Contains(offered, twin) && r.target.confusedBundler(r.locked.Tool) != "" {
		offered = without(offered, twin)
		r.notes.Notef("Left the platform %s out of %s: "+
			"Bundler before %s would mistake its build of %s for this machine's",
			twin, r.lockName(), firstMuslAware, misread)
	}
	replaced := false
	for _, platform := range offered {
		if lacking, err := c.complete(ctx, chosen, platform, true); err != nil {
			return err
		} else if lacking == "" {
			plan.list = with(plan.list, platform)
			replaced = replaced || !platform.IsRuby() && platform.RunsOn(local) && local.RunsOn(platform)
		}
	}
	// A name that means the same as the local platform, such as arm64-darwin for arm64-darwin-24, takes its place.
	if replaced && !slices.Contains(offered, local) && !slices.Contains(plan.asked, local) {
		plan.list = without(plan.list, local)
	}
	return nil
}

func (r *resolution) dropSystemVersions(chosen specSet, current []*root) {
	var list []gemver.Platform
	for _, platform := range r.platforms.list {
		general := gemver.Platform{CPU: platform.CPU, OS: platform.OS}
		if _, err := strconv.Atoi(platform.Version); err == nil && len(chosen.missingOn(current, general)) == 0 {
			platform = general
		}
		list = with(list, platform)
	}
	r.platforms.list = list
}

// complete adds to chosen the variants that a platform needs. If a gem has no usable one, it adds none and
// returns that gem's name. Unless best is set, a variant that is already chosen will do.
func (c *catalog) complete(
	ctx context.Context, chosen specSet, platform gemver.Platform, best bool,
) (lacking string, err error) {
	var found []*model.Package
	for _, name := range chosen.names() {
		if !best && len(bestFits(chosen[name], platformOf, platform)) > 0 {
			continue
		}
		pkg, err := c.usableBuild(ctx, chosen, chosen[name][0], platform)
		if pkg == nil {
			return name, err
		}
		found = append(found, pkg)
	}
	for _, pkg := range found {
		chosen.add(pkg)
	}
	return "", nil
}

func (c *catalog) usableBuild(
	ctx context.Context, chosen specSet, sibling *model.Package, platform gemver.Platform,
) (*model.Package, error) {
	builds, err := c.builds(ctx, sibling)
	if err != nil {
		return nil, err
	}
	for _, v := range bestFits(builds, variantPlatform, platform) {
		at := slices.IndexFunc(chosen[sibling.Name], func(pkg *model.Package) bool {
			return platformOf(pkg) == v.Platform
		})
		if at >= 0 {
			return chosen[sibling.Name][at], nil
		}
		pkg, err := v.Package(ctx)
		if err != nil {
			return nil, err
		}
		details, _ := v.Details(ctx)
		if _, unmet := c.unmet(chosen, pkg); !unmet && c.unusable(c.target, pkg.Name, details) == "" {
			pkg.SourceRule = sibling.SourceRule
			return pkg, nil
		}
	}
	return nil, nil
}

// builds returns all the variants that a chosen gem's source has of its version. For a version
// that has been yanked, and for a locked repository, those are the locked ones.
func (c *catalog) builds(ctx context.Context, pkg *model.Package) ([]*gemsource.Variant, error) {
	g, err := c.gem(ctx, pkg.Name)
	if err != nil {
		return nil, err
	}
	offer := g.offer
	if pkg.Source.Kind == model.SourceRubygems && (offer == nil || offer.Source != pkg.Source) {
		if offer, err = c.sources.ServerOffer(ctx, pkg.Source, pkg.Name, false); err != nil {
			return nil, err
		}
	}
	if offer != nil {
		version := versionOf(pkg)
		first, found := slices.BinarySearchFunc(offer.Variants, version,
			func(v *gemsource.Variant, version gemver.Version) int { return v.Version.Compare(version) })
		if found {
			for builds := range byVersion(offer.Variants[first:]) {
				return builds, nil
			}
		}
	}
	v, err := gemsource.FromLock(pkg)
	return []*gemsource.Variant{v}, err
}

// prune keeps the variants that some platform of the lock uses, and any source gem that was chosen, unless
// "ruby" is being removed.
func (r *resolution) prune(chosen specSet) specSet {
	platforms := r.platforms.list
	if !slices.Contains(r.settings.RemovePlatforms, gemver.Ruby.String()) {
		platforms = with(platforms, gemver.Ruby)
	}
	return chosen.usedOn(r.roots.list, platforms)
}

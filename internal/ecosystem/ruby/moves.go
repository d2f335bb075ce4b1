package ruby

import (
	"context"
	"errors"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

// withUpdateSettings applies Bundler's settings for `bundle update` to a request.
func (p *project) withUpdateSettings(req model.Request) (model.Request, error) {
	update := &req.Update
	if update.All && update.Implied && p.config.Bool("update_requires_all_flag", false) {
		return req, fault.Input("%s sets update_requires_all_flag", p.config.Origin("update_requires_all_flag")).
			WithHint("name the gems to update, or pass --all to update every one")
	}
	hasNoLevel := (update.All || len(update.Names) > 0) && update.Level == model.Major
	if hasNoLevel && p.config.Bool("prefer_patch", false) {
		update.Level, update.PreferLevel = model.Patch, true
	}
	return req, nil
}

// updating reports whether the request takes a gem off its locked version.
func (r *resolution) updating(name string) bool { return r.req.Update.Frees(name) }

// movesAsBundler reports whether locked gems may be raised for the sake of newer versions of other gems.
// Bundler allows that unless the Gemfile's sources have changed.
func (r *resolution) movesAsBundler() bool {
	req := &r.req
	minimalUpdate := len(req.Update.Names) > 0 && !req.Update.WithDependencies
	whatIf := len(req.Force)+len(req.Relax) > 0
	repair := req.Theirs != nil || req.Revealed || req.Repair != nil
	return req.Locked != nil && !req.KeepLocked && !r.sourcesChanged && !minimalUpdate && !whatIf && !repair
}

// solve first holds every locked gem where it is, which needs nothing from its source. It looks at their
// other versions only if that fails, or if moving them might give a better result.
func (r *resolution) solve(ctx context.Context) (*catalog, specSet, error) {
	canHold := !r.distrustsLock() && len(r.platforms.added) == 0
	if canHold && r.req.Repair != nil {
		return r.repair(ctx)
	}
	if !canHold || r.req.MustSolve() {
		return r.solveFreely(ctx)
	}
	held := newCatalog(r, true)
	chosen, err := held.solve(ctx)
	if _, conflict := errors.AsType[*model.Conflict](err); conflict {
		return r.solveFreely(ctx)
	}
	if err != nil || !held.mightImprove(ctx, chosen) {
		return held, chosen, err
	}
	c, better, err := r.solveFreely(ctx)
	if errors.Is(err, web.ErrOffline) {
		return held, chosen, nil
	}
	return c, better, err
}

func (r *resolution) solveFreely(ctx context.Context) (*catalog, specSet, error) {
	c := newCatalog(r, false)
	var err error
	if c.inTurn && len(r.req.Update.Names) > 0 && !r.req.Update.All {
		if c.forced, err = r.versionsOfFullUpdate(ctx); err != nil {
			return nil, nil, r.withBundlerHint(err)
		}
	}
	chosen, err := c.solve(ctx)
	return c, chosen, r.withBundlerHint(err)
}

// versionsOfFullUpdate returns the versions that the named gems would get if all gems were updated,
// which is how `bundle update NAME` chooses them.
func (r *resolution) versionsOfFullUpdate(ctx context.Context) (pins []model.Pin, _ error) {
	full := *r
	full.req.Update.All, full.req.Update.Names, full.notes = true, nil, nil
	chosen, err := newCatalog(&full, false).solve(ctx)
	for _, name := range r.req.Update.Names {
		// A cooldown holds a named gem back even from its locked version, so that one is not forced.
		if variants := chosen[name]; len(variants) > 0 && !r.wasLockedAt(variants[0]) {
			pins = append(pins, model.Pin{Name: name, Version: variants[0].Version})
		}
	}
	return pins, err
}

func (r *resolution) wasLockedAt(pkg *model.Package) bool {
	return slices.ContainsFunc(r.kept[pkg.Name], func(was *model.Package) bool { return was.Version == pkg.Version })
}

// mightImprove reports whether moving locked gems might avoid a new prerelease or, where that is wanted,
// give a gem the newer version that Bundler would take.
func (c *catalog) mightImprove(ctx context.Context, chosen specSet) bool {
	for name, variants := range chosen {
		pkg := variants[0]
		if len(c.kept[name]) == 0 && pkg.Source.Kind == model.SourceRubygems && versionOf(pkg).Prerelease() {
			return true
		}
	}
	return c.movesAsBundler() && !c.allHaveFirstChoice(ctx, chosen)
}

// allHaveFirstChoice reports whether each gem is at its locked version or else at the newest that any one
// requirement on it allows. The order of deciding then makes no difference.
func (c *catalog) allHaveFirstChoice(ctx context.Context, chosen specSet) bool {
	firstChoice := func(name string, requirement gemver.Requirement) bool {
		if len(chosen[name]) == 0 || c.wasLockedAt(chosen[name][0]) {
			return true
		}
		g, err := c.gem(ctx, name)
		if err != nil || len(c.kept[name]) > 0 && !slices.Contains(c.displaced, name) {
			return false
		}
		best := c.likely(ctx, g, requirement)
		return g.Local || best >= 0 && g.version(best).Equal(versionOf(chosen[name][0]))
	}
	for name, variants := range chosen {
		if root := c.roots.byName[name]; root != nil && !firstChoice(name, root.requirement) {
			return false
		}
		for _, pkg := range variants {
			for _, d := range pkg.Dependencies {
				requirement, _ := c.overrides.edge(d)
				if c.roots.byName[d.Name] == nil && !firstChoice(d.Name, requirement) {
					return false
				}
			}
		}
	}
	return true
}

// rootsInOrder puts the gems that this run added last, where `bundle add` writes them. Of gems that
// are otherwise alike, the last is decided first.
func (r *resolution) rootsInOrder() []*root {
	place := func(root *root) int { return slices.Index(r.req.Added, root.name) }
	return slices.SortedStableFunc(slices.Values(r.roots.list), func(a, b *root) int { return place(a) - place(b) })
}

// solverRequest adds the displaced gems to those being updated, unless the order is Bundler's. They must move
// anyway, and would otherwise stop at the last version that suits their own old dependencies, and not go
// to the newest that the new line allows.
func (c *catalog) solverRequest() model.Request {
	req := c.req
	req.Force = slices.Concat(req.Force, c.forced)
	req.Update.Names = slices.Clone(req.Update.Names)
	for _, name := range c.displaced {
		if !c.inTurn && !slices.Contains(req.Relax, name) {
			req.Update.Names = append(req.Update.Names, name)
		}
	}
	return req
}

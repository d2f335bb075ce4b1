package ruby

import (
	"context"
	"slices"

	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/resolve"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/version/gemver"
)

// reportOn tells the user what was decided that they might not expect.
func (r *resolution) reportOn(ctx context.Context, c *catalog, chosen specSet) {
	if r.req.Trial {
		return
	}
	r.reportUnloadableSpecs(ctx)
	r.reportMovedForRuby(ctx, c, chosen)
	wasLocked := specSet(r.locked.ByName())
	for _, name := range chosen.names() {
		g, err := c.gem(ctx, name)
		if err != nil || g.offer == nil {
			continue
		}
		if g.offer.Warning != "" {
			r.warnf("%s", g.offer.Warning)
		}
		r.reportContentAddressed(g, versionOf(chosen[name][0]))
		root, taken := r.roots.byName[name], chosen[name][0]
		newlyChosen := len(wasLocked) > 0 && (len(wasLocked[name]) == 0 || slices.Contains(r.displaced, name))
		if root == nil || !newlyChosen || r.req.Strategy != model.Newest {
			continue
		}
		if best := c.likely(ctx, g, root.requirement); best >= 0 && g.version(best).Compare(versionOf(taken)) > 0 {
			r.notes.Notef("Chose %s %s, since %s does not fit the current lock; "+
				"`depsolve why %[1]s@%[3]s` shows what would have to change", name, taken.Version, g.version(best))
		}
	}
}

// reportContentAddressed names the newest version, from the given one on, whose content-addressed builds were
// passed over.
func (r *resolution) reportContentAddressed(g *gem, from gemver.Version) {
	if g.offer == nil || len(g.offer.ContentAddressed) == 0 {
		return
	}
	versions := slices.DeleteFunc(slices.Clone(g.offer.ContentAddressed), func(v gemver.Version) bool {
		// A newer version that has other builds too was passed over for another reason.
		sameVersion := func(other *gemsource.Variant) bool { return other.Version.Equal(v) }
		return v.Compare(from) < 0 || v.Compare(from) > 0 && slices.ContainsFunc(g.offer.Variants, sameVersion)
	})
	if len(versions) > 0 {
		r.warnf("skipped the content-addressed builds of %s %s, as Bundler before 4.1 does: "+
			"depsolve cannot lock them",
			g.name, slices.MaxFunc(versions, gemver.Version.Compare))
	}
}

// reportMovedForRuby says which locked gems do not run on the Ruby that the Gemfile now asks for.
// Bundler would leave them in the lock, and fail when it installs.
func (r *resolution) reportMovedForRuby(ctx context.Context, c *catalog, chosen specSet) {
	if !r.rubyChanged() {
		return
	}
	for _, name := range chosen.names() {
		g, err := c.gem(ctx, name)
		if err != nil || len(r.kept[name]) == 0 || r.wasLockedAt(chosen[name][0]) {
			continue
		}
		was := r.kept[name][0].Version
		at := slices.IndexFunc(g.Candidates, func(c resolve.Candidate) bool { return c.Version == was })
		if at < 0 {
			continue
		}
		if reason := c.unusableGroup(ctx, g, at); reason != "" {
			r.notes.Notef("Changed the version of %s, since the locked %s %s", name, was, reason)
		}
	}
}

// reportUnloadableSpecs warns of the path gems that can be locked, but that Bundler will refuse to load.
func (r *resolution) reportUnloadableSpecs(ctx context.Context) {
	for _, source := range r.sources.All() {
		if source.Kind != model.SourcePath {
			continue
		}
		tree, err := r.sources.Open(ctx, source)
		if err != nil {
			continue
		}
		specs, _ := r.sources.Specs(ctx, tree, source)
		for _, spec := range specs {
			known := !spec.Unknown.Has(gemspec.FieldSummary | gemspec.FieldAuthors)
			if known && (spec.Summary == "" || len(spec.Authors) == 0) {
				r.warnf("Bundler will not load %s until its gemspec has a summary and authors", spec.Name)
			}
		}
	}
}

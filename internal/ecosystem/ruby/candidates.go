package ruby

import (
	"context"
	"iter"
	"slices"
	"strings"
	"time"

	"depsolve/internal/model"
	"depsolve/internal/resolve"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/version/gemver"
)

func variantPlatform(v *gemsource.Variant) gemver.Platform { return v.Platform }

// byVersion yields the runs of sorted variants that have one version.
func byVersion(variants []*gemsource.Variant) iter.Seq[[]*gemsource.Variant] {
	return func(yield func([]*gemsource.Variant) bool) {
		for len(variants) > 0 {
			n := 1
			for n < len(variants) && variants[n].Version.Equal(variants[0].Version) {
				n++
			}
			if !yield(variants[:n:n]) {
				return
			}
			variants = variants[n:]
		}
	}
}

// addCandidates gives each version up to two candidates, as Bundler does: the source gem, and after it,
// and so preferred, the best build for each platform. The solver falls back on the first when a
// precompiled build is not for the target's Ruby.
func (c *catalog) addCandidates(ctx context.Context, g *gem, variants []*gemsource.Variant) {
	g.Costly = slices.ContainsFunc(variants, (*gemsource.Variant).Costly)
	// By the time the solver asks, the details are read and the context is not used.
	g.Unusable = func(candidate int) string { return c.unusableGroup(context.WithoutCancel(ctx), g, candidate) }
	g.groups, g.Candidates = make([][]*gemsource.Variant, 0, len(variants)), make([]resolve.Candidate, 0, len(variants))
	add := func(group []*gemsource.Variant, excluded string) {
		candidate := resolve.Candidate{
			Version: group[0].Version.String(), Prerelease: group[0].Version.Prerelease(), Excluded: excluded,
		}
		if g.CooldownDays > 0 || c.req.Cooldown.Days > 0 {
			candidate.Published = published(group)
		}
		g.groups, g.Candidates = append(g.groups, group), append(g.Candidates, candidate)
	}
	platforms := c.platformsFor(g.name)
	root := c.roots.byName[g.name]
	direct := root != nil && len(root.gemPlatforms(c.platforms.list)) > 0
	for builds := range byVersion(variants) {
		if len(builds) == 1 && builds[0].Platform.IsRuby() {
			add(builds, "")
			continue
		}
		var precompiled []*gemsource.Variant
		var lacking []string
		plain := bestFits(builds, variantPlatform, gemver.Ruby)
		for _, platform := range platforms {
			fits := c.fits(builds, platform)
			if len(fits) == 0 {
				lacking = append(lacking, platform.String())
				continue
			}
			precompiled = joined(precompiled, fits)
			if len(plain) > 0 && !g.Costly && sameNeeds(ctx, plain[0], fits[0]) {
				plain = joined(plain, fits)
			}
		}
		// A gem of the Gemfile must have a build for every platform. Any other may be needed on only some.
		if len(precompiled) == 0 || direct && len(lacking) > 0 {
			add(builds, "has no build for "+strings.Join(lacking, ", "))
			continue
		}
		if len(plain) > 0 {
			add(plain, "")
		}
		if len(plain) != len(precompiled) || len(joined(plain, precompiled)) != len(plain) {
			add(precompiled, "")
		}
	}
}

// fits returns a version's best builds for a platform. A platform that the lock has keeps its locked build.
func (c *catalog) fits(builds []*gemsource.Variant, platform gemver.Platform) []*gemsource.Variant {
	if len(c.kept) > 0 && !slices.Contains(c.platforms.added, platform) {
		locked := slices.DeleteFunc(slices.Clone(builds), func(v *gemsource.Variant) bool { return !c.wasLocked(v) })
		if fits := bestFits(locked, variantPlatform, platform); len(fits) > 0 {
			return fits
		}
	}
	return bestFits(builds, variantPlatform, platform)
}

func (c *catalog) wasLocked(v *gemsource.Variant) bool {
	readAnew := c.distrustsLock() && c.holds(v.Name())
	return v.Locked() || readAnew && slices.ContainsFunc(c.kept[v.Name()], func(pkg *model.Package) bool {
		return platformOf(pkg) == v.Platform && versionOf(pkg).Equal(v.Version)
	})
}

func joined(a, b []*gemsource.Variant) []*gemsource.Variant {
	for _, v := range b {
		if !slices.Contains(a, v) {
			a = append(slices.Clip(a), v)
		}
	}
	return a
}

func sameNeeds(ctx context.Context, a, b *gemsource.Variant) bool {
	if a == b {
		return true
	}
	x, errX := a.Details(ctx)
	y, errY := b.Details(ctx)
	return errX == nil && errY == nil && x.Ruby.Equal(y.Ruby) && x.Rubygems.Equal(y.Rubygems) &&
		(slices.Equal(x.Dependencies, y.Dependencies) || slices.EqualFunc(x.Dependencies, y.Dependencies, sameEdge))
}

// published returns when the last of a version's variants came out.
func published(variants []*gemsource.Variant) (last time.Time) {
	for _, v := range variants {
		if when := v.Published(); when.After(last) {
			last = when
		}
	}
	return last
}

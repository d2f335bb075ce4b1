package crystal

import (
	"context"
	"slices"

	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/version/shardver"
)

// prefetch fetches the repositories of requirements, and those that their likeliest versions
// need, so that the solver seldom waits for one level before the next is asked for.
func (c *catalog) prefetch(d shardyml.Dependency) {
	d.Line = 0
	c.ahead.Start(d, func(ctx context.Context) {
		if release, err := c.likeliest(ctx, d); err == nil && release.Spec != nil {
			for _, next := range release.Spec.Dependencies {
				c.prefetch(c.effective(next))
			}
		}
	})
}

func (c *catalog) likeliest(ctx context.Context, d shardyml.Dependency) (shardsource.Release, error) {
	if c.needsOnlyRef(d) {
		return c.Sources.AtRef(ctx, d.Name, d.Source)
	}
	versions, err := c.Sources.Versions(ctx, d.Name, d.Source, false)
	if err != nil {
		return shardsource.Release{}, err
	}
	for _, pin := range c.kept(d.Name) {
		if shardsource.Origin(pin.Source) == shardsource.Origin(d.Source) && acceptsLocked(d, pin.Version) {
			return c.Sources.Locked(ctx, pin)
		}
	}
	if attribute, _ := shardyml.RefOf(d.Source); attribute != "" || len(versions) == 0 {
		return c.Sources.AtRef(ctx, d.Name, d.Source)
	}
	wanted := shardver.ParseRequirement(d.Version)
	if c.request.Strategy != model.Lowest {
		slices.Reverse(versions)
	}
	for _, version := range versions {
		if wanted.Matches(version) && (wanted.Prerelease() || !shardver.Prerelease(version)) {
			return c.Sources.Tagged(ctx, d.Name, d.Source, version)
		}
	}
	return shardsource.Release{}, nil
}

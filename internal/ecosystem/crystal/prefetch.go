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
	if _, started := c.prefetched.LoadOrStore(d, true); started {
		return
	}
	start(c.tasks, func(ctx context.Context) (struct{}, error) {
		release, err := c.likeliest(ctx, d)
		if err == nil && release.Spec != nil {
			for _, next := range release.Spec.Dependencies {
				c.prefetch(c.effective(next))
			}
		}
		return struct{}{}, err
	})
}

func (c *catalog) likeliest(ctx context.Context, d shardyml.Dependency) (shardsource.Release, error) {
	versions, err := c.sources.Versions(ctx, d.Name, d.Source, false)
	if err != nil {
		return shardsource.Release{}, err
	}
	for _, pin := range c.kept(d.Name) {
		if shardsource.Origin(pin.Source) == shardsource.Origin(d.Source) && acceptsLocked(d, pin.Version) {
			return c.sources.Locked(ctx, pin)
		}
	}
	if attribute, _ := shardyml.RefOf(d.Source); attribute != "" || len(versions) == 0 {
		return c.sources.AtRef(ctx, d.Name, d.Source)
	}
	wanted := shardver.ParseRequirement(d.Version)
	if c.request.Strategy != model.Lowest {
		slices.Reverse(versions)
	}
	for _, version := range versions {
		if wanted.Matches(version) && (wanted.Prerelease() || !shardver.Prerelease(version)) {
			return c.sources.Tagged(ctx, d.Name, d.Source, version)
		}
	}
	return shardsource.Release{}, nil
}

package gems

import (
	"context"
	"errors"
	"slices"
	"strings"

	"depsolve/internal/source/gemserver"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

// obtainLoose prefers a precompiled variant to the locked source gem. An index that is cached
// and lists the release is not asked again.
func (in *installation) obtainLoose(ctx context.Context, g *gem) (*unpacked, error) {
	want := in.lockedDigest(g)
	if vendored := in.runnable(g, in.vendoredNames(), ".gem"); len(vendored) > 0 {
		if vendored[0] != "" {
			want = web.Digest{}
		}
		return in.fetch(ctx, g, vendored[0], want)
	}
	var unasked error
	for _, server := range in.servers(g) {
		releases := server.Cached(ctx, g.Name)
		if !slices.ContainsFunc(releases, g.isRelease) {
			releases, unasked = server.Releases(ctx, g.Name)
		}
		if u, found, err := in.fetchPrecompiled(ctx, g, server, releases); found && !errors.Is(err, web.ErrOffline) {
			return u, err
		}
	}
	source, err := in.fetch(ctx, g, "", want)
	if err == nil && unasked != nil && !errors.Is(unasked, web.ErrOffline) && len(source.Extensions) > 0 {
		in.Env.Report.Warnf("cannot tell whether %s comes precompiled, so the source gem is used: %v", g, unasked)
	}
	return source, err
}

func (g *gem) isRelease(r gemserver.Release) bool { return r.Version.String() == g.Version }

// fetchPrecompiled fetches the best variant of g's release that is built for this machine, if there is one.
func (in *installation) fetchPrecompiled(
	ctx context.Context, g *gem, server *gemserver.Server, releases []gemserver.Release,
) (u *unpacked, found bool, err error) {
	variants := slices.DeleteFunc(slices.Clone(releases), func(r gemserver.Release) bool {
		return r.Platform == "" || r.ContentAddressed || !g.isRelease(r)
	})
	platform := func(r gemserver.Release) gemver.Platform { return gemver.ParsePlatform(r.Platform) }
	for _, release := range gemver.Ranked(variants, platform, gemver.ParsePlatform(in.ruby.Platform)) {
		if release, err = server.Complete(ctx, g.Name, release); err != nil {
			return nil, true, err
		}
		unlocked := slices.ContainsFunc(release.Dependencies(), func(d gemserver.Dependency) bool {
			return !g.dependsOn(d.Name)
		})
		if !unlocked && in.unmetRequirement(g.Name, release.Ruby, release.Rubygems) == "" {
			want := web.Digest{SHA256: release.Checksum, From: "the index of " + server.URL()}
			u, err = in.fetch(ctx, g, release.Platform, want)
			return u, true, err
		}
	}
	return nil, false, nil
}

// reportLoose says where the installed variants are not the ones that the lock has.
func (r *run) reportLoose(tasks []*task) {
	var unlocked []string
	for _, t := range tasks {
		if t.err == nil && t.loose && t.platform != "" {
			unlocked = append(unlocked, t.String())
		}
	}
	if len(unlocked) > 0 {
		r.Env.Report.Warnf("installed precompiled gems that %s does not list, as Bundler does: %s; "+
			"`depsolve lock --add-platform %s` locks them",
			r.lockName(), strings.Join(unlocked, ", "), r.ruby.Platform)
	}
}

package ruby

import (
	"context"
	"errors"
	"time"

	"depsolve/internal/model"
	"depsolve/internal/phrase"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/source/vcs"
	"depsolve/internal/version/gemver"
)

// Releases lists a server's versions. A git gem may have a newer one where its ref is now; a path gem has only
// the locked one.
func (p *project) Releases(
	ctx context.Context, g *model.Graph, pkg *model.Package, cached bool,
) ([]model.Release, error) {
	if pkg.Source.Kind == model.SourceGit && !cached && !p.env.Offline {
		return p.gitReleases(ctx, pkg)
	}
	if pkg.Source.Kind != model.SourceRubygems {
		return []model.Release{p.release(versionOf(pkg))}, nil
	}
	offer, err := p.sources.ServerOffer(ctx, pkg.Source, pkg.Name, cached)
	if err != nil {
		return nil, err
	}
	t := p.targetFor(ctx, g)
	cooldown := time.Duration(p.cooldownDays(offer.Remote)) * day
	var releases []model.Release
	for builds := range byVersion(offer.Variants) {
		release := p.release(builds[0].Version)
		release.Published, release.Unusable = published(builds), p.unusableBuilds(ctx, t, builds)
		left := cooldown - p.env.Now.Sub(release.Published)
		cooling := cooldown > 0 && left > 0 && release.Version != pkg.Version
		if cooling && release.Unusable == "" {
			release.Unusable = phrase.Cooldown(left)
		}
		releases = append(releases, release)
	}
	return releases, nil
}

func (p *project) gitReleases(ctx context.Context, pkg *model.Package) ([]model.Release, error) {
	releases, source := []model.Release{p.release(versionOf(pkg))}, pkg.Source
	source.Revision = ""
	tree, err := p.sources.Open(ctx, source)
	if errors.Is(err, vcs.ErrNotFound) {
		p.env.Report.Warnf("cannot tell whether %s is outdated: %v", pkg.Name, err)
		return releases, nil
	} else if err != nil {
		return nil, err
	}
	variants, err := p.sources.Variants(ctx, tree, source)
	if err != nil {
		return nil, err
	}
	if found := variants[pkg.Name]; len(found) > 0 && found[len(found)-1].Version.Compare(versionOf(pkg)) > 0 {
		newest := p.release(found[len(found)-1].Version)
		newest.Prerelease = false // an update takes whatever the ref has
		return append(releases, newest), nil
	}
	if tree.Revision != pkg.Source.Revision {
		p.env.Report.Warnf("%s has the newer commit %.12s, but no newer version of %s",
			pkg.Source, tree.Revision, pkg.Name)
	}
	return releases, nil
}

const day = 24 * time.Hour

func (p *project) release(version gemver.Version) model.Release {
	return model.Release{
		Version: version.String(), Prerelease: version.Prerelease(),
		Satisfies: func(d model.Dependency) bool { return p.overrides.satisfies(d, version) },
	}
}

// unusableBuilds says why the target can have no build of a version, as far as that is known without a request.
func (p *project) unusableBuilds(ctx context.Context, t *target, builds []*gemsource.Variant) string {
	reason := "has no build for " + t.platform.String()
	for _, v := range gemver.Ranked(builds, variantPlatform, t.platform) {
		if v.Costly() {
			return ""
		}
		details, err := v.Details(ctx)
		if err != nil {
			reason = "cannot be read: " + err.Error()
		} else if reason = p.unusable(t, v.Name(), details); reason == "" {
			break
		}
	}
	return reason
}

// cooldownDays is the `cooldown` setting, or else what the Gemfile gives the server.
func (p *project) cooldownDays(remote string) int {
	if days, set, _ := p.config.Cooldown(); set {
		return days
	}
	for declared, days := range p.gemfile.Cooldowns {
		if p.sources.Server(declared).URL() == remote {
			return days
		}
	}
	return 0
}

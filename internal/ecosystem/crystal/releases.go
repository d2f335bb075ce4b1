package crystal

import (
	"context"
	"slices"

	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/version/shardver"
)

// Releases implements ecosystem.Project. The head of a branch that the project follows counts as one.
func (p *Project) Releases(ctx context.Context, pkg *model.Package, cached bool) ([]model.Release, error) {
	versions, err := p.sources.Versions(ctx, pkg.Name, pkg.Source, cached)
	if err != nil {
		return nil, err
	}
	var head string
	if d, ok := p.declared(pkg); ok && !cached && (followsBranch(d) || d.Constraint() == "" && len(versions) == 0) {
		release, err := p.sources.AtRef(ctx, pkg.Name, d.Source)
		if err != nil {
			return nil, err
		}
		head, versions = release.Version, append(versions, release.Version)
		p.heads.Store(head, true)
		slices.SortStableFunc(versions, shardver.Compare)
	}
	releases := make([]model.Release, len(versions))
	for i, version := range versions {
		releases[i] = model.Release{
			Version: version, Prerelease: version != head && shardver.Prerelease(version),
			Satisfies: func(e model.Dependency) bool {
				d := p.effective(shardyml.Dependency{Name: e.Name}.WithConstraint(e.Constraint))
				if attribute, _ := shardyml.RefOf(d.Source); attribute != "" {
					return version == pkg.Version || version == head && followsBranch(d)
				}
				return shardver.ParseRequirement(d.Version).Matches(version)
			},
		}
	}
	return releases, nil
}

func followsBranch(d shardyml.Dependency) bool { return d.Source.Branch+d.Source.Bookmark != "" }

// declared returns the project's own dependency on a package, if it has one with that source.
func (p *Project) declared(pkg *model.Package) (shardyml.Dependency, bool) {
	d := shardyml.Dependency{Name: pkg.Name}
	if i := slices.IndexFunc(p.roots, func(r root) bool { return r.Name == pkg.Name }); i >= 0 {
		d = p.roots[i].Dependency
	}
	d = p.effective(d)
	return d, shardsource.Origin(d.Source) == shardsource.Origin(pkg.Source)
}

// compare orders versions. Commits have no order, but the head of a branch is newer than the
// others that call themselves the same version.
func (p *Project) compare(a, b string) int {
	order := shardver.Compare(a, b)
	if order != 0 || a == b {
		return order
	}
	if _, ok := p.heads.Load(a); ok {
		order++
	}
	if _, ok := p.heads.Load(b); ok {
		order--
	}
	return order
}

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
func (p *Project) Releases(
	ctx context.Context, _ *model.Graph, pkg *model.Package, cached bool,
) ([]model.Release, error) {
	versions, err := p.Sources.Versions(ctx, pkg.Name, pkg.Source, cached)
	if err != nil {
		return nil, err
	}
	var head string
	d, declared := p.declared(pkg)
	followsHead := followsBranch(d) || d.Constraint() == "" && len(versions) == 0
	if declared && followsHead && !cached {
		release, err := p.Sources.AtRef(ctx, pkg.Name, d.Source)
		if err != nil {
			return nil, err
		}
		head, versions = release.Version, append(versions, release.Version)
		slices.SortStableFunc(versions, shardver.Compare)
	}
	releases := make([]model.Release, len(versions))
	for i, version := range versions {
		releases[i] = model.Release{
			Version: version, Head: version == head, Prerelease: version != head && shardver.Prerelease(version),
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
	if r := p.root(pkg.Name); r != nil {
		d = r.Dependency
	}
	d = p.effective(d)
	return d, shardsource.Origin(d.Source) == shardsource.Origin(pkg.Source)
}

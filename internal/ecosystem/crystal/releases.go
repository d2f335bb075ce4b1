package crystal

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/source/vcs"
	"depsolve/internal/version/shardver"
)

// Releases implements ecosystem.Project. The head of a branch that the project follows counts as one.
func (p *Project) Releases(
	ctx context.Context, g *model.Graph, pkg *model.Package, cached bool,
) ([]model.Release, error) {
	versions, err := p.Sources.Versions(ctx, pkg.Name, pkg.Source, cached)
	if err != nil {
		return nil, err
	}
	var head string
	d := p.requirementOn(g, pkg)
	followsHead := followsBranch(d) || d.Constraint() == "" && len(versions) == 0
	if followsHead && !cached {
		release, err := p.Sources.AtRef(ctx, pkg.Name, d.Source)
		// A locked commit outlives its branch.
		if err != nil && !errors.Is(err, vcs.ErrNotFound) {
			return nil, err
		}
		if err == nil {
			head, versions = release.Version, append(versions, release.Version)
			slices.SortStableFunc(versions, shardver.Compare)
		}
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

// Behind implements ecosystem.BranchReader.
func (p *Project) Behind(ctx context.Context, g *model.Graph, pkg *model.Package) (bool, error) {
	if shardver.Commit(pkg.Version) == "" || pkg.Source.Kind == model.SourcePath {
		return false, nil
	}
	branch := shardsource.Origin(pkg.Source)
	if d := p.requirementOn(g, pkg); followsBranch(d) {
		branch = d.Source
	}
	head, err := p.Sources.Commit(ctx, pkg.Name, branch)
	if errors.Is(err, vcs.ErrNotFound) {
		return false, nil
	}
	return !strings.HasPrefix(head, shardver.Commit(pkg.Version)), err
}

// requirementOn returns the requirement that decides which commits of a package count: the first that names
// a ref, or else the first that has a version.
func (p *Project) requirementOn(g *model.Graph, pkg *model.Package) shardyml.Dependency {
	var edges []model.Dependency
	for _, r := range p.roots {
		edges = append(edges, edge(r.Dependency))
	}
	for _, dependent := range g.Packages {
		edges = append(edges, dependent.Dependencies...)
	}
	decisive := shardyml.Dependency{Name: pkg.Name, Source: shardsource.Origin(pkg.Source)}
	for _, e := range edges {
		if e.Name != pkg.Name {
			continue
		}
		d := decisive.WithConstraint(p.effective(decisive.WithConstraint(e.Constraint)).Constraint())
		if attribute, _ := shardyml.RefOf(d.Source); attribute != "" {
			return d
		}
		decisive.Version = cmp.Or(decisive.Version, d.Version)
	}
	return decisive
}

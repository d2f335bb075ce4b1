package pipeline

import (
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/model"
)

// mayDriftNeedlessly reports whether g differs from its leader in a package for which the two graphs show no reason.
// If every difference has a reason, there is no need to solve again.
//
// A package has a reason to differ if the manifest, or another package that has one, rules out the leader's version.
// Since every chain of reasons starts at the manifest, packages that only hold each other in place have none.
func (p *project) mayDriftNeedlessly(g, leader *model.Graph) bool {
	matrix, _ := p.ecosystem.(ecosystem.Matrix)
	own, leaders := g.ByName(), leader.ByName()
	unexplained, explained := compareWithLeader(own, leaders)
	rulesOut := func(d model.Dependency, versions map[string][]*model.Package) bool {
		return versions[d.Name] != nil && !matrix.Allows(d.Constraint, versions[d.Name][0].Version)
	}
	explain := func(name string) {
		delete(unexplained, name)
		explained[name] = true
	}
	for _, root := range g.Roots {
		if rulesOut(root.Dependency, leaders) {
			explain(root.Name)
		}
	}
	for before := 0; len(unexplained) > 0 && len(explained) > before; {
		before = len(explained)
		for _, pkg := range g.Packages {
			for _, d := range pkg.Dependencies {
				if explained[pkg.Name] && rulesOut(d, leaders) {
					explain(d.Name)
				}
			}
		}
		// The leader's version of a package is also out of reach if it rules out a version that must stay.
		clashes := func(d model.Dependency) bool { return explained[d.Name] && rulesOut(d, own) }
		for name := range unexplained {
			if slices.ContainsFunc(leaders[name][0].Dependencies, clashes) {
				explain(name)
			}
		}
	}
	return len(unexplained) > 0
}

// compareWithLeader returns the shared packages that are at another version or commit than the leader's,
// and those whose source leaves no choice of taking the leader's.
func compareWithLeader(own, leaders map[string][]*model.Package) (differing, bound map[string]bool) {
	differing, bound = map[string]bool{}, map[string]bool{}
	for name, variants := range own {
		if leaders[name] == nil {
			continue
		}
		ours, theirs := variants[0].Source, leaders[name][0].Source
		otherCommit := ours.Revision != theirs.Revision
		ours.Revision, theirs.Revision = "", ""
		otherRepository := ours.Kind.Repository() && ours != theirs
		switch {
		case ours.Kind == model.SourcePath, ours.Kind != theirs.Kind, otherRepository:
			bound[name] = true
		case otherCommit || variants[0].Version != leaders[name][0].Version:
			differing[name] = true
		}
	}
	return differing, bound
}

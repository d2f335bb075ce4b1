package audit

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/advisory"
	"depsolve/internal/graph"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/phrase"
)

// solve gives each package's findings their Fix. One is called available only if the plan for the whole lock clears it.
func (a *auditor) solve(ctx context.Context, report *Report) error {
	f := newFixer(a)
	fixed, err := f.plan(ctx)
	if err != nil {
		return err
	}
	if fixed != nil {
		report.Plans = append(report.Plans, a.planOf(fixed))
	}
	return par.Each(ctx, f.vulnerable, trials(), func(ctx context.Context, p *vulnerablePackage) error {
		return f.advise(ctx, p, fixed)
	})
}

func (f *fixer) advise(ctx context.Context, p *vulnerablePackage, fixed *model.Graph) (err error) {
	var available, blocked Fix
	for _, finding := range p.findings {
		switch source := f.byName[p.name][0].Source; {
		case f.clears(fixed, finding) && f.clears(p.alone, finding):
			if available.Status == "" {
				available = f.available(p, p.alone, fixed)
			}
			finding.Fix = available
		case f.clears(fixed, finding):
			finding.Fix = f.available(p, fixed, fixed)
		case f.clears(p.alone, finding):
			finding.Fix = newFix(Blocked, "%s, but that conflicts with the fixes of more severe findings",
				f.describe(p.name, p.alone))
		case source.Kind == model.SourcePath:
			finding.Fix = newFix(Manual, "it is in the folder %s, so it must be upgraded there", source.Location)
		case !f.bestClears(p, finding):
			finding.Fix = f.noRelease(p, source)
		default:
			if blocked.Status == "" {
				if blocked, err = f.blocked(ctx, p); err != nil {
					return err
				}
			}
			finding.Fix = blocked
		}
	}
	return nil
}

func versionIn(g *model.Graph, name string) string {
	if i := slices.IndexFunc(g.Packages, func(pkg model.Package) bool { return pkg.Name == name }); i >= 0 {
		return g.Packages[i].Version
	}
	return ""
}

// changesShown is how many of the other packages that move a summary names.
const changesShown = 3

// describe words what g does to a package, and what else it moves.
func (f *fixer) describe(name string, g *model.Graph) string {
	text := "update to " + graph.ShortVersion(versionIn(g, name))
	if versionIn(g, name) == "" {
		text = "drop it from the lock"
	}
	var others []string
	changes := f.lock.Changes(g)
	// A raised parent says more about a fix than what comes and goes with it.
	for _, kind := range []graph.ChangeKind{graph.Raised, graph.Added, graph.Removed} {
		for _, change := range changes {
			switch {
			case change.Kind != kind || change.Name == name:
			case kind == graph.Raised:
				others = append(others, change.Name+" to "+graph.ShortVersion(change.To))
			default:
				others = append(others, change.Name+" "+string(kind))
			}
		}
	}
	if len(others) > 0 {
		text += " (with " + phrase.Abridge(others, changesShown, ", ") + ")"
	}
	return text
}

func (f *fixer) available(p *vulnerablePackage, alone, fixed *model.Graph) Fix {
	fix := newFix(Available, "%s", f.describe(p.name, alone))
	fix.Version, fix.Changes = versionIn(alone, p.name), f.lock.Changes(alone)
	switch together := versionIn(fixed, p.name); together {
	case fix.Version:
	case "":
		fix.Summary += "; with the other fixes it is no longer needed"
	default:
		fix.Summary += "; with the other fixes it goes to " + graph.ShortVersion(together)
	}
	return fix
}

// best returns the later releases that have the fewest findings, if those are fewer than now.
func (f *fixer) best(p *vulnerablePackage) []model.Release {
	return slices.DeleteFunc(slices.Clone(p.releases), func(r model.Release) bool {
		count, _ := f.assess(p.name, r.Version)
		return count > p.least || count == p.count
	})
}

func (f *fixer) bestClears(p *vulnerablePackage, finding *Finding) bool {
	best := f.best(p)
	isFinding := func(adv *advisory.Advisory) bool { return adv.ID == finding.ID }
	if len(best) == 0 || p.conflict == nil {
		return false
	}
	return !slices.ContainsFunc(f.entry(p.name).affecting(best[0].Version), isFinding)
}

func (f *fixer) noRelease(p *vulnerablePackage, source model.Source) Fix {
	switch {
	case source.Kind.Registry() && p.listed:
		return newFix(None, "no release fixes it")
	case source.Kind.Registry():
		return newFix(None, "its source lists no releases of it")
	}
	return newFix(None, "no release in %s fixes it; name another source or ref in the manifest", source.Location)
}

// maxRelaxed bounds how often more of the manifest's lines are set aside, each time a conflict names them.
const maxRelaxed = 8

// blocked finds the lines of the manifest without which the best release can be had, or else what else is in the way.
func (f *fixer) blocked(ctx context.Context, p *vulnerablePackage) (Fix, error) {
	wanted, conflict := goals{p.name: p.least}, p.conflict
	var relaxed []string
	for range maxRelaxed {
		before := len(relaxed)
		for _, name := range conflict.Roots {
			if f.lock.Constrained(name) != nil && !slices.Contains(relaxed, name) {
				relaxed = append(relaxed, name)
			}
		}
		if len(relaxed) == before {
			break
		}
		resolution, err := f.try(ctx, f.request(wanted, relaxed), wanted)
		if err != nil {
			return Fix{}, err
		}
		if resolution.Conflict == nil {
			return f.blockedByManifest(ctx, p, relaxed, resolution.Graph)
		}
		conflict = resolution.Conflict
	}
	return f.blockedOtherwise(p, conflict), nil
}

func (f *fixer) blockedByManifest(
	ctx context.Context, p *vulnerablePackage, relaxed []string, g *model.Graph,
) (Fix, error) {
	fix := newFix(Blocked, "")
	fix.Version, fix.Changes = versionIn(g, p.name), f.lock.Changes(g)
	index := graph.NewIndex(g, graph.Names{})
	var edits []string
	for _, name := range relaxed {
		line, pkg := f.lock.Constrained(name), index.Find(name)
		if pkg == nil {
			continue
		}
		allowed, err := f.lineAllows(ctx, name, pkg)
		if err != nil {
			return fix, err
		}
		if allowed {
			continue
		}
		b := Blocker{
			Name: name, Requirement: strings.Join(line.Constraints, ", "), File: line.File, Line: line.Line,
			ChangeTo: f.info.Recommend(pkg, name),
		}
		// A line that pins one version is meant to, so the suggestion pins one too.
		if operator, _, _ := strings.Cut(b.Requirement, " "); operator == "=" || operator == "==" {
			b.ChangeTo = operator + " " + pkg.VersionOf(name)
		}
		fix.Blockers = append(fix.Blockers, b)
		edits = append(edits, fmt.Sprintf("%s at %s:%d from %q to %q", name, b.File, b.Line, b.Requirement, b.ChangeTo))
	}
	if len(edits) == 0 {
		return f.blockedOtherwise(p, p.conflict), nil
	}
	fix.Summary = fmt.Sprintf("change %s, and then %s", strings.Join(edits, " and "), f.describe(p.name, g))
	return fix, nil
}

// lineAllows reports whether the manifest, as it stands, accepts the release that was chosen without its line.
func (f *fixer) lineAllows(ctx context.Context, name string, chosen *model.Package) (bool, error) {
	locked := f.byName[chosen.Name]
	if len(locked) == 0 {
		return false, nil
	}
	if locked[0].Version == chosen.Version {
		return true, nil
	}
	releases, err := f.lock.Project.Releases(ctx, f.lock.Graph, locked[0], false)
	i := slices.IndexFunc(releases, func(r model.Release) bool { return r.Version == chosen.Version })
	if i < 0 || releases[i].Satisfies == nil {
		return false, err
	}
	edge := model.Dependency{Name: chosen.Name, Constraint: strings.Join(f.lock.Constrained(name).Constraints, ", ")}
	if name != chosen.Name || len(chosen.Provides) > 0 {
		edge.Module = name
	}
	return releases[i].Satisfies(edge), nil
}

// blockedOtherwise is for a conflict that no other version in the manifest would end.
func (f *fixer) blockedOtherwise(p *vulnerablePackage, conflict *model.Conflict) Fix {
	best := f.best(p)
	usable := slices.IndexFunc(best, func(r model.Release) bool { return r.Unusable == "" })
	release := best[max(usable, 0)]
	fix := newFix(Blocked, "")
	fix.Version, fix.Derivation = release.Version, conflict.Steps
	var holders []string
	if versions := f.lock.Versions(p.name, []model.Release{release}, f.info.Compare); versions != nil {
		for _, holder := range versions.Holders {
			if slices.Contains(conflict.Packages, holder.Name) {
				holders = append(holders, holder.String())
				fix.Blockers = append(fix.Blockers,
					Blocker{Name: holder.Name, Version: holder.Version, Requirement: holder.Requirements[0].String()})
			}
		}
	}
	name := p.name + " " + graph.ShortVersion(release.Version)
	switch {
	case len(p.findings[0].Path) == 0 && len(f.byName[p.name][0].Groups) == 0:
		fix.Summary = fmt.Sprintf("nothing in %s needs it; add it there to get %s, "+
			"or drop it with `depsolve update %s`",
			p.findings[0].Manifest, name, p.name)
		fix.Derivation = nil
	case usable < 0:
		fix.Summary = name + " " + release.Unusable
	case len(holders) > 0:
		fix.Summary = fmt.Sprintf("%s is held back by %s, and no usable later release allows it; "+
			"replace that, or have its requirement widened", name, phrase.Abridge(holders, changesShown, " and "))
	default:
		fix.Summary, fix.proof = name+" cannot be used", conflict.Steps
	}
	if conflict.Hint != "" {
		fix.Summary += "; " + conflict.Hint
	}
	return fix
}

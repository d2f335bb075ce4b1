package audit

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/advisory"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/proc"
)

// fixer finds the smallest changes of one lock that clear its findings.
type fixer struct {
	*auditor
	byName map[string][]*model.Package
	// lockedIDs has the advisories that affect each package as it is locked. A fix may leave some, but may add none.
	lockedIDs map[string][]string
	// vulnerable has the packages with findings, the worst first.
	vulnerable []*vulnerablePackage
	// assessed remembers an assessment for each model.Pin, since every trial asks about the same releases.
	assessed sync.Map
}

// assessment is what the advisories say of one release.
type assessment struct {
	count int  // its findings
	adds  bool // it has an advisory that the locked version does not
}

// vulnerablePackage is a package with findings, and what is known of its fix.
type vulnerablePackage struct {
	name     string
	findings []*Finding
	// count is how many findings it has, and least is how few its best later release has.
	count, least int
	// releases are the later ones that add no finding, oldest first.
	releases []model.Release
	listed   bool // its source lists any release at all

	// alone is the smallest change that clears as much of this package as the manifest allows. It may be nil.
	alone *model.Graph
	// most is the number of findings that the fix leaves it.
	most int
	// conflict is why it cannot get down to least, if it cannot.
	conflict *model.Conflict
}

// trials is how many packages are examined at once. On a cold cache most of them wait for the network.
func trials() int { return max(runtime.GOMAXPROCS(0), 8) }

// goals is the most findings that each of some packages may be left with.
type goals map[string]int

func newFixer(a *auditor) *fixer {
	f := &fixer{auditor: a, byName: a.lock.Graph.ByName(), lockedIDs: map[string][]string{}}
	for _, pkg := range a.lock.Graph.Packages {
		for _, adv := range a.unignored(a.entry(pkg.Name), pkg.Name, pkg.Version) {
			f.lockedIDs[pkg.Name] = append(f.lockedIDs[pkg.Name], adv.ID)
		}
	}
	for i := range a.findings {
		finding := &a.findings[i]
		if finding.Kind != KindPackage {
			continue
		}
		at := slices.IndexFunc(f.vulnerable, func(p *vulnerablePackage) bool { return p.name == finding.Name })
		if at < 0 {
			at, f.vulnerable = len(f.vulnerable), append(f.vulnerable, &vulnerablePackage{name: finding.Name})
		}
		f.vulnerable[at].findings = append(f.vulnerable[at].findings, finding)
	}
	return f
}

// assess counts a release's findings, and says whether it has any, of whatever severity, that the lock does not.
func (f *fixer) assess(name, version string) (count int, adds bool) {
	e := f.entry(name)
	if len(e.public)+len(e.private) == 0 {
		return 0, e.err != nil
	}
	release := model.Pin{Name: name, Version: version}
	if known, ok := f.assessed.Load(release); ok {
		return known.(assessment).count, known.(assessment).adds
	}
	for _, adv := range f.unignored(e, name, version) {
		adds = adds || !slices.Contains(f.lockedIDs[name], adv.ID)
		if f.reported(adv) {
			count++
		}
	}
	adds = adds || e.err != nil
	f.assessed.Store(release, assessment{count, adds})
	return count, adds
}

// acceptable reports whether a release adds no advisory, and has no more findings than the goals allow it.
func (f *fixer) acceptable(name, version string, wanted goals) bool {
	count, adds := f.assess(name, version)
	most, limited := wanted[name]
	return !adds && (!limited || count <= most)
}

// countIn returns the findings of a package in g, which has none if it lacks the package.
func (f *fixer) countIn(g *model.Graph, name string) (most int) {
	for _, pkg := range g.Packages {
		if pkg.Name == name {
			count, _ := f.assess(name, pkg.Version)
			most = max(most, count)
		}
	}
	return most
}

// request asks for the smallest change that meets the goals and adds no finding.
func (f *fixer) request(wanted goals, relax []string) model.Request {
	req := f.lock.Request()
	req.Trial, req.Relax = true, relax
	req.Repair = &model.Repair{Refuse: func(name, version string) string {
		// The solver has the tool and the interpreter as packages, but no lock can choose them.
		if (name == "bundler" || name == "perl") && f.byName[name] == nil {
			return ""
		}
		if !f.acceptable(name, version, wanted) {
			return "has an advisory"
		}
		return ""
	}}
	for _, p := range f.vulnerable {
		if _, ok := wanted[p.name]; !ok {
			continue
		}
		req.Repair.Urgent = append(req.Repair.Urgent, f.releasedTogether(p.name)...)
		// Only an update looks past the locked commit.
		if f.byName[p.name][0].Source.Kind.Repository() {
			req.Update.Names = append(req.Update.Names, p.name)
		}
	}
	return req
}

// releasedTogether returns a package and those that edges tie to it at the very same version, as the parts of Rails
// are tied. Its fix is a release of them all, so all may pass the cooldown.
func (f *fixer) releasedTogether(name string) []string {
	version, family := f.byName[name][0].Version, []string{name}
	requires := func(parent, child string) bool {
		return slices.ContainsFunc(f.byName[parent][0].Dependencies, func(d model.Dependency) bool {
			return d.Name == child && d.Constraint == "= "+version
		})
	}
	for i := 0; i < len(family); i++ {
		for _, pkg := range f.lock.Graph.Packages {
			isNew := pkg.Version == version && !slices.Contains(family, pkg.Name)
			if isNew && (requires(pkg.Name, family[i]) || requires(family[i], pkg.Name)) {
				family = append(family, pkg.Name)
			}
		}
	}
	return family
}

// try solves, and then checks the answer, since an ecosystem may keep or drop packages that the solver never saw.
func (f *fixer) try(ctx context.Context, req model.Request, wanted goals) (model.Resolution, error) {
	resolution, err := f.lock.Project.Solve(ctx, req)
	if err != nil || resolution.Conflict != nil {
		return resolution, err
	}
	if flaw := f.flaw(resolution.Graph, wanted); flaw != "" {
		return model.Resolution{Conflict: &model.Conflict{Steps: []string{flaw}}}, nil
	}
	return resolution, nil
}

// flaw says why g is no fix, or returns "" if it is one.
func (f *fixer) flaw(g *model.Graph, wanted goals) string {
	for _, pkg := range g.Packages {
		isNotNewer := func(locked *model.Package) bool {
			return locked.Version == pkg.Version || f.info.Compare(locked.Version, pkg.Version) <= 0
		}
		if locked := f.byName[pkg.Name]; len(locked) > 0 && !slices.ContainsFunc(locked, isNotNewer) {
			return "It would lower " + pkg.Name + " to " + pkg.Version + "."
		}
		if !f.acceptable(pkg.Name, pkg.Version, wanted) {
			return "It would leave " + pkg.Name + " " + pkg.Version + " in the lock, which has an advisory."
		}
	}
	return ""
}

// search returns the smallest change that meets the other goals and leaves p as few findings as can be had.
// It returns nil if p cannot be helped at all. The conflict is why p is left with more than its least.
func (f *fixer) search(
	ctx context.Context, p *vulnerablePackage, others goals,
) (best *model.Graph, why *model.Conflict, _ error) {
	// This is a binary search over the number of findings left. It starts at 0 even if no release is clean,
	// since a later version of a parent may do without the package.
	low, high, most := 0, p.count, 0
	for low < high {
		wanted := goals{p.name: most}
		maps.Copy(wanted, others)
		resolution, err := f.try(ctx, f.request(wanted, nil), wanted)
		switch {
		case err != nil:
			return nil, nil, err
		case resolution.Conflict == nil:
			best, high = resolution.Graph, f.countIn(resolution.Graph, p.name)
		case most <= p.least:
			low, why = max(most+1, p.least), resolution.Conflict
		default:
			low = most + 1
		}
		// The two ends are tried first, since most packages can have either the best release or none.
		switch {
		case low == p.least:
			most = low
		case best == nil:
			most = high - 1
		default:
			most = (low + high - 1) / 2
		}
	}
	return best, why, nil
}

// examine looks for one package's fix, as if it had the only findings.
func (f *fixer) examine(ctx context.Context, p *vulnerablePackage) error {
	byVersion := func(a, b *model.Package) int { return f.info.Compare(a.Version, b.Version) }
	locked := slices.MaxFunc(f.byName[p.name], byVersion)
	p.count = f.countIn(f.lock.Graph, p.name)
	p.least, p.most = p.count, p.count
	if locked.Source.Kind == model.SourcePath {
		return nil
	}
	releases, err := f.lock.Project.Releases(ctx, f.lock.Graph, locked, false)
	if err != nil {
		return err
	}
	p.listed = len(releases) > 0
	for _, release := range releases {
		count, adds := f.assess(p.name, release.Version)
		if !adds && !release.Prerelease && f.info.Compare(release.Version, locked.Version) > 0 {
			p.releases, p.least = append(p.releases, release), min(p.least, count)
		}
	}
	p.conflict = f.ruledOutByManifest(p)
	if p.conflict != nil {
		return nil
	}
	p.alone, p.conflict, err = f.search(ctx, p, nil)
	if p.alone != nil {
		p.most = f.countIn(p.alone, p.name)
	}
	return err
}

// ruledOutByManifest returns a conflict if the manifest's own requirement on a package refuses every release
// that would help. That is the commonest block, and it takes no solving to see.
func (f *fixer) ruledOutByManifest(p *vulnerablePackage) *model.Conflict {
	if !f.byName[p.name][0].Source.Kind.Registry() || p.least == p.count {
		return nil
	}
	for _, root := range f.lock.Graph.Roots {
		helps := func(r model.Release) bool {
			count, _ := f.assess(p.name, r.Version)
			return count < p.count && (r.Satisfies == nil || r.Satisfies(root.Dependency))
		}
		// A requirement on a module may be met by releases that the list leaves out.
		if root.Name != p.name || root.Module != "" {
			continue
		}
		line := f.lock.Constrained(root.Name)
		if line == nil {
			continue
		}
		// The manifest may have changed since the lock copied the line.
		root.Constraint = strings.Join(line.Constraints, ", ")
		if !slices.ContainsFunc(p.releases, helps) {
			step := fmt.Sprintf("%s requires %s (%s).", line.File, line.Name, root.Constraint)
			return &model.Conflict{Steps: []string{step}, Roots: []string{line.Name}}
		}
	}
	return nil
}

// plan returns the smallest change that clears all that can be cleared, or nil if nothing can.
// Where two fixes exclude each other, the worse package has its way.
func (f *fixer) plan(ctx context.Context) (*model.Graph, error) {
	if len(f.vulnerable) == 0 {
		return nil, nil
	}
	proc.PrepareHeap()
	if err := f.requireSolvable(ctx); err != nil {
		return nil, err
	}
	if err := par.Each(ctx, f.vulnerable, trials(), f.examine); err != nil {
		return nil, err
	}
	wanted := goals{}
	for _, p := range f.vulnerable {
		if p.alone != nil {
			wanted[p.name] = p.most
		}
	}
	if len(wanted) == 0 {
		return nil, nil
	}
	resolution, err := f.solveForAll(ctx, wanted)
	if err != nil || resolution.Conflict == nil {
		return resolution.Graph, err
	}
	wanted = goals{}
	for _, p := range f.vulnerable {
		if p.alone == nil {
			continue
		}
		together, _, err := f.search(ctx, p, wanted)
		if err != nil {
			return nil, err
		}
		if together != nil {
			wanted[p.name] = f.countIn(together, p.name)
		}
	}
	resolution, err = f.solveForAll(ctx, wanted)
	return resolution.Graph, err
}

// requireSolvable fails if the project has a conflict before anything is fixed, which every fix would be blamed for.
func (f *fixer) requireSolvable(ctx context.Context) error {
	resolution, err := f.try(ctx, f.request(nil, nil), nil)
	if conflict := resolution.Conflict; conflict != nil {
		return fault.Unmet("%s does not resolve even before any fix: %w", f.lock.Name, conflict).
			WithHint("%s", cmp.Or(conflict.Hint, "run `depsolve lock` first"))
	}
	return err
}

func (f *fixer) solveForAll(ctx context.Context, wanted goals) (model.Resolution, error) {
	req := f.request(wanted, nil)
	req.Trial = f.Mode != Preview && f.Mode != Apply
	resolution, err := f.try(ctx, req, wanted)
	if req.Trial || resolution.Graph == nil {
		return resolution, err
	}
	for _, note := range resolution.Notes {
		if note.Warning {
			f.warnf("%s", note.Text)
		} else {
			f.env.Report.Notef("%s", note.Text)
		}
	}
	return resolution, err
}

// clears reports whether g, which may be nil, is free of a finding.
func (a *auditor) clears(g *model.Graph, finding *Finding) bool {
	isFinding := func(adv *advisory.Advisory) bool { return adv.ID == finding.ID }
	return g != nil && !slices.ContainsFunc(g.Packages, func(pkg model.Package) bool {
		return pkg.Name == finding.Name && slices.ContainsFunc(a.entry(pkg.Name).affecting(pkg.Version), isFinding)
	})
}

func (a *auditor) planOf(fixed *model.Graph) Plan {
	plan := Plan{Ecosystem: a.lock.Ecosystem, Lock: a.lock.Name, Changes: a.lock.Changes(fixed), Clears: []Cleared{}}
	for i := range a.findings {
		if f := &a.findings[i]; f.Kind == KindPackage && a.clears(fixed, f) {
			plan.Clears = append(plan.Clears, Cleared{f.Name, f.Version, f.ID})
		}
	}
	return plan
}

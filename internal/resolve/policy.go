package resolve

import (
	"cmp"
	"slices"

	"depsolve/internal/model"
	"depsolve/internal/solver"
)

// policy is a model.Request, and how far earlier attempts have loosened it.
type policy struct {
	*Problem
	pins    map[string][]string // each name's versions in Locked and Theirs
	named   map[string]bool     // Update.Names
	freed   map[string]bool     // Update.Dependencies
	direct  map[string]bool
	leaders map[string][]*model.Package // the packages of Request.Leader
	// targets are the named packages that are required from the start.
	targets []string
	// floors keeps packages from going below their locked versions.
	floors      bool
	prereleases map[string]admission
	// explaining lists the excluded candidates too, as unusable.
	explaining bool
}

// admission is how far a package's prereleases have been let in.
type admission int

const (
	hidden admission = iota
	afterReleases
	likeReleases
)

// view is a package as one attempt sees it. Positions index listed.
type view struct {
	listed    []int          // candidates, in order
	excluded  map[int]string // why a listed candidate is not to be used, when explaining
	atLeader  []int          // positions of the leader's version, which come before all others
	locked    []int          // positions to keep, newest first
	preferred []int          // positions of Package.Preference

	early          bool // it is decided before the locked packages
	lowest         bool // its oldest version is tried first
	nearest        bool // a repair may raise it, and then as little as will do
	releasesFirst  bool // prereleases are listed, but tried last
	floored        bool // versions below the locked one are left out
	hasLastResorts bool // prereleases are left out
}

func newPolicy(p *Problem) *policy {
	req := &p.Request
	pol := &policy{
		Problem: p, pins: map[string][]string{}, named: map[string]bool{}, direct: map[string]bool{},
		freed: map[string]bool{},
		// Many repairs are expected to fail, so the first attempt at one already gives the reasons.
		explaining: req.Repair != nil,
		floors:     req.Strategy == model.Newest && req.Repair == nil, prereleases: map[string]admission{},
	}
	for _, g := range []*model.Graph{req.Locked, req.Theirs, req.Leader} {
		if g == nil {
			continue
		}
		for i := range g.Packages {
			pkg := &g.Packages[i]
			pol.pins[pkg.Name] = append(pol.pins[pkg.Name], pkg.Version)
		}
	}
	for _, name := range req.Update.Dependencies {
		pol.freed[name] = true
	}
	if req.Leader != nil {
		// A follower goes down as readily as up.
		pol.leaders, pol.floors = req.Leader.ByName(), false
	}
	for _, name := range req.Update.Names {
		if !pol.named[name] && len(pol.pins[name]) > 0 {
			pol.targets = append(pol.targets, name)
		}
		pol.named[name] = true
	}
	return pol
}

func (p *policy) same(a, b string) bool { return a == b || p.Compare != nil && p.Compare(a, b) == 0 }

// pinned returns the candidates that are at a locked version.
func (p *policy) pinned(e *entry) solver.Set {
	pins := p.pins[e.name]
	if len(pins) == 0 {
		return solver.Set{}
	}
	return solver.Where(len(e.Candidates), func(c int) bool { return slices.Contains(pins, e.Candidates[c].Version) })
}

// noteRoot takes in what a root says about its package.
func (p *policy) noteRoot(m match) {
	e := m.entry
	p.direct[e.name] = true
	if m.prerelease {
		p.prereleases[e.name] = likeReleases
	}
	if m.allowed.Empty() {
		return
	}
	// If the manifest forces one package below its locked version, others may have to go down with it.
	if pinned := p.pinned(e); !pinned.Empty() && m.allowed.Max() < pinned.Min() {
		p.floors = false
	}
	for c := range m.allowed.Descending() {
		if !e.Candidates[c].Prerelease && e.Candidates[c].Excluded == "" {
			return
		}
	}
	if e.Prereleases == AsLastResort {
		p.prereleases[e.name] = max(p.prereleases[e.name], afterReleases)
	}
}

// admitAsked lets in the prereleases that a requirement asks for, and reports whether that is news.
func (p *policy) admitAsked(m match) bool {
	if !m.prerelease || m.entry.Prereleases != WhenAsked || p.prereleases[m.entry.name] == likeReleases {
		return false
	}
	p.prereleases[m.entry.name] = likeReleases
	return true
}

// admitLastResorts lets in the nodes' prereleases, and reports whether there were any.
func (p *policy) admitLastResorts(nodes []*node) (admitted bool) {
	for _, n := range nodes {
		if n.hasLastResorts {
			p.prereleases[n.name] = afterReleases
			admitted = true
		}
	}
	return admitted
}

// dropOrphanedTargets stops requiring the targets that s has no use for, since others may have
// moved for their sake alone. It reports whether there were any.
func (p *policy) dropOrphanedTargets(s *Solution) bool {
	before := len(p.targets)
	p.targets = slices.DeleteFunc(p.targets, func(name string) bool {
		_, found := slices.BinarySearchFunc(s.Choices, name, func(c Choice, name string) int {
			return cmp.Compare(c.Name, name)
		})
		return !found
	})
	return len(p.targets) < before
}

func (p *policy) view(e *entry) view {
	strategy := p.Request.Strategy
	lowest := strategy == model.Lowest || strategy == model.LowestDirect && p.direct[e.name]
	pinned := p.pinned(e)
	admitted := p.admission(e, pinned)
	v := view{
		listed:        make([]int, 0, len(e.Candidates)),
		early:         p.named[e.name] || lowest && p.direct[e.name] || slices.Contains(p.Request.Relax, e.name),
		lowest:        lowest,
		releasesFirst: admitted == afterReleases,
	}
	tooFar, tooNew := p.levelRule(e), p.cooldownRule(e, pinned)
	refused := func(int) string { return "" }
	if repair := p.Request.Repair; repair != nil {
		refused, v.nearest = p.repairRule(e, pinned), len(p.pins[e.name]) > 0
		if slices.Contains(repair.Urgent, e.name) {
			tooNew = func(int) string { return "" }
		}
	}
	for c := range e.Candidates {
		candidate := &e.Candidates[c]
		belowLocked := !pinned.Empty() && c < pinned.Min()
		if belowLocked && p.floors && !e.Local {
			v.floored = true
			continue
		}
		reason := cmp.Or(refused(c), candidate.Excluded, tooFar(candidate), tooNew(c))
		if candidate.Prerelease && admitted == hidden {
			if e.Prereleases == AsLastResort {
				v.hasLastResorts = p.Request.Repair == nil
				continue
			}
			reason = cmp.Or(reason, "is a prerelease, and no requirement names one")
		}
		if reason != "" {
			if !p.explaining {
				continue
			}
			if v.excluded == nil {
				v.excluded = map[int]string{}
			}
			v.excluded[c] = reason
		}
		v.listed = append(v.listed, c)
	}
	if lowest {
		return v
	}
	updating := p.Request.Update.All || p.named[e.name] || p.freed[e.name]
	if !updating {
		v.locked = slices.Collect(v.positions(pinned).Descending())
	}
	if v.nearest {
		v.lowest = true
		return v
	}
	if leaders := p.leaders[e.name]; leaders != nil {
		isLeaders := func(c int) bool { return e.Candidates[c].Version == leaders[0].Version }
		v.atLeader = slices.Collect(v.positions(solver.Where(len(e.Candidates), isLeaders)).Descending())
	}
	for _, c := range e.Preference {
		if position, ok := slices.BinarySearch(v.listed, c); ok {
			v.preferred = append(v.preferred, position)
		}
	}
	return v
}

func (p *policy) admission(e *entry, pinned solver.Set) admission {
	if e.Prereleases == Always || e.Prereleases == AsLastResort && len(e.Candidates) == 1 {
		return likeReleases
	}
	for c := range pinned.Ascending() {
		if e.Candidates[c].Prerelease {
			return likeReleases
		}
	}
	return p.prereleases[e.name]
}

// positions turns a set of candidates into the set of their positions.
func (v *view) positions(candidates solver.Set) solver.Set {
	var positions solver.Set
	for low, high := range candidates.Runs() {
		first, _ := slices.BinarySearch(v.listed, low)
		end, _ := slices.BinarySearch(v.listed, high)
		positions.Add(solver.Range(first, end))
	}
	return positions
}

package resolve

import (
	"context"
	"slices"

	"depsolve/internal/solver"
)

// attempt is one run of the solver over fixed candidate lists. It is the solver's Provider.
type attempt struct {
	*resolver
	nodes         []*node // by solver.Package
	byName        map[string]*node
	edges         []*edge // by solver.Dependency.ID
	byRequirement map[Requirement][]*edge
	byReason      map[unusable]*edge
	roots         []root
}

// node is one of the solver's packages: a real one, or, with no entry, the choice between
// the providers of one requirement. A node's versions are positions in listed or alternatives.
type node struct {
	id solver.Package
	*entry
	view
	// alternatives has an edge for each provider, and nil for the runtime.
	alternatives []*edge
	asked        Requirement
}

// edge is one of the solver's dependencies: a requirement, or the reason that a version is unusable.
type edge struct {
	solver.Dependency
	requirement Requirement
	target      *node
	reason      string
	forced      bool // by Request.Force
}

type unusable struct {
	node   *node
	reason string
}

// root is a requirement of the manifest or of Request.Force.
type root struct {
	written Requirement
	edge    *edge
}

func newAttempt(r *resolver) *attempt {
	return &attempt{
		resolver: r, byName: map[string]*node{},
		byRequirement: map[Requirement][]*edge{}, byReason: map[unusable]*edge{},
	}
}

func (a *attempt) solve(ctx context.Context) (solver.Solution, error) {
	if err := a.addRoots(ctx); err != nil {
		return nil, err
	}
	var roots []solver.Dependency
	for _, r := range a.roots {
		roots = append(roots, r.edge.Dependency)
	}
	// A target must be required from the start, or its locked parents would be decided before it.
	for _, name := range a.policy.targets {
		n, err := a.nodeNamed(ctx, name)
		if err != nil {
			return nil, err
		}
		if len(n.listed) > 0 {
			roots = append(roots, a.newEdge(Requirement{Name: name}, n, solver.Range(0, len(n.listed))).Dependency)
		}
	}
	for _, moves := range a.tried {
		avoided, err := a.avoidOne(ctx, moves)
		if err != nil {
			return nil, err
		}
		roots = append(roots, avoided)
	}
	return solver.Solve(ctx, a, roots)
}

// addRoots shows every root to the policy before any candidate list is fixed.
func (a *attempt) addRoots(ctx context.Context) error {
	requirements := slices.Clone(a.problem.Roots)
	for i, req := range requirements {
		if slices.Contains(a.problem.Request.Relax, req.Name) {
			requirements[i].Constraint, requirements[i].Phrase = "", ""
		}
	}
	// A root that only constrains has nothing left to say once it is relaxed.
	dropped := func(i int) bool { return requirements[i].IfPresent && requirements[i] != a.problem.Roots[i] }
	a.prefetch(requirements)
	for i, req := range requirements {
		if dropped(i) {
			continue
		}
		matches, err := a.catalog.match(ctx, req)
		if err != nil {
			return err
		}
		for _, m := range matches {
			if m.entry != nil && !req.IfPresent {
				a.policy.noteRoot(m)
			}
		}
	}
	forced := make([]match, len(a.problem.Request.Force))
	for i, pin := range a.problem.Request.Force {
		e, err := a.catalog.entry(ctx, pin.Name)
		if err != nil {
			return err
		}
		allowed := solver.Where(len(e.Candidates), func(c int) bool {
			// People also name a release by its tag.
			return a.policy.same(e.Candidates[c].Version, pin.Version) || "v"+e.Candidates[c].Version == pin.Version
		})
		forced[i] = match{e, allowed, !allowed.Empty() && e.Candidates[allowed.Min()].Prerelease}
		a.policy.noteRoot(forced[i])
	}

	for i, req := range requirements {
		if dropped(i) {
			continue
		}
		edges, err := a.edgesFor(ctx, req)
		if err != nil {
			return err
		}
		for _, e := range edges {
			a.roots = append(a.roots, root{written: a.problem.Roots[i], edge: e})
		}
	}
	for i, pin := range a.problem.Request.Force {
		req := Requirement{Name: pin.Name, Constraint: pin.Version}
		e, err := a.edgeTo(req, forced[i])
		if err != nil {
			return err
		}
		e.forced = true
		a.roots = append(a.roots, root{req, e})
	}
	return nil
}

func (a *attempt) prefetch(requirements []Requirement) {
	if a.problem.Prefetch != nil && len(requirements) > 0 {
		a.problem.Prefetch(requirements)
	}
}

func (a *attempt) nodeNamed(ctx context.Context, name string) (*node, error) {
	e, err := a.catalog.entry(ctx, name)
	if err != nil {
		return nil, err
	}
	return a.nodeFor(e)
}

func (a *attempt) nodeFor(e *entry) (*node, error) {
	n := a.byName[e.name]
	if n == nil {
		n = a.addNode(&node{entry: e, view: a.policy.view(e)})
		a.byName[e.name] = n
	}
	if n.entry != e || e.outdated {
		return nil, errRestart
	}
	return n, nil
}

func (a *attempt) addNode(n *node) *node {
	n.id = solver.Package(len(a.nodes))
	a.nodes = append(a.nodes, n)
	return n
}

func (a *attempt) newEdge(req Requirement, target *node, allowed solver.Set) *edge {
	needs := solver.Term{Package: target.id, Versions: allowed, Positive: true}
	if req.IfPresent {
		needs = solver.Term{Package: target.id, Versions: solver.Range(0, len(target.listed)).Minus(allowed)}
	}
	e := &edge{Dependency: solver.Dependency{ID: len(a.edges), Needs: needs}, requirement: req, target: target}
	a.edges = append(a.edges, e)
	return e
}

func (a *attempt) edgeTo(req Requirement, m match) (*edge, error) {
	if a.policy.admitAsked(m) && a.byName[m.entry.name] != nil {
		return nil, errRestart
	}
	n, err := a.nodeFor(m.entry)
	if err != nil {
		return nil, err
	}
	return a.newEdge(req, n, n.positions(m.allowed)), nil
}

// edgesFor returns the dependencies that stand for a requirement: one, except that a
// constraint binds every provider.
func (a *attempt) edgesFor(ctx context.Context, req Requirement) ([]*edge, error) {
	if edges, ok := a.byRequirement[req]; ok {
		return edges, nil
	}
	matches, err := a.catalog.match(ctx, req)
	if err != nil {
		return nil, err
	}
	var edges []*edge
	for _, m := range matches {
		var e *edge
		if m.entry != nil {
			if e, err = a.edgeTo(req, m); err != nil {
				return nil, err
			}
		}
		if e != nil || !req.IfPresent {
			edges = append(edges, e)
		}
	}
	if !req.IfPresent && (len(edges) != 1 || edges[0] == nil) {
		choice := a.addNode(&node{alternatives: edges, asked: req})
		edges = []*edge{a.newEdge(req, choice, solver.Range(0, len(edges)))}
	}
	a.byRequirement[req] = edges
	return edges, nil
}

// Dependencies implements solver.Provider.
func (a *attempt) Dependencies(ctx context.Context, p solver.Package, version int) ([]solver.Dependency, error) {
	n := a.nodes[p]
	if n.entry == nil {
		if e := n.alternatives[version]; e != nil {
			return []solver.Dependency{e.Dependency}, nil
		}
		return nil, nil
	}
	candidate := n.listed[version]
	if reason := n.excluded[candidate]; reason != "" {
		return []solver.Dependency{a.unusableEdge(n, reason)}, nil
	}
	requirements, err := n.requirementsOf(ctx, candidate)
	if err != nil {
		return nil, err
	}
	dependencies := make([]solver.Dependency, 0, len(requirements)+1)
	if reason := n.unusable(candidate); reason != "" {
		// Its requirements are still added, as Bundler adds them: what they force bears on the order.
		dependencies = append(dependencies, a.unusableEdge(n, reason))
		if n.Costly {
			return dependencies, nil
		}
	}
	a.prefetch(requirements)
	for _, req := range requirements {
		edges, err := a.edgesFor(ctx, req)
		if err != nil {
			return nil, err
		}
		for _, e := range edges {
			dependencies = append(dependencies, e.Dependency)
		}
	}
	return dependencies, nil
}

func (n *node) unusable(candidate int) string {
	if n.Unusable == nil {
		return ""
	}
	return n.Unusable(candidate)
}

func (a *attempt) unusableEdge(n *node, reason string) solver.Dependency {
	key := unusable{n, reason}
	e := a.byReason[key]
	if e == nil {
		e = a.newEdge(Requirement{}, n, solver.Set{})
		e.reason = reason
		a.byReason[key] = e
	}
	return e.Dependency
}

// Shares implements solver.Provider.
func (a *attempt) Shares(ctx context.Context, p solver.Package, version, dependency int) bool {
	n, e := a.nodes[p], a.edges[dependency]
	if version < 0 || version >= len(n.listed) {
		return false
	}
	candidate := n.listed[version]
	if reason := n.excluded[candidate]; reason != "" {
		return reason == e.reason
	}
	if n.Costly && !n.read[candidate] {
		return false
	}
	// A neighbour that cannot be read is an error only if the solver comes to try it.
	requirements, err := n.requirementsOf(ctx, candidate)
	if err != nil {
		return false
	}
	if e.reason != "" {
		return n.unusable(candidate) == e.reason
	}
	return slices.Contains(requirements, e.requirement)
}

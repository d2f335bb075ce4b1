package resolve

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"depsolve/internal/solver"
)

// errRestart ends an attempt whose candidate lists are no longer right.
var errRestart = errors.New("the candidates changed")

// Resolve solves p. When there is no solution the error is a fault.Unmet wrapping a *model.Conflict.
//
// It works in attempts. The first leaves out what should be used only if need be (prereleases,
// versions below the locked one), and each failure lets in what might mend it.
func Resolve(ctx context.Context, p Problem) (*Solution, error) {
	r := &resolver{catalog: newCatalog(p.Source), policy: newPolicy(&p), problem: &p}
	for {
		a := newAttempt(r)
		versions, err := a.solve(ctx)
		var failure *solver.Failure
		switch {
		case errors.Is(err, errRestart):
		case errors.As(err, &failure):
			again, err := a.loosen(ctx, failure.Proof)
			if err != nil {
				return nil, err
			}
			if !again {
				return nil, a.conflict(ctx, failure.Proof)
			}
		case err != nil:
			return nil, err
		default:
			solution := a.solution(versions)
			if r.policy.dropOrphanedTargets(solution) {
				continue
			}
			if p.Request.Repair != nil {
				solution, err = r.smallestRepair(ctx, solution)
			}
			if !errors.Is(err, errRestart) {
				return solution, err
			}
		}
	}
}

// resolver is what outlives an attempt.
type resolver struct {
	problem *Problem
	catalog *catalog
	policy  *policy
	// tried has the moves of each repair found so far. A further attempt must do without one move of each.
	tried [][]move
}

// loosen lets in more candidates after a failure, and reports whether there were any.
func (a *attempt) loosen(ctx context.Context, proof *solver.Incompatibility) (bool, error) {
	involved := a.involved(proof.Facts())
	if slices.ContainsFunc(involved, func(n *node) bool { return n.floored }) {
		a.policy.floors = false
		return true, nil
	}
	// Bundler admits prereleases only for the packages of the last conflict, so those come first.
	if a.policy.admitLastResorts(a.lastConflict(proof)) || a.policy.admitLastResorts(involved) {
		return true, nil
	}
	if grown, err := a.widen(ctx, involved); grown || err != nil {
		return grown, err
	}
	if len(a.policy.targets) > 0 {
		a.policy.targets = nil
		return true, nil
	}
	if a.policy.explaining {
		return false, nil
	}
	// One more attempt, with what was left out shown as unusable, gives a proof that names the reasons.
	a.policy.explaining = slices.ContainsFunc(involved, func(n *node) bool { return len(n.listed) < len(n.Candidates) })
	return a.policy.explaining, nil
}

// widen asks the Source for more candidates after a conflict, and reports whether it gave any.
func (a *attempt) widen(ctx context.Context, involved []*node) (bool, error) {
	if a.problem.Widen == nil {
		return false, nil
	}
	var names []string
	for _, n := range involved {
		names = append(names, n.name)
	}
	if wider, err := a.problem.Widen(ctx, names); !wider || err != nil {
		return false, err
	}
	// The Source may have looked further than it was asked to.
	return a.catalog.refresh(ctx, slices.Sorted(maps.Keys(a.catalog.entries)))
}

// involved returns the packages that the facts mention.
func (a *attempt) involved(facts []*solver.Fact) []*node {
	var ids []solver.Package
	for _, f := range facts {
		ids = append(ids, f.Package, f.Needs.Package)
	}
	return a.realNodes(ids)
}

// lastConflict returns the packages met while resolving the conflict that ended the search.
func (a *attempt) lastConflict(proof *solver.Incompatibility) []*node {
	var ids []solver.Package
	for inc := proof; inc != nil; inc = inc.Conflict {
		for _, t := range inc.Terms {
			ids = append(ids, t.Package)
		}
		for _, leaf := range []*solver.Incompatibility{inc, inc.Cause} {
			if leaf != nil && leaf.Fact != nil {
				ids = append(ids, leaf.Fact.Needs.Package)
			}
		}
	}
	return a.realNodes(ids)
}

// realNodes returns each package once, with a choice between providers standing for all of them.
func (a *attempt) realNodes(ids []solver.Package) []*node {
	var nodes []*node
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		if id == solver.Root {
			continue
		}
		if n := a.nodes[id]; n.entry != nil {
			nodes = append(nodes, n)
		} else {
			for _, e := range n.alternatives {
				if e != nil {
					nodes = append(nodes, e.target)
				}
			}
		}
	}
	slices.SortFunc(nodes, func(a, b *node) int { return cmp.Compare(a.id, b.id) })
	return slices.Compact(nodes)
}

// solution collects what the manifest leads to. The solver's answer may hold more: the
// targets of an update are required whether or not anything still needs them.
func (a *attempt) solution(versions solver.Solution) *Solution {
	s := &Solution{providers: map[Requirement]string{}}
	seen := make([]bool, len(a.nodes))
	var chosen []*node
	follow := func(req Requirement, e *edge) {
		if req.IfPresent || e == nil {
			return
		}
		n := e.target
		if n.entry == nil {
			e = n.alternatives[versions.Version(n.id)]
			if e == nil {
				return
			}
			n = e.target
		}
		s.providers[req] = n.name
		if !seen[n.id] {
			seen[n.id] = true
			chosen = append(chosen, n)
		}
	}
	for _, root := range a.roots {
		follow(root.written, root.edge)
	}
	for i := 0; i < len(chosen); i++ {
		n := chosen[i]
		candidate := n.listed[versions.Version(n.id)]
		s.Choices = append(s.Choices, Choice{n.name, candidate, n.Candidates[candidate].Version})
		for _, req := range n.requirements[candidate] {
			for _, e := range a.byRequirement[req] {
				follow(req, e)
			}
		}
	}
	slices.SortFunc(s.Choices, func(a, b Choice) int { return cmp.Compare(a.Name, b.Name) })
	s.Notes = a.policy.cooldownNotes(chosen, versions)
	return s
}

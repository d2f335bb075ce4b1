package resolve

import (
	"slices"

	"depsolve/internal/solver"
)

// The classes of package, in the order in which they are decided.
const (
	// classAtLeader is for the packages that can have the version of the lock that this one follows.
	classAtLeader = iota
	// classEarly is for the targets of an update and for packages that must go down. Were locked
	// packages decided first, these would be driven to some ancient version that asks for nothing.
	classEarly
	classLocked
	// classNearest is for the locked packages that a repair raises. A new package at its newest must not drive them up.
	classNearest
	classFree
	// classChoice comes last, so that a provider which is there anyway can be preferred.
	classChoice
)

// Priority implements solver.Provider. Within a class it is Bundler's: first the packages
// with only one version left, then those that are held back from the fewest newer ones.
func (a *attempt) Priority(p solver.Package, allowed solver.Set) solver.Priority {
	n := a.nodes[p]
	var several int64
	if allowed.Min() != allowed.Max() {
		several = 1
	}
	if n.entry == nil {
		if _, locked := n.lockedAlternative(allowed); locked || several == 0 {
			return solver.Priority{Rule: classLocked << 32}
		}
		return solver.Priority{Rule: classChoice << 32}
	}
	passed := len(n.listed) - 1 - allowed.Max()
	if n.lowest {
		passed = allowed.Min()
	}
	return solver.Priority{Rule: a.class(n, allowed)<<32 + int64(n.Rank), Hint: several<<32 + int64(passed)}
}

func (a *attempt) class(n *node, allowed solver.Set) int64 {
	switch {
	case slices.ContainsFunc(n.atLeader, allowed.Contains):
		return classAtLeader
	case n.early:
		return classEarly
	case a.problem.LockedInTurn && a.policy.floors:
		return classFree
	case slices.ContainsFunc(n.locked, allowed.Contains):
		return classLocked
	case len(n.locked) > 0 && allowed.Max() < n.locked[0]:
		return classEarly
	case n.nearest:
		return classNearest
	}
	return classFree
}

// Choose implements solver.Provider.
func (a *attempt) Choose(p solver.Package, allowed solver.Set, required func(solver.Package) bool) int {
	n := a.nodes[p]
	if n.entry == nil {
		return n.chooseAlternative(allowed, required)
	}
	for _, list := range [][]int{n.atLeader, n.locked, n.preferred} {
		if i := slices.IndexFunc(list, allowed.Contains); i >= 0 {
			return list[i]
		}
	}
	allowed = a.policy.nearestSeries(n, allowed)
	order, best := allowed.Descending(), allowed.Max()
	if n.lowest {
		order, best = allowed.Ascending(), allowed.Min()
	}
	if n.releasesFirst {
		for v := range order {
			if !n.candidate(v).Prerelease {
				best = v
				break
			}
		}
	}
	for allowed.Contains(best+1) && n.candidate(best+1).Version == n.candidate(best).Version {
		best++
	}
	return best
}

func (n *node) candidate(version int) *Candidate { return &n.Candidates[n.listed[version]] }

// chooseAlternative takes the runtime if the Source ranks it first. Otherwise it avoids bringing
// in a second provider: it takes one that is locked, or else one that is already required.
func (n *node) chooseAlternative(allowed solver.Set, required func(solver.Package) bool) int {
	if n.alternatives[allowed.Min()] == nil {
		return allowed.Min()
	}
	if v, ok := n.lockedAlternative(allowed); ok {
		return v
	}
	for v := range allowed.Ascending() {
		if e := n.alternatives[v]; e != nil && required(e.target.id) {
			return v
		}
	}
	return allowed.Min()
}

func (n *node) lockedAlternative(allowed solver.Set) (int, bool) {
	for v := range allowed.Ascending() {
		if e := n.alternatives[v]; e != nil && slices.ContainsFunc(e.target.locked, e.Needs.Versions.Contains) {
			return v, true
		}
	}
	return 0, false
}

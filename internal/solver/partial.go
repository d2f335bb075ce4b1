package solver

import (
	"container/heap"
	"slices"
	"sort"
)

// assignment is a decision, or a term that an incompatibility forced.
type assignment struct {
	term  Term
	cause *Incompatibility // nil for a decision
	known Term             // this and all earlier assignments to the package
	level int              // the number of decisions so far
	index int              // position in the trail
}

// partialSolution is the assignments made so far.
type partialSolution struct {
	trail    []*assignment
	packages []*packageState
	level    int
	// undecided holds the required packages with no decision, once the stale ones are placed.
	undecided  undecidedHeap
	stale      []*packageState
	undone     int // assignments, over all backtracks
	depthFirst bool
}

type packageState struct {
	id          Package
	assignments []*assignment
	stale       bool
	since       int      // trail position of the assignment that made it required
	order       [3]int64 // what the heap is sorted by
	slot        int      // position in the heap, or -1
}

func (ps *partialSolution) track(p Package) {
	for int(p) >= len(ps.packages) {
		ps.packages = append(ps.packages, &packageState{id: Package(len(ps.packages)), slot: -1})
	}
}

// known returns all that the assignments say about p.
func (ps *partialSolution) known(p Package) Term {
	if int(p) < len(ps.packages) {
		if list := ps.packages[p].assignments; len(list) > 0 {
			return list[len(list)-1].known
		}
	}
	return Term{Package: p}
}

func (ps *partialSolution) required(p Package) bool { return ps.known(p).Positive }

func (ps *partialSolution) decide(p Package, version int) {
	ps.level++
	ps.derive(Term{p, Only(version), true}, nil)
}

func (ps *partialSolution) derive(t Term, cause *Incompatibility) {
	state, before := ps.packages[t.Package], ps.known(t.Package)
	a := &assignment{term: t, cause: cause, known: before.and(t), level: ps.level, index: len(ps.trail)}
	ps.trail = append(ps.trail, a)
	state.assignments = append(state.assignments, a)
	ps.touch(state)
	if t.Positive && !before.Positive {
		state.since = a.index
	}
}

func (ps *partialSolution) backtrack(level int) {
	n := len(ps.trail)
	for ; n > 0 && ps.trail[n-1].level > level; n-- {
		state := ps.packages[ps.trail[n-1].term.Package]
		state.assignments = state.assignments[:len(state.assignments)-1]
		ps.touch(state)
	}
	ps.undone += len(ps.trail) - n
	ps.trail, ps.level = ps.trail[:n], level
}

// goDepthFirst makes next prefer the package that was required last, whatever the hints say.
func (ps *partialSolution) goDepthFirst() {
	if !ps.depthFirst {
		ps.depthFirst = true
		for _, state := range ps.packages {
			ps.touch(state)
		}
	}
}

// touch takes a package out of the heap until next has given it a new priority.
func (ps *partialSolution) touch(state *packageState) {
	if state.slot >= 0 {
		heap.Remove(&ps.undecided, state.slot)
	}
	if !state.stale {
		state.stale = true
		ps.stale = append(ps.stale, state)
	}
}

// next returns the package to decide, or false when the solution is complete.
func (ps *partialSolution) next(priority func(Package, Set) Priority) (Package, bool) {
	for _, state := range ps.stale {
		state.stale = false
		if known := ps.known(state.id); known.Positive && state.assignments[len(state.assignments)-1].cause != nil {
			p := priority(state.id, known.Versions)
			state.order = [3]int64{p.Rule, p.Hint, int64(state.since)}
			if ps.depthFirst {
				state.order = [3]int64{p.Rule, -int64(state.since)}
			}
			heap.Push(&ps.undecided, state)
		}
	}
	ps.stale = ps.stale[:0]
	if len(ps.undecided) == 0 {
		return 0, false
	}
	return ps.undecided[0].id, true
}

// violatedBy reports whether deciding version for p would make every term of inc hold.
func (ps *partialSolution) violatedBy(inc *Incompatibility, p Package, version int) bool {
	for _, t := range inc.Terms {
		if t.Package == p {
			if !t.Versions.Contains(version) {
				return false
			}
		} else if !ps.known(t.Package).implies(t) {
			return false
		}
	}
	return true
}

// satisfier returns the assignment with which t, a term that holds, came to hold.
func (ps *partialSolution) satisfier(t Term) *assignment {
	list := ps.packages[t.Package].assignments
	return list[sort.Search(len(list), func(i int) bool { return list[i].known.implies(t) })]
}

// lastSatisfied returns the term of a violated incompatibility that was last to hold, its
// satisfier, and the level by which all the others held.
func (ps *partialSolution) lastSatisfied(inc *Incompatibility) (term Term, last *assignment, previousLevel int) {
	for _, t := range inc.Terms {
		a := ps.satisfier(t)
		if last == nil || a.index > last.index {
			term, last, a = t, a, last
		}
		if a != nil {
			previousLevel = max(previousLevel, a.level)
		}
	}
	return term, last, previousLevel
}

func (ps *partialSolution) solution() Solution {
	solution := slices.Repeat(Solution{Absent}, len(ps.packages))
	for _, a := range ps.trail {
		if a.cause == nil {
			solution[a.term.Package] = a.term.Versions.Min()
		}
	}
	return solution
}

type undecidedHeap []*packageState

func (h undecidedHeap) Len() int { return len(h) }

func (h undecidedHeap) Less(i, j int) bool { return slices.Compare(h[i].order[:], h[j].order[:]) < 0 }

func (h undecidedHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].slot, h[j].slot = i, j
}

func (h *undecidedHeap) Push(x any) {
	state := x.(*packageState)
	state.slot = len(*h)
	*h = append(*h, state)
}

func (h *undecidedHeap) Pop() any {
	state := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	state.slot = -1
	return state
}

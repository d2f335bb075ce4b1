package solver

import "slices"

// Incompatibility is a set of terms that cannot all hold, with at most one for each package.
// It either states a Fact or is derived from Conflict and Cause, so that it is the root of
// a derivation tree. Subtrees may be shared.
type Incompatibility struct {
	Terms []Term
	Fact  *Fact
	// Conflict is the incompatibility that was violated, and Cause the one that led to that.
	Conflict, Cause *Incompatibility
}

// Fact is a dependency, and the neighbouring versions that have it.
type Fact struct {
	Package  Package // Root for the manifest
	Versions Set
	Dependency
}

// Facts returns the leaves of the derivation, each once, in a fixed order.
func (inc *Incompatibility) Facts() []*Fact {
	var facts []*Fact
	seen := map[*Incompatibility]bool{}
	for stack := []*Incompatibility{inc}; len(stack) > 0; {
		top := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		switch {
		case seen[top]:
		case top.Fact != nil:
			facts = append(facts, top.Fact)
		default:
			stack = append(stack, top.Conflict, top.Cause)
		}
		seen[top] = true
	}
	return facts
}

// Failure is the proof that there is no solution.
type Failure struct {
	// Proof has no terms: it is violated whatever is chosen.
	Proof *Incompatibility
}

func (*Failure) Error() string { return "no solution" }

// incompatibility returns what f forbids, or nil if that is nothing.
func (f *Fact) incompatibility() *Incompatibility {
	terms := make([]Term, 0, 2)
	if f.Package != Root {
		terms = append(terms, Term{f.Package, f.Versions, true})
	}
	terms = conjoin(terms, f.Needs.not())
	if slices.ContainsFunc(terms, Term.never) {
		return nil
	}
	return &Incompatibility{Terms: terms, Fact: f}
}

// conjoin adds t to terms, keeping one term for each package and none that says nothing.
func conjoin(terms []Term, t Term) []Term {
	if t.always() {
		return terms
	}
	for i := range terms {
		if terms[i].Package == t.Package {
			terms[i] = terms[i].and(t)
			return terms
		}
	}
	return append(terms, t)
}

package solver

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

// table is a Provider with every dependency listed: by package, then by version.
type table struct {
	needs [][][]Dependency
	roots []Dependency
}

func (tb *table) size(p Package) int { return len(tb.needs[p]) }

func (tb *table) Dependencies(_ context.Context, p Package, version int) ([]Dependency, error) {
	return tb.needs[p][version], nil
}

func (tb *table) Shares(_ context.Context, p Package, version, id int) bool {
	return version >= 0 && version < tb.size(p) && slices.ContainsFunc(tb.needs[p][version], func(d Dependency) bool { return d.ID == id })
}

func (*table) Priority(_ Package, allowed Set) Priority { return Priority{Hint: int64(allowed.Len())} }

func (*table) Choose(_ Package, allowed Set, _ func(Package) bool) int { return allowed.Max() }

// randomTable is dense in dependencies that most versions meet, so that conflicts lie deep.
func randomTable(seed uint64, packages, versions int) *table {
	r := rand.New(rand.NewPCG(seed, 0))
	tb, ids := &table{}, 0
	dependency := func() Dependency {
		ids++
		d := Dependency{ids, Term{Package(r.IntN(packages)), Where(versions, func(int) bool { return r.IntN(3) > 0 }), true}}
		if r.IntN(8) == 0 {
			d.Needs = Term{d.Needs.Package, Range(0, versions).Minus(d.Needs.Versions), false}
		}
		return d
	}
	for range packages {
		var all [][]Dependency
		var list []Dependency
		for range versions {
			list = slices.DeleteFunc(slices.Clone(list), func(Dependency) bool { return r.IntN(3) > 0 })
			for range 1 + r.IntN(3) {
				list = append(list, dependency())
			}
			all = append(all, list)
		}
		tb.needs = append(tb.needs, all)
	}
	tb.roots = []Dependency{dependency(), dependency()}
	return tb
}

func (t Term) holds(s Solution) bool { return t.Versions.Contains(s.Version(t.Package)) == t.Positive }

func (inc *Incompatibility) violated(s Solution) bool {
	return !slices.ContainsFunc(inc.Terms, func(t Term) bool { return !t.holds(s) })
}

func (tb *table) valid(s Solution) bool {
	broken := func(d Dependency) bool { return !d.Needs.holds(s) }
	for p, version := range s {
		if version != Absent && slices.ContainsFunc(tb.needs[p][version], broken) {
			return false
		}
	}
	return !slices.ContainsFunc(tb.roots, broken)
}

// everyChoice lists all the ways to give each package a version or none.
func everyChoice(packages, versions int) []Solution {
	all := []Solution{nil}
	for range packages {
		var longer []Solution
		for _, s := range all {
			for v := Absent; v < versions; v++ {
				longer = append(longer, append(slices.Clone(s), v))
			}
		}
		all = longer
	}
	return all
}

// checkProof holds each fact against the table, and each derivation against its two premises.
func checkProof(t *testing.T, tb *table, inc *Incompatibility, choices []Solution) {
	t.Helper()
	if f := inc.Fact; f != nil {
		for v := range f.Versions.Ascending() {
			if f.Package != Root && !tb.Shares(t.Context(), f.Package, v, f.ID) {
				t.Fatalf("version %d lacks the fact %+v", v, f)
			}
		}
		return
	}
	for _, s := range choices {
		if inc.violated(s) && !inc.Conflict.violated(s) && !inc.Cause.violated(s) {
			t.Fatalf("%+v does not follow from its premises: see %v", inc.Terms, s)
		}
	}
	checkProof(t, tb, inc.Conflict, choices)
	checkProof(t, tb, inc.Cause, choices)
}

// checkArgument shows that each conclusion follows from the facts that are cited for it and
// the conclusions before it, and that nothing is left in the end.
func checkArgument(t *testing.T, steps []Step, choices []Solution) {
	t.Helper()
	for i := range steps {
		step := &steps[i]
		var left []Solution
		for _, s := range choices {
			v := s.Version(step.Changed())
			if step.Left.Contains(v) || v == Absent && !step.Needed {
				left = append(left, s)
			} else if step.Kind != Suppose && !slices.ContainsFunc(step.Facts, func(f *Fact) bool {
				inc := f.incompatibility()
				return inc != nil && inc.violated(s)
			}) {
				t.Fatalf("step %d rules out %v, which its facts allow", i, s)
			}
		}
		if step.Kind == Suppose {
			checkArgument(t, step.Steps, slices.DeleteFunc(slices.Clone(choices), func(s Solution) bool {
				return !step.Versions.Contains(s.Version(step.Package))
			}))
		}
		choices = left
	}
	if len(choices) > 0 {
		t.Fatalf("the argument leaves %v", choices[0])
	}
}

func TestAgreesWithBruteForce(t *testing.T) {
	const packages, versions = 5, 3
	choices := everyChoice(packages, versions)
	var failed, argued, supposed int
	for seed := range uint64(1500) {
		tb := randomTable(seed, packages, versions)
		s, err := Solve(t.Context(), tb, tb.roots)
		if err == nil {
			if !tb.valid(s) {
				t.Fatalf("seed %d: %v is invalid", seed, s)
			}
			continue
		}
		failure, ok := errors.AsType[*Failure](err)
		if !ok || slices.ContainsFunc(choices, tb.valid) {
			t.Fatalf("seed %d: %v, but there is one", seed, err)
		}
		failed++
		checkProof(t, tb, failure.Proof, choices)
		if steps := Argue(failure.Proof.Facts(), tb.size); steps != nil {
			argued++
			checkArgument(t, steps, choices)
			if slices.ContainsFunc(steps, func(s Step) bool { return s.Kind == Suppose }) {
				supposed++
			}
		}
	}
	t.Logf("%d failed, %d argued, %d by cases", failed, argued, supposed)
	if failed < 300 || failed > 1200 || argued < failed*9/10 || supposed < 20 {
		t.Error("too few of some kind")
	}
}

func TestAThrashingSearchFindsTheSameAnswer(t *testing.T) {
	var solved, thrashed int
	for seed := range uint64(1000) {
		tb := randomTable(seed, 25, 3+int(seed%3))
		usual, usualErr := Solve(t.Context(), tb, tb.roots)
		impatient := &solver{provider: tb, maxUndone: int(seed % 20)}
		s, err := impatient.solve(t.Context(), tb.roots)
		if (err == nil) != (usualErr == nil) || err == nil && (!tb.valid(s) || !tb.valid(usual)) {
			t.Fatalf("seed %d: got %v (%v), and usually %v (%v)", seed, s, err, usual, usualErr)
		}
		if err == nil {
			solved++
		}
		if impatient.partial.depthFirst {
			thrashed++
		}
	}
	if solved < 100 || solved > 900 || thrashed < 300 {
		t.Errorf("too few of some kind: %d solved, %d thrashed", solved, thrashed)
	}
}

// Package solver finds one version of each needed package such that every dependency holds,
// or proves that there is none. The algorithm is PubGrub.
//
// The solver keeps a partial solution, a list of assignments, and a growing set of
// incompatibilities. It alternates between deciding a version for one package and deriving
// what the incompatibilities then force. When an incompatibility is violated, it works back
// through the assignments that caused this, learns a new incompatibility that names the root
// cause, and undoes decisions until that one has something new to say.
//
// Packages are small integers and versions are positions in a list that only the Provider
// sees. The solver does no I/O, and equal answers from the Provider give equal results.
package solver

import "context"

// Package identifies a package. Ids start at zero and should be dense.
type Package int32

// Root stands for the manifest in a Fact. It has one version.
const Root Package = -1

// Absent is the version of a package that a solution does not include.
const Absent = -1

// Dependency is something that a version needs to hold. An ordinary dependency is a positive
// term. A negative one only constrains its package, and does not bring it in. A positive term
// with no versions cannot hold, which makes the version that needs it unusable.
type Dependency struct {
	// ID is the Provider's name for the dependency. Equal IDs have equal Needs.
	ID    int
	Needs Term
}

// Priority orders the undecided packages: the lowest goes first, by Rule and then by Hint.
// Among equals, the one that has been required for longest goes first.
type Priority struct {
	Rule int64
	// Hint is given up in a search that keeps undoing its work.
	Hint int64
}

// Provider supplies dependencies and policy.
type Provider interface {
	// Dependencies lists what a version needs. An error ends the search.
	Dependencies(ctx context.Context, p Package, version int) ([]Dependency, error)
	// Shares reports whether a version has the dependency that its neighbour has, so that
	// one incompatibility can cover both. It may always say no, and must for a position
	// outside the list.
	Shares(ctx context.Context, p Package, version, dependency int) bool
	// Priority must depend on its arguments alone. The set is not empty.
	Priority(p Package, allowed Set) Priority
	// Choose picks the version to try from a set that is not empty. It may ask which
	// other packages the partial solution requires.
	Choose(p Package, allowed Set, required func(Package) bool) int
}

// Solution is the chosen version of each package.
type Solution []int

// Version returns the version of p, or Absent.
func (s Solution) Version(p Package) int {
	if int(p) >= len(s) {
		return Absent
	}
	return s[p]
}

type solver struct {
	provider Provider
	partial  partialSolution
	watches  watchLists
	// covered holds the versions for which a dependency is already an incompatibility.
	covered map[dependencyOf]Set
	changed []Package

	maxUndone, maxJump int
}

type dependencyOf struct {
	pkg Package
	id  int
}

// Solve returns a solution in which roots hold. The error is a *Failure when there is none,
// and otherwise the Provider's or the context's.
func Solve(ctx context.Context, provider Provider, roots []Dependency) (Solution, error) {
	s := &solver{provider: provider, maxUndone: defaultMaxUndone, maxJump: defaultMaxJump}
	return s.solve(ctx, roots)
}

func (s *solver) solve(ctx context.Context, roots []Dependency) (Solution, error) {
	s.covered = map[dependencyOf]Set{}
	if err := s.start(roots); err != nil {
		return nil, err
	}
	for {
		if err := s.propagate(ctx); err != nil {
			return nil, err
		}
		p, ok := s.partial.next(s.provider.Priority)
		if !ok {
			return s.partial.solution(), nil
		}
		if err := s.try(ctx, p); err != nil {
			return nil, err
		}
	}
}

// start derives the roots, last first, as propagation does for a package's dependencies.
func (s *solver) start(roots []Dependency) error {
	for i := len(roots) - 1; i >= 0; i-- {
		inc := (&Fact{Package: Root, Versions: Only(0), Dependency: roots[i]}).incompatibility()
		if inc == nil {
			continue
		}
		s.add(inc)
		if _, err := s.apply(inc); err != nil {
			return err
		}
	}
	return nil
}

// try adds the dependencies of p's best version, and decides it unless they already rule it out.
func (s *solver) try(ctx context.Context, p Package) error {
	version := s.provider.Choose(p, s.partial.known(p).Versions, s.partial.required)
	dependencies, err := s.provider.Dependencies(ctx, p, version)
	if err != nil {
		return err
	}
	viable := true
	for _, d := range dependencies {
		key := dependencyOf{p, d.ID}
		covered := s.covered[key]
		if covered.Contains(version) {
			continue
		}
		fact := &Fact{p, s.sharing(ctx, p, version, d.ID, covered), d}
		covered.Add(fact.Versions)
		s.covered[key] = covered
		if inc := fact.incompatibility(); inc != nil {
			s.add(inc)
			viable = viable && !s.partial.violatedBy(inc, p, version)
		}
	}
	if viable {
		s.partial.decide(p, version)
	}
	s.changed = append(s.changed, p)
	return nil
}

// sharing returns the run of versions around version that have the dependency and are not yet covered.
func (s *solver) sharing(ctx context.Context, p Package, version, dependency int, covered Set) Set {
	shares := func(v int) bool { return !covered.Contains(v) && s.provider.Shares(ctx, p, v, dependency) }
	low, high := version, version+1
	for shares(low - 1) {
		low--
	}
	for shares(high) {
		high++
	}
	return Range(low, high)
}

func (s *solver) add(inc *Incompatibility) {
	for _, t := range inc.Terms {
		s.partial.track(t.Package)
		s.watches.add(t.Package, inc)
	}
}

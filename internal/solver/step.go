package solver

import (
	"maps"
	"slices"
)

// StepKind is a form of reasoning.
type StepKind int

// The kinds of step.
const (
	// Narrow: Package is required, and each of its Versions limits Target, which leaves Left of Target.
	Narrow StepKind = iota
	// RuleOut: these Versions of Package need what Target no longer has, which leaves Left of Package.
	// With Package as its own Target, they are unusable.
	RuleOut
	// Suppose: taking one of these Versions of Package leads through Steps to a dead end, which leaves Left of Package.
	Suppose
)

// Step is one step of an argument. It speaks of whole ranges of versions at once.
type Step struct {
	Kind     StepKind
	Package  Package
	Versions Set
	Target   Package
	Facts    []*Fact // those that Versions have, oldest first
	Steps    []Step
	Left     Set
	// Needed says that the package which Left is about must be in the solution.
	Needed bool

	bundle *bundle
}

// Changed returns the package that Left is about.
func (s *Step) Changed() Package {
	if s.Kind == Narrow {
		return s.Target
	}
	return s.Package
}

// DeadEnd reports whether the step leaves no version of a package that is needed.
func (s *Step) DeadEnd() bool { return s.Needed && s.Left.Empty() }

// bundle is what the versions of one package need of another, with at most one fact for each version.
type bundle struct {
	from, to Package
	facts    []*Fact
	covered  Set
}

// knowledge is what the steps so far have established.
type knowledge struct {
	size  func(Package) int
	known map[Package]domain
	work  *int // facts looked at, shared by all clones
}

// domain is the versions that are left of a package, and whether it must be in the solution.
type domain struct {
	left   Set
	needed bool
}

func (k knowledge) of(p Package) domain {
	if s, ok := k.known[p]; ok {
		return s
	}
	if p == Root {
		return domain{Only(0), true}
	}
	return domain{left: Range(0, k.size(p))}
}

func (k knowledge) clone() knowledge {
	*k.work += len(k.known)
	k.known = maps.Clone(k.known)
	return k
}

// supposing returns a copy of k in which p is needed at one of versions.
func (k knowledge) supposing(p Package, versions Set) knowledge {
	k = k.clone()
	k.known[p] = domain{k.of(p).left.Intersect(versions), true}
	return k
}

// accepted returns the versions of its target that f can live with, out of those given.
func (f *Fact) accepted(versions Set) Set {
	if f.Needs.Positive {
		return versions.Intersect(f.Needs.Versions)
	}
	return versions.Minus(f.Needs.Versions)
}

// take works out a step of the given kind and subject from k, and adds its conclusion to k.
// It reports false if there is nothing new to conclude.
func (k knowledge) take(s Step) (Step, bool) {
	before := k.of(s.Changed())
	s.Facts, s.Left, s.Needed = nil, before.left, before.needed
	switch s.Kind {
	case Narrow:
		k.narrow(&s)
	case RuleOut:
		k.ruleOut(&s)
	case Suppose:
		s.Versions = s.Versions.Intersect(before.left)
		if steps := k.supposing(s.Package, s.Versions).replay(s.Steps); steps != nil {
			s.Steps, s.Left = steps, before.left.Minus(s.Versions)
		}
	}
	if s.Needed == before.needed && s.Left.Equal(before.left) {
		return s, false
	}
	k.known[s.Changed()] = domain{s.Left, s.Needed}
	return s, true
}

func (k knowledge) narrow(s *Step) {
	from := k.of(s.Package)
	if !from.needed || s.Package == s.Target || !from.left.Subset(s.bundle.covered) {
		return
	}
	*k.work += len(s.bundle.facts)
	var left Set
	brings := true
	for _, f := range s.bundle.facts {
		if !f.Versions.Disjoint(from.left) {
			s.Facts = append(s.Facts, f)
			left.Add(f.accepted(s.Left))
			brings = brings && f.Needs.Positive
		}
	}
	s.Versions, s.Left, s.Needed = from.left, left, s.Needed || brings
}

func (k knowledge) ruleOut(s *Step) {
	*k.work += len(s.bundle.facts)
	target := k.of(s.Target)
	s.Versions = Set{}
	for _, f := range s.bundle.facts {
		out := f.Versions.Intersect(s.Left)
		if s.Package == s.Target {
			out = out.Minus(f.accepted(out))
		} else if !f.Needs.Positive && !target.needed || !f.accepted(target.left).Empty() {
			continue
		}
		if !out.Empty() {
			s.Facts = append(s.Facts, f)
			s.Versions.Add(out)
		}
	}
	s.Left = s.Left.Minus(s.Versions)
}

// replay takes steps anew, changing k. It returns those that led to a dead end, or nil if none came.
func (k knowledge) replay(steps []Step) []Step {
	var taken []Step
	for _, s := range steps {
		if s, ok := k.take(s); ok {
			taken = append(taken, s)
			if s.DeadEnd() {
				return taken
			}
		}
	}
	return nil
}

// bundles groups facts by the two packages that they join, keeping the order in which they come.
func bundles(facts []*Fact) []*bundle {
	var all []*bundle
	between := map[[2]Package][]*bundle{}
	for _, f := range facts {
		key := [2]Package{f.Package, f.Needs.Package}
		i := slices.IndexFunc(between[key], func(b *bundle) bool { return b.covered.Disjoint(f.Versions) })
		if i < 0 {
			i = len(between[key])
			between[key] = append(between[key], &bundle{from: key[0], to: key[1]})
			all = append(all, between[key][i])
		}
		b := between[key][i]
		b.facts = append(b.facts, f)
		b.covered.Add(f.Versions)
	}
	for _, b := range all {
		slices.SortFunc(b.facts, func(x, y *Fact) int { return x.Versions.Min() - y.Versions.Min() })
	}
	return all
}

package solver

import (
	"maps"
	"slices"
)

const (
	// maxArgumentWork bounds, in facts looked at, the search for cases and for steps to leave out.
	// It comes to about a tenth of a second.
	maxArgumentWork = 500_000
	// maxSupposing is how deeply cases may nest before a reader is lost.
	maxSupposing = 2
)

// Argue turns facts that cannot all hold into a short argument that ends at a dead end.
// Size gives the number of versions of a package.
//
// A derivation follows the search, which meets versions one at a time, so for a real conflict
// it has hundreds of steps. The argument is found anew from its facts, the way a person would:
// follow the requirements down from the manifest, strike out the versions that they leave no
// room for, and split into cases only when that is not enough.
//
// It returns nil if there is no such argument within its limits.
func Argue(facts []*Fact, size func(Package) int) []Step {
	a := &arguer{from: map[Package][]*bundle{}, to: map[Package][]*bundle{}}
	var start agenda
	for _, b := range bundles(facts) {
		a.from[b.from], a.to[b.to] = append(a.from[b.from], b), append(a.to[b.to], b)
		if b.from == Root {
			start.add(Narrow, b)
		} else {
			start.add(RuleOut, b)
		}
	}
	a.packages = slices.Sorted(maps.Keys(a.from))
	k := knowledge{size, map[Package]domain{}, new(int)}
	steps := a.refute(k.clone(), &start, maxSupposing)
	if steps == nil {
		return nil
	}
	*k.work = 0
	return shorten(k, steps)
}

// Survey lists facts as Narrow steps with no conclusion, one for each pair of packages.
// It is for when Argue finds nothing.
func Survey(facts []*Fact) []Step {
	var steps []Step
	for _, b := range bundles(facts) {
		steps = append(steps, Step{Package: b.from, Target: b.to, Versions: b.covered, Facts: b.facts})
	}
	slices.SortStableFunc(steps, func(a, b Step) int { return int(a.Package - b.Package) })
	return steps
}

type arguer struct {
	from, to map[Package][]*bundle
	packages []Package
}

// agenda holds the steps to try. Narrowing goes first: it reads best, as a chain from the manifest.
type agenda struct {
	queues [2][]*bundle
	queued [2]map[*bundle]bool
}

func (g *agenda) add(kind StepKind, bundles ...*bundle) {
	if g.queued[kind] == nil {
		g.queued[kind] = map[*bundle]bool{}
	}
	for _, b := range bundles {
		if !g.queued[kind][b] && (kind == Narrow || b.from != Root) {
			g.queued[kind][b] = true
			g.queues[kind] = append(g.queues[kind], b)
		}
	}
}

func (g *agenda) next() (Step, bool) {
	for kind, queue := range g.queues {
		if len(queue) > 0 {
			b := queue[0]
			g.queues[kind], g.queued[kind][b] = queue[1:], false
			return Step{Kind: StepKind(kind), Package: b.from, Target: b.to, bundle: b}, true
		}
	}
	return Step{}, false
}

func (a *arguer) reconsider(g *agenda, p Package) {
	g.add(Narrow, a.from[p]...)
	g.add(RuleOut, a.to[p]...)
}

// refute takes steps, changing k, until one is a dead end. It returns nil if it gets stuck.
func (a *arguer) refute(k knowledge, g *agenda, depth int) []Step {
	var steps []Step
	for {
		s, ok := g.next()
		for d := 0; !ok && d < depth; d++ {
			s, ok = a.findCase(k, d)
		}
		if !ok {
			return nil
		}
		if s, ok = k.take(s); !ok {
			continue
		}
		steps = append(steps, s)
		if s.DeadEnd() {
			return relevant(steps)
		}
		a.reconsider(g, s.Changed())
	}
}

// findCase looks for versions of a needed package that can be refuted by supposing them.
func (a *arguer) findCase(k knowledge, depth int) (Step, bool) {
	for _, p := range a.packages {
		st := k.of(p)
		if !st.needed {
			continue
		}
		for _, versions := range a.cases(p, st.left) {
			if *k.work > maxArgumentWork {
				return Step{}, false
			}
			var g agenda
			a.reconsider(&g, p)
			if steps := a.refute(k.supposing(p, versions), &g, depth); steps != nil {
				return a.widen(k, Step{Kind: Suppose, Package: p, Target: p, Versions: versions, Steps: steps}), true
			}
		}
	}
	return Step{}, false
}

// cases splits left wherever a fact begins or ends, newest first. It returns nothing if there is no split.
func (a *arguer) cases(p Package, left Set) (cases []Set) {
	cuts := []int{left.Min(), left.Max() + 1}
	for _, b := range a.from[p] {
		for _, f := range b.facts {
			for low, high := range f.Versions.Runs() {
				cuts = append(cuts, low, high)
			}
		}
	}
	slices.Sort(cuts)
	cuts = slices.Compact(cuts)
	for i := len(cuts) - 1; i > 0; i-- {
		if c := left.Intersect(Range(cuts[i-1], cuts[i])); !c.Empty() && !c.Equal(left) {
			cases = append(cases, c)
		}
	}
	return cases
}

// widen extends a case to all the versions that the same steps refute together.
func (a *arguer) widen(k knowledge, s Step) Step {
	for _, versions := range a.cases(s.Package, k.of(s.Package).left) {
		wider := s.Versions.Union(versions)
		if *k.work <= maxArgumentWork && k.supposing(s.Package, wider).replay(s.Steps) != nil {
			s.Versions = wider
		}
	}
	return s
}

// reads calls visit for each package whose domain s relies on.
func (s *Step) reads(visit func(Package)) {
	visit(s.Package)
	visit(s.Target)
	for i := range s.Steps {
		s.Steps[i].reads(visit)
	}
}

// relevant keeps the steps that the last one builds on, ordered so that each chain is told in one piece.
func relevant(steps []Step) []Step {
	premises := make([][]int, len(steps))
	latest := map[Package]int{}
	for i := range steps {
		steps[i].reads(func(p Package) {
			if j, ok := latest[p]; ok {
				premises[i] = append(premises[i], j)
			}
		})
		// Where two chains meet, the one that got there first is told first.
		if p := premises[i]; steps[i].Kind == Narrow && len(p) == 2 && steps[p[1]].Kind == Narrow {
			slices.Reverse(p)
		}
		latest[steps[i].Changed()] = i
	}
	var ordered []Step
	seen := make([]bool, len(steps))
	var visit func(i int)
	visit = func(i int) {
		if !seen[i] {
			seen[i] = true
			for _, j := range premises[i] {
				visit(j)
			}
			ordered = append(ordered, steps[i])
		}
	}
	visit(len(steps) - 1)
	return ordered
}

// shorten leaves out each step that the argument can do without, and works the rest out anew from k.
// Taking a step with more known than before only strengthens it, so the order from relevant replays.
func shorten(k knowledge, steps []Step) []Step {
	for i := len(steps) - 2; i >= 0 && *k.work <= maxArgumentWork; i-- {
		if shorter := k.clone().replay(slices.Delete(slices.Clone(steps), i, i+1)); shorter != nil {
			steps = shorter
			i = min(i, len(steps)-1)
		}
	}
	k = k.clone()
	var result []Step
	for _, s := range relevant(steps) {
		if s.Kind == Suppose && !k.of(s.Package).left.Disjoint(s.Versions) {
			s.Steps = shorten(k.supposing(s.Package, s.Versions), s.Steps)
		}
		if s, ok := k.take(s); ok {
			result = append(result, s)
			if s.DeadEnd() {
				break
			}
		}
	}
	return result
}

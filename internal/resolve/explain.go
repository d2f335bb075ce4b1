package resolve

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/solver"
)

// maxLines is the length beyond which the middle of an explanation is left out.
const maxLines = 30

// conflict words a failure.
func (a *attempt) conflict(ctx context.Context, proof *solver.Incompatibility) error {
	core := proof.Facts()
	c := &model.Conflict{}
	steps := a.missingRoots()
	if len(steps) > 0 {
		c.Steps = a.narrate(steps, "")
	} else if steps = solver.Argue(a.relatedFacts(ctx, core), a.size); steps != nil {
		c.Steps = a.narrate(steps, "")
		if cause := a.cause(steps); len(c.Steps) > 2 && cause != "" {
			c.Steps = slices.Insert(c.Steps, 0, cause)
		}
	} else {
		steps = solver.Survey(core)
		c.Steps = []string{"Every way to meet some of these requirements breaks another:"}
		for i := range steps {
			c.Steps = append(c.Steps, strings.Join(a.statements(&steps[i]), "; ")+a.shortage(steps[i].Facts)+".")
		}
	}
	if extra := len(c.Steps) - maxLines; extra > 1 {
		c.Steps = slices.Replace(c.Steps, maxLines*2/3, maxLines*2/3+extra, fmt.Sprintf("(%d more steps)", extra))
	}
	c.Roots = a.rootsIn(steps, nil)
	for _, n := range a.involved(core) {
		c.Packages = append(c.Packages, n.name)
	}
	// The hint is of use only if the cooldown made it into the explanation.
	if slices.ContainsFunc(c.Steps, func(s string) bool { return strings.Contains(s, inCooldown) }) {
		c.Hint = "wait, or pass --cooldown-exempt NAME, or --cooldown 0 to turn it off"
	}
	return fault.Unmet("%w", c)
}

func (a *attempt) size(p solver.Package) int {
	return len(a.nodes[p].listed) + len(a.nodes[p].alternatives)
}

// missingRoots has a step for each root that names nothing known, so that all are reported at once.
func (a *attempt) missingRoots() (steps []solver.Step) {
	for _, r := range a.roots {
		n := r.edge.target
		if r.edge.Needs.Positive && len(n.alternatives) == 0 && (n.entry == nil || len(n.Candidates) == 0) {
			steps = append(steps, solver.Step{Package: solver.Root, Target: n.id, Facts: []*solver.Fact{r.fact()}})
		}
	}
	return steps
}

func (r root) fact() *solver.Fact {
	return &solver.Fact{Package: solver.Root, Versions: solver.Only(0), Dependency: r.edge.Dependency}
}

// rootsIn adds the names of the manifest's requirements that the steps use.
func (a *attempt) rootsIn(steps []solver.Step, names []string) []string {
	for i := range steps {
		s := &steps[i]
		if s.Package == solver.Root {
			if e := a.edges[s.Facts[0].ID]; !e.forced && !slices.Contains(names, e.requirement.Name) {
				names = append(names, e.requirement.Name)
			}
		}
		names = a.rootsIn(s.Steps, names)
	}
	return names
}

// relatedFacts extends the facts of a proof to all that their packages' versions say of the
// same names. The search rules each version out for whichever reason it meets first; with
// these, an argument can give one reason for a whole range.
func (a *attempt) relatedFacts(ctx context.Context, core []*solver.Fact) (facts []*solver.Fact) {
	names := map[string]bool{}
	packages := map[solver.Package]bool{}
	for _, f := range core {
		names[a.edges[f.ID].requirement.Name] = true
		packages[f.Package], packages[f.Needs.Package] = true, true
	}
	for _, r := range a.roots {
		if packages[r.edge.target.id] {
			facts = append(facts, r.fact())
		}
	}
	for _, n := range a.nodes {
		if !packages[n.id] {
			continue
		}
		latest := map[int]*solver.Fact{}
		for version := range a.size(n.id) {
			for _, d := range a.knownDependencies(ctx, n, version, names) {
				if f := latest[d.ID]; f != nil {
					f.Versions.Add(solver.Only(version))
				} else if packages[d.Needs.Package] {
					latest[d.ID] = &solver.Fact{Package: n.id, Versions: solver.Only(version), Dependency: d}
					facts = append(facts, latest[d.ID])
				}
			}
		}
	}
	return facts
}

// knownDependencies is Dependencies, limited to some names and to what needs no fetch.
// What cannot be read is left out: the proof did without it.
func (a *attempt) knownDependencies(ctx context.Context, n *node, version int, names map[string]bool) (list []solver.Dependency) {
	if n.entry == nil || n.excluded[n.listed[version]] != "" {
		list, _ = a.Dependencies(ctx, n.id, version)
		return list
	}
	candidate := n.listed[version]
	if !n.read[candidate] {
		return nil
	}
	if reason := n.unusable(candidate); reason != "" {
		list = append(list, a.unusableEdge(n, reason))
	}
	for _, req := range n.requirements[candidate] {
		if !names[req.Name] {
			continue
		}
		edges := a.byRequirement[req]
		if !n.Costly {
			edges, _ = a.edgesFor(ctx, req)
		}
		for _, e := range edges {
			list = append(list, e.Dependency)
		}
	}
	return list
}

// cause states, for single versions, what stands in the way of the newest one that the argument
// rules out. That is what most readers can act on; the steps then deal with the older ones.
func (a *attempt) cause(steps []solver.Step) string {
	last := &steps[len(steps)-1]
	var wanted claim
	p, version := last.Package, last.Versions.Max()
	if last.Kind == solver.Narrow {
		wanted = claimAt(last, version)
	} else {
		for i := range steps {
			if s := &steps[i]; s.Kind != solver.Narrow && s.Package == p && s.Versions.Max() >= version {
				last, version = s, s.Versions.Max()
			}
		}
		if last.Kind == solver.Suppose {
			return a.cause(append(slices.Clone(steps[:indexOf(steps, last)]), last.Steps...))
		}
		wanted = claimAt(last, version)
	}
	for before := indexOf(steps, last); ; {
		f := wanted.fact
		target := f.Needs.Package
		accepted := f.Needs.Versions
		if !f.Needs.Positive {
			accepted = solver.Range(0, a.size(target)).Minus(accepted)
		}
		if accepted.Empty() || target == f.Package {
			return "The cause: " + a.claimText(wanted) + a.shortage([]*solver.Fact{f}) + "."
		}
		// Find the step that took away the newest version which the claim accepts.
		version = accepted.Max()
		before = slices.IndexFunc(steps[:before], func(s solver.Step) bool { return s.Changed() == target && !s.Left.Contains(version) })
		if before < 0 || steps[before].Kind == solver.Suppose {
			return ""
		}
		s := &steps[before]
		if s.Kind == solver.Narrow {
			return "The cause: " + a.claimText(claimAt(s, s.Versions.Max())) + ", but " + a.claimText(wanted) + "."
		}
		wanted = claimAt(s, version)
	}
}

func indexOf(steps []solver.Step, s *solver.Step) int {
	for i := range steps {
		if &steps[i] == s {
			return i
		}
	}
	return -1
}

// claim is a fact as one version has it.
type claim struct {
	fact    *solver.Fact
	version int
}

func claimAt(s *solver.Step, version int) claim {
	return claim{s.Facts[slices.IndexFunc(s.Facts, func(f *solver.Fact) bool { return f.Versions.Contains(version) })], version}
}

func (a *attempt) claimText(c claim) string {
	return a.statement(c.fact.Package, solver.Only(c.version), []*solver.Fact{c.fact})
}

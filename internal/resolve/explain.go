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
	steps, sentences := a.argue(ctx, core)
	c := &model.Conflict{Steps: sentences}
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

// argue returns the steps that explain a failure, and their sentences. It lists the roots that name nothing known,
// if there are any. Otherwise it looks for a short argument, and failing that lists the facts of the proof.
func (a *attempt) argue(ctx context.Context, core []*solver.Fact) (steps []solver.Step, sentences []string) {
	if steps := a.missingRoots(); len(steps) > 0 {
		return steps, a.narrate(steps, "")
	}
	if steps := solver.Argue(a.relatedFacts(ctx, core), a.size); steps != nil {
		sentences = a.narrate(steps, "")
		if cause := a.cause(steps); len(sentences) > 2 && cause != "" {
			sentences = slices.Insert(sentences, 0, cause)
		}
		return steps, sentences
	}
	steps, sentences = solver.Survey(core), []string{"Every way to meet some of these requirements breaks another:"}
	for i := range steps {
		sentences = append(sentences, strings.Join(a.statements(&steps[i]), "; ")+a.shortage(steps[i].Facts)+".")
	}
	return steps, sentences
}

func (a *attempt) size(p solver.Package) int {
	return len(a.nodes[p].listed) + len(a.nodes[p].alternatives)
}

// missingRoots has a step for each root that names nothing known, so that all are reported at once.
func (a *attempt) missingRoots() (steps []solver.Step) {
	for _, r := range a.roots {
		n := r.edge.target
		unknown := len(n.alternatives) == 0 && (n.entry == nil || len(n.Candidates) == 0)
		if r.edge.Needs.Positive && unknown {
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
func (a *attempt) knownDependencies(
	ctx context.Context, n *node, version int, names map[string]bool,
) (list []solver.Dependency) {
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

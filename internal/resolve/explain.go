package resolve

import (
	"context"
	"fmt"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/solver"
)

func (a *attempt) conflict(_ context.Context, proof *solver.Incompatibility) error {
	c := &model.Conflict{}
	for _, f := range proof.Facts() {
		e, subject := a.edges[f.ID], a.problem.Manifest
		if f.Package == solver.Root {
			c.Roots = append(c.Roots, e.requirement.Name)
		} else if n := a.nodes[f.Package]; n.entry != nil {
			subject = fmt.Sprintf("%s %s to %s", n.name, n.candidate(f.Versions.Min()).Version, n.candidate(f.Versions.Max()).Version)
		}
		if e.reason != "" {
			c.Steps = append(c.Steps, subject+" "+e.reason)
		} else {
			c.Steps = append(c.Steps, fmt.Sprintf("%s requires %s (%s)", subject, e.requirement.Name, e.requirement.Constraint))
		}
	}
	slices.Sort(c.Roots)
	c.Roots = slices.Compact(c.Roots)
	return fault.No("%w", c)
}

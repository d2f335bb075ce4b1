package resolve

import (
	"slices"

	"depsolve/internal/solver"
)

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
		before = slices.IndexFunc(steps[:before], func(s solver.Step) bool {
			return s.Changed() == target && !s.Left.Contains(version)
		})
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
	i := slices.IndexFunc(s.Facts, func(f *solver.Fact) bool { return f.Versions.Contains(version) })
	return claim{s.Facts[i], version}
}

func (a *attempt) claimText(c claim) string {
	return a.statement(c.fact.Package, solver.Only(c.version), []*solver.Fact{c.fact})
}

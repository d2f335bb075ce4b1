package ruby

import (
	"context"

	"depsolve/internal/par"
	"depsolve/internal/resolve"
	"depsolve/internal/version/gemver"
)

// prefetcher loads gems ahead of the solver. For each requirement it guesses the version that will
// be taken and goes on to that one's requirements alone, so that a level of the graph costs one round
// trip and old versions cost nothing.
type prefetcher struct {
	*par.Prefetcher[resolve.Requirement]
	catalog *catalog
}

func newPrefetcher(ctx context.Context, c *catalog) *prefetcher {
	return &prefetcher{par.NewPrefetcher[resolve.Requirement](ctx), c}
}

func (p *prefetcher) start(requirements []resolve.Requirement) {
	for _, req := range requirements {
		if c := p.catalog; c.req.Repair != nil && len(c.kept[req.Name]) > 0 && c.isHeld(req.Name) {
			continue // A repair asks no source for it, and is solved too often to start a goroutine for nothing.
		}
		p.Start(req, func(ctx context.Context) { p.follow(ctx, req) })
	}
}

func (p *prefetcher) follow(ctx context.Context, req resolve.Requirement) {
	g, err := p.catalog.gem(ctx, req.Name)
	if err != nil {
		return
	}
	wanted, err := gemver.ParseRequirement(req.Constraint)
	if err != nil {
		return
	}
	if root := p.catalog.roots.byName[req.Name]; root != nil {
		wanted = wanted.And(root.requirement)
	}
	if candidate := p.catalog.likely(ctx, g, wanted); candidate >= 0 {
		next, _ := p.catalog.requirementsOf(ctx, g, candidate)
		p.start(next)
	}
}

// likely returns the candidate that a requirement would get on its own: the locked one, or else the newest
// usable one. It is -1 if there is none.
func (c *catalog) likely(ctx context.Context, g *gem, requirement gemver.Requirement) int {
	best := -1
	from, to := requirement.Bounds(len(g.groups), g.version)
	for i := to - 1; i >= from; i-- {
		candidate := &g.Candidates[i]
		if candidate.Excluded != "" || !requirement.Allows(g.version(i)) {
			continue
		}
		if g.groups[i][0].Locked() {
			return i
		}
		unaskedPrerelease := candidate.Prerelease && !requirement.Prerelease() && !g.Local
		if best >= 0 || unaskedPrerelease {
			continue
		}
		if g.Costly || c.unusableGroup(ctx, g, i) == "" {
			if best = i; len(c.kept[g.name]) == 0 {
				break
			}
		}
	}
	return best
}

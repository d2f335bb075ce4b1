package ruby

import (
	"context"
	"sync"

	"depsolve/internal/fault"
	"depsolve/internal/resolve"
	"depsolve/internal/version/gemver"
)

// prefetcher loads gems ahead of the solver. For each requirement it guesses the version that will
// be taken and goes on to that one's requirements alone, so that a level of the graph costs one round
// trip and old versions cost nothing. Its failures are dropped: the solver meets those that matter.
type prefetcher struct {
	catalog *catalog
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu   sync.Mutex
	seen map[resolve.Requirement]bool
}

func newPrefetcher(ctx context.Context, c *catalog) *prefetcher {
	ctx, cancel := context.WithCancel(ctx)
	return &prefetcher{catalog: c, ctx: ctx, cancel: cancel, seen: map[resolve.Requirement]bool{}}
}

func (p *prefetcher) start(requirements []resolve.Requirement) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, req := range requirements {
		if !p.seen[req] && p.ctx.Err() == nil {
			p.seen[req] = true
			p.running.Go(func() { _ = p.follow(req) })
		}
	}
}

func (p *prefetcher) follow(req resolve.Requirement) (err error) {
	defer fault.Recover(&err)
	g, err := p.catalog.gem(p.ctx, req.Name)
	if err != nil {
		return err
	}
	wanted, err := gemver.ParseRequirement(req.Constraint)
	if root := p.catalog.roots.byName[req.Name]; root != nil {
		wanted = wanted.And(root.requirement)
	}
	if candidate := p.catalog.likely(p.ctx, g, wanted); err == nil && candidate >= 0 {
		next, err := p.catalog.requirementsOf(p.ctx, g, candidate)
		p.start(next)
		return err
	}
	return err
}

// stop calls off what is still under way, and waits for it to end.
func (p *prefetcher) stop() {
	p.cancel()
	p.running.Wait()
}

// likely returns the candidate that a requirement would get on its own: the locked one, or else the newest usable one. It is -1 if there is none.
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
		if best >= 0 || candidate.Prerelease && !requirement.Prerelease() && !g.Local {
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

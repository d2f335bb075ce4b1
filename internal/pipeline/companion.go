package pipeline

import (
	"context"
	"fmt"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/paths"
)

// companion is one of the further locks that an open project's manifest declares.
type companion struct {
	ecosystem.Companion
	owner resolved
	// earlier has the owner and the companions that were dealt with before this one.
	earlier []resolved
}

// companionStep does a command's work on a companion. It returns nil if there is none to do.
type companionStep func(context.Context, companion) (*resolved, error)

// withCompanions returns the results, and after them what step makes of each of their companions.
func (w *Workspace) withCompanions(ctx context.Context, results []resolved, step companionStep) ([]resolved, error) {
	all := slices.Clone(results)
	for _, owner := range results {
		family := []resolved{owner}
		for _, declared := range owner.info.Companions {
			// A run on many projects comes to another manifest in its own turn.
			if declared.Manifest != owner.manifest && w.config.Batch[declared.Manifest] {
				continue
			}
			result, err := step(ctx, companion{declared, owner, family})
			if err != nil {
				return nil, fmt.Errorf("for %s: %w", paths.Short(w.env.Dir, declared.Lock), err)
			}
			if result != nil {
				result.follower = true
				family = append(family, *result)
			}
		}
		all = append(all, family[1:]...)
	}
	return all, nil
}

func (c companion) open(ctx context.Context) (*locked, error) {
	l, err := c.owner.openRelated(ctx, c.Manifest, c.Vars...)
	if err != nil || c.Leader == "" {
		return l, err
	}
	at := slices.IndexFunc(c.earlier, func(r resolved) bool { return r.native.path == c.Leader })
	l.locks.Leader, l.locks.SameTargets = c.earlier[max(at, 0)].graph, true
	return l, nil
}

func checkCompanion(ctx context.Context, c companion) (*resolved, error) {
	l, err := c.open(ctx)
	if err != nil {
		return nil, err
	}
	r, err := l.checkLock(ctx)
	return &r, err
}

func syncCompanion(plan Plan) companionStep {
	return func(ctx context.Context, c companion) (*resolved, error) {
		fetched := c.Installed && plan.Goal.fetchesPackages()
		updates := plan.Update.All || len(plan.Update.Names)+len(plan.Groups) > 0
		concerned := fetched || plan.Goal == GoalLock || updates || len(c.owner.changes()) > 0
		if !concerned {
			return nil, nil
		}
		l, err := c.open(ctx)
		if err != nil {
			return nil, err
		}
		results, err := resolveAll(ctx, []*locked{l}, c.planFor(l, plan))
		if err != nil {
			return nil, err
		}
		r := results[0]
		switch {
		case fetched && plan.Goal == GoalInstall:
			r, err = r.install(ctx, r.Project)
		case fetched:
			r, err = r.vendor(ctx)
		}
		return &r, err
	}
}

// planFor returns the part of the owner's plan that applies to the companion. A companion with a leader moves only
// by following it. Any other repeats the update for the named packages that it locks. A version that the update
// names, as in rack@3.1.8, is for the owner alone.
func (c companion) planFor(l *locked, plan Plan) Plan {
	own := Plan{Goal: plan.Goal, Frozen: c.owner.frozen, AllowSurplus: plan.AllowSurplus, KeepLocked: plan.KeepLocked}
	if c.Leader != "" || l.locks.Locked == nil {
		return own
	}
	own.Update, own.Direct, own.Strategy = plan.Update, plan.Direct, plan.Strategy
	own.Update.Names = nil
	index := l.index(l.locks.Locked)
	if updates, err := updatesFor([]*locked{c.owner.locked}, plan); err == nil && !plan.Update.All {
		own.Update.Names = slices.DeleteFunc(updates[0].Names, func(name string) bool {
			return index.Find(name) == nil
		})
	}
	return own
}

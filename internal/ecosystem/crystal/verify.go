package crystal

import (
	"context"
	"fmt"
	"slices"

	"depsolve/internal/install/shards"
	"depsolve/internal/model"
	"depsolve/internal/version/shardver"
)

// Verify implements ecosystem.Project. It leaves out the development shards if the run does, because
// `shards install --without-development` writes a lock without them, and a production build may
// have no access to their repositories.
func (p *Project) Verify(ctx context.Context, locks model.Locks) (model.Review, error) {
	w := p.newLockWalk(ctx, locks.Locked, nil)
	if slices.ContainsFunc(locks.Locked.Packages, w.needsReading) {
		w.installed = shards.ReadTree(p.Dir)
	}
	review, err := w.review(locks)
	passed := err == nil && len(review.Reasons)+len(review.Surplus) == 0
	if passed || w.installed == nil {
		return review, err
	}
	// An installed shard.yml may have been edited, which is no fault of the lock.
	again := p.newLockWalk(ctx, locks.Locked, nil)
	again.sources = p.Sources.AtHand()
	if second, err := again.review(locks); err == nil && len(second.Reasons) == 0 {
		return second, nil
	}
	return review, err
}

func (w *lockWalk) review(locks model.Locks) (model.Review, error) {
	defer w.stop()
	roots := w.wantedRoots()
	if err := w.walk(roots); err != nil {
		return model.Review{}, err
	}
	review := model.Review{Graph: w.asLocked(), Reasons: w.unmet, Notes: w.notes}
	// An entry that the walk did not reach may be needed by a requirement that it did not follow.
	followedAll := len(w.unmet) == 0 && len(roots) == len(w.roots)
	seen := map[string]bool{}
	for _, pkg := range locks.Locked.Packages {
		if _, reached := w.reached[pkg.Name]; seen[pkg.Name] {
			review.Reasons = append(review.Reasons, pkg.Name+" is locked twice")
		} else if !reached && followedAll {
			review.Surplus = append(review.Surplus,
				fmt.Sprintf("%s %s is locked, but nothing requires it", pkg.Name, shardver.Short(pkg.Version)))
		}
		seen[pkg.Name] = true
	}
	keepChecksums(review.Graph, locks.Locked)
	review.Reasons = slices.Compact(review.Reasons)
	return review, nil
}

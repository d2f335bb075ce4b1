package pipeline

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/lockfile"
	"depsolve/internal/model"
)

// CheckLocks fails, with the difference, if `lock` would change a lock that exists. It writes nothing.
func (w *Workspace) CheckLocks(ctx context.Context) ([]Outcome, error) {
	all, err := readLocks(w.projects)
	if err != nil {
		return nil, err
	}
	results := make([]resolved, len(all))
	for i, l := range all {
		if results[i], err = l.checkLock(ctx); err != nil {
			return nil, err
		}
	}
	if results, err = w.withCompanions(ctx, results, checkCompanion); err != nil {
		return nil, err
	}
	results, err = w.withFollowers(ctx, results, func(resolved) bool { return true }, (*locked).checkLock)
	return outcomesOf(ctx, results, nil, Plan{}), err
}

func (l *locked) checkLock(ctx context.Context) (resolved, error) {
	if err := l.requirePins(true); err != nil {
		return resolved{}, err
	}
	r, err := l.relock(ctx)
	if err != nil {
		// Without the network there is no new lock to show, but the old one may be plainly stale.
		if reasons := l.staleReasons(ctx); reasons != nil && fault.KindOf(err) == fault.KindOutside {
			return r, stale(l.lockName(), reasons)
		}
		return r, err
	}
	reasons, name := describe(r.changes()), lockfile.Name
	if l.native.exists {
		name = l.lockName()
		text, err := r.nextNative()
		if err != nil {
			return r, err
		}
		if text != nil && len(reasons) == 0 {
			reasons = lineDifference(l.native.text, text)
		}
	}
	if len(reasons) > 0 {
		return r, stale(name, append(l.staleReasons(ctx), reasons...))
	}
	// The lock needed solving, yet came out the same. Whatever made it need that would still stop a frozen run.
	if r.solved {
		if _, err := l.verify(ctx, false); err != nil {
			return r, err
		}
	}
	if recorded := l.recorded(); recorded != nil {
		if reasons := lineDifference(outline(recorded), outline(r.graph)); reasons != nil {
			return r, stale(lockfile.Name, reasons)
		}
	}
	return r, nil
}

// staleReasons returns what a frozen run has against the lock, as far as that can be found out.
func (l *locked) staleReasons(ctx context.Context) []string {
	review, _ := l.Verify(ctx, l.locks)
	return slices.Concat(review.Reasons, review.Surplus)
}

// outline renders what the manifest decides of g's section in depsolve.lock, apart from the pins.
func outline(g *model.Graph) []byte {
	roots := &model.Graph{Ecosystem: g.Ecosystem, Platforms: g.Platforms, Roots: g.Roots}
	return (&lockfile.File{Graphs: []*model.Graph{roots}}).Bytes()
}

// lineDifference lists the lines that only one text has. It returns nil only for equal texts.
func lineDifference(before, after []byte) []string {
	if bytes.Equal(before, after) {
		return nil
	}
	only := func(text, other []byte, verb string) (lines []string) {
		count := map[string]int{}
		for line := range strings.Lines(string(other)) {
			count[line]++
		}
		for line := range strings.Lines(string(text)) {
			count[line]--
			if count[line] < 0 && strings.TrimSpace(line) != "" {
				lines = append(lines, verb+strings.TrimPrefix(strings.TrimSpace(line), "- "))
			}
		}
		return lines
	}
	if lines := slices.Concat(only(before, after, "- "), only(after, before, "+ ")); len(lines) > 0 {
		return lines
	}
	return []string{"its lines would be laid out differently"}
}

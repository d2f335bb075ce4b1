package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

// explainWithdrawn adds the way out to an error about locked releases that are gone. Other errors pass through.
func (l *locked) explainWithdrawn(ctx context.Context, err error) error {
	gone, ok := errors.AsType[*model.Withdrawn](err)
	if !ok || l.locks.Locked == nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, trialTime)
	defer cancel()
	index := l.index(l.locks.Locked)
	explained := &model.Withdrawn{Releases: slices.Clone(gone.Releases)}
	var names []string
	for i, release := range gone.Releases {
		pkg := index.Find(release.Name)
		if pkg == nil {
			continue
		}
		names = append(names, pkg.Name)
		releases, _ := l.Releases(ctx, l.locks.Locked, pkg, false)
		if nearest := index.Nearest(pkg.Name, releases, l.info.Compare); nearest != "" {
			explained.Releases[i].Text += "; the nearest version that fits is " + nearest
		}
	}
	if len(names) == 0 {
		return err
	}
	_, _, own := fault.Details(err)
	return fault.Unmet("%w", explained).WithHint("%s", strings.TrimSpace(l.smallestUpdate(ctx, names)+"\n"+own))
}

// smallestUpdate words the narrowest update that moves all the packages off their locked releases.
func (l *locked) smallestUpdate(ctx context.Context, names []string) string {
	command := "depsolve update " + strings.Join(names, " ")
	before := l.locks.Locked.ByName()
	for _, bound := range []struct {
		level model.Level
		flag  string
	}{{model.Patch, " --patch"}, {model.Minor, " --minor"}, {model.Major, ""}} {
		req := l.request()
		req.Update = model.Update{Names: names, Level: bound.level}
		g := l.try(ctx, req)
		if g == nil {
			continue
		}
		after := g.ByName()
		var taken []string
		for _, name := range names {
			sameID := func(a, b *model.Package) bool { return a.ID() == b.ID() }
			if len(after[name]) > 0 && !slices.EqualFunc(before[name], after[name], sameID) {
				taken = append(taken, after[name][0].Version)
			}
		}
		if len(taken) == len(names) {
			return fmt.Sprintf("run `%s%s`, which takes %s", command, bound.flag, strings.Join(taken, " and "))
		}
	}
	return fmt.Sprintf("no other release fits the requirements; when one is published, run `%s`", command)
}

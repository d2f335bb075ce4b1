package pipeline

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/model"
	"depsolve/internal/par"
)

// releaseLookups bounds the goroutines that wait for an index. The sources bound the requests.
const releaseLookups = 64

// Outdated returns the locked packages that have a newer release, or only those named.
// The allowed version of each is the one that `update` would really choose.
func (w *Workspace) Outdated(ctx context.Context, names []string, groups graph.Groups) ([]*graph.Standing, error) {
	views, err := w.views(ctx)
	if err != nil {
		return nil, err
	}
	if err := w.requireGroups(groups.Only); err != nil {
		return nil, err
	}
	for _, name := range names {
		if _, err := having(views, name); err != nil {
			return nil, err
		}
	}
	var all []*graph.Standing
	for _, v := range views {
		if reasons := w.staleReasons(ctx, v.part); reasons != nil && !v.stale {
			w.warnStale(v.part, reasons)
		}
		standings, err := w.outdated(ctx, v, v.selected(names, groups))
		if err != nil {
			return nil, err
		}
		all = append(all, standings...)
	}
	return all, nil
}

func (v view) selected(names []string, groups graph.Groups) []string {
	var selected []string
	for _, listed := range v.List(groups) {
		named := func(name string) bool { pkg := v.Find(name); return pkg != nil && pkg.Name == listed.Name }
		if len(names) == 0 || slices.ContainsFunc(names, named) {
			selected = append(selected, listed.Name)
		}
	}
	return slices.Compact(selected)
}

func (w *Workspace) outdated(ctx context.Context, v view, names []string) ([]*graph.Standing, error) {
	if len(names) == 0 {
		return nil, nil
	}
	releases := make([][]model.Release, len(names))
	err := par.Range(ctx, len(names), releaseLookups, func(ctx context.Context, i int) (err error) {
		releases[i], err = v.project.Releases(ctx, v.Find(names[i]), false)
		return err
	})
	if err != nil {
		return nil, err
	}
	updated, err := w.updated(ctx, v)
	if err != nil {
		return nil, err
	}
	var standings []*graph.Standing
	for i, name := range names {
		s := v.Standing(name, releases[i], v.info.Compare)
		if s == nil || !s.Outdated() {
			continue
		}
		// Those that hold it back now may move too, so what counts is who still would.
		if after := updated.Standing(name, releases[i], v.info.Compare); after != nil {
			s.Allowed = after.Locked
			if s.Allowed == s.Newest {
				s.Holders, s.Unusable = []graph.Step{}, ""
			} else if len(after.Holders) > 0 {
				s.Holders = after.Holders
			}
		}
		if s.Allowed != s.Newest && s.Unusable == "" {
			s.Unusable = w.coolingFor(s)
		}
		standings = append(standings, s)
	}
	return standings, nil
}

// updated returns the graph that `update` would lock, or an empty one if it would fail.
func (w *Workspace) updated(ctx context.Context, v view) (*graph.Index, error) {
	req := w.request(v.part)
	req.Update.All, req.WhatIf = true, true
	g, err := v.project.Resolve(ctx, req)
	if err != nil {
		if fault.KindOf(err) != fault.KindNo {
			return nil, err
		}
		w.report.Warnf("an update would fail, so the allowed versions go by the locked requirements alone: %v", err)
		g = &model.Graph{}
	}
	return v.index(g), nil
}

// coolingFor says how long the cooldown still keeps the newest release out, if it does.
func (w *Workspace) coolingFor(s *graph.Standing) string {
	const day = 24 * time.Hour
	c := w.cooldown
	left := s.Published.AddDate(0, 0, c.Days).Sub(c.Now)
	if c.Days == 0 || left <= 0 || slices.Contains(c.Exempt, s.Name) || slices.Contains(c.Exempt, s.Name+"@"+s.Newest) {
		return ""
	}
	return fmt.Sprintf("is in its cooldown for %d more days", int(math.Ceil(float64(left)/float64(day))))
}

package perl

import (
	"context"
	"errors"
	"slices"

	"depsolve/internal/model"
	"depsolve/internal/resolve"
	"depsolve/internal/version/perlver"
	"depsolve/internal/web"
)

// lookAhead is how many older releases are fetched while one that the index does not list is tried.
const lookAhead = 4

// Package implements resolve.Source.
func (c *catalog) Package(_ context.Context, name string) (*resolve.Package, error) {
	d := c.dist(name)
	if d.view != nil {
		return d.view, nil
	}
	releases := d.ordered()
	d.view = &resolve.Package{
		Costly: true, Prereleases: resolve.Always, Origin: c.source.Origin(),
		Requirements: func(ctx context.Context, i int) ([]resolve.Requirement, error) {
			if d.depth == inHistory && !releases[i].described {
				for _, older := range releases[max(i-lookAhead, 0):i] {
					c.crawler.fetch(older.pkg, false)
				}
			}
			return c.requirements(ctx, releases[i])
		},
		Unusable: func(i int) string { return releases[i].unusable(c.core) },
	}
	for _, r := range releases {
		d.view.Candidates = append(d.view.Candidates, resolve.Candidate{Version: r.pkg.Version})
		d.view.Local = d.view.Local || r.pinned
	}
	// The index knows which release is the latest even where the numbers mislead (1.10 after 1.9).
	if newest := slices.Index(releases, d.newestIndexed()); newest >= 0 {
		d.view.Preference = []int{newest}
	}
	return d.view, nil
}

func (c *catalog) requirements(ctx context.Context, r *release) ([]resolve.Requirement, error) {
	if err := c.describe(ctx, r); err != nil {
		return nil, err
	}
	if revised, ok := c.revised[releaseID(&r.pkg)]; ok {
		if err := c.take(ctx, r, revised); err != nil {
			return nil, err
		}
	}
	var list []resolve.Requirement
	for i, d := range slices.Concat(r.pkg.Dependencies, r.optional) {
		req := requirement(d.Module, d.Constraint)
		if i >= len(r.pkg.Dependencies) {
			req.Key = optionalMark
		}
		if d.Module == perlName {
			continue
		}
		claimsOwnRequirement := r.locked && r.meets(d.Module, perlver.Range{})
		if claimsOwnRequirement && mayOnlyReopen(&r.pkg, d.Module) {
			c.disownIfReopened(ctx, d.Module)
		}
		if !r.meets(d.Module, rangeOf(d.Constraint)) && !slices.Contains(list, req) {
			list = append(list, req)
		}
	}
	return append(list, r.constraints...), nil
}

// widen looks further for the named distributions: first in the index, then in the history. It reports whether
// that brought any new release.
func (c *catalog) widen(ctx context.Context, names []string) (bool, error) {
	for _, to := range []depth{inIndex, inHistory} {
		var dists []*dist
		gained := 0
		for _, name := range names {
			if d := c.dist(name); d.depth < to && name != perlName {
				dists, gained = append(dists, d), gained-len(d.releases)
				if to == inHistory {
					c.crawler.histories(d.asked)
				}
			}
		}
		for _, d := range dists {
			if err := c.deepen(ctx, d, to); errors.Is(err, web.ErrOffline) && to == inHistory {
				c.historyOffline = true
			} else if err != nil {
				return false, err
			}
			gained += len(d.releases)
		}
		if gained > 0 {
			return true, nil
		}
	}
	return false, nil
}

func (c *catalog) deepen(ctx context.Context, d *dist, to depth) error {
	d.depth = to
	for _, module := range d.asked {
		if _, pinned := c.pins[module]; !pinned {
			if err := c.look(ctx, module, to); err != nil {
				return err
			}
		}
	}
	return nil
}

// forced returns the release that NAME@VERSION means, where NAME is a distribution or a module.
func (c *catalog) forced(ctx context.Context, pin model.Pin) (model.Pin, error) {
	module := mainModule(pin.Name)
	d := c.dists[pin.Name]
	if d != nil && len(d.releases) > 0 && d.releases[0].described {
		module = leadModule(&d.releases[0].pkg)
	}
	if err := c.look(ctx, module, inHistory); err != nil {
		return pin, err
	}
	if c.dists[pin.Name] != nil {
		return pin, nil
	}
	homes := slices.Concat(c.homes[module], c.formerHomes[module])
	for _, d := range homes {
		for _, r := range slices.Backward(d.ordered()) {
			if version, ok := r.modules[module]; ok && compareVersions(version, pin.Version) == 0 {
				return model.Pin{Name: d.name, Version: r.pkg.Version}, nil
			}
		}
	}
	if len(homes) > 0 {
		pin.Name = homes[0].name
	}
	return pin, nil
}

// leadModule returns the module by which a distribution's other releases are best found: the one that it is named
// for, or else the one with the shortest name, preferring those that have the release's own version.
func leadModule(pkg *model.Package) string {
	lead, best := mainModule(pkg.Name), -1
	if _, ok := provided(pkg, lead); ok {
		return lead
	}
	for _, m := range pkg.Provides {
		score := 1000 - min(len(m.Name), 999)
		if compareVersions(m.Version, pkg.Version) == 0 {
			score += 1000
		}
		if score > best {
			lead, best = m.Name, score
		}
	}
	return lead
}

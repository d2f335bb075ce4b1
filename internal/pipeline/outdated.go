package pipeline

import (
	"cmp"
	"context"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/phrase"
)

// releaseLookups bounds the goroutines that wait for an index. The sources bound the requests.
const releaseLookups = 64

// OutdatedQuery says which packages Outdated looks at, and how.
type OutdatedQuery struct {
	Names  []string // empty for all
	Groups graph.Groups
	// Prereleases counts prereleases like any other release.
	Prereleases bool
	// Commits also lists a package at a commit that is not the tip of its branch, even if it has no newer release.
	Commits bool
	// WithDependencies is that of the update by which the allowed versions are found.
	WithDependencies bool
	// RefuseStale fails, where the default is to warn, if a lock does not meet its manifest.
	RefuseStale bool
	// Changelogs asks for a link in each row.
	Changelogs bool
}

// Outdated returns the locked packages that have a newer release.
// The allowed version of each is the one that `update` would really choose.
func (w *Workspace) Outdated(ctx context.Context, query OutdatedQuery) ([]*graph.Versions, error) {
	views, err := w.views(ctx)
	if err != nil {
		return nil, err
	}
	if err := w.requireGroups(views, query.Groups.Only); err != nil {
		return nil, err
	}
	for _, name := range query.Names {
		if _, err := having(views, name); err != nil {
			return nil, err
		}
	}
	var all []*graph.Versions
	for _, v := range views {
		if query.RefuseStale {
			if _, err := v.verify(ctx, true); err != nil {
				return nil, err
			}
		} else if reasons := v.staleReasons(ctx); reasons != nil && !v.warnedStale {
			v.warnStale(reasons)
		}
		rows, err := v.outdated(ctx, v.selected(query.Names, query.Groups), query)
		if err != nil {
			return nil, err
		}
		if query.Changelogs {
			v.linkNewest(ctx, rows)
		}
		all = append(all, rows...)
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

// outdated returns a row for each of the named packages that has a newer release.
func (v view) outdated(ctx context.Context, names []string, query OutdatedQuery) ([]*graph.Versions, error) {
	if len(names) == 0 {
		return nil, nil
	}
	releases, behind := make([][]model.Release, len(names)), make([]bool, len(names))
	err := par.Range(ctx, len(names), releaseLookups, func(ctx context.Context, i int) (err error) {
		releases[i], err = v.Releases(ctx, v.graph, v.Find(names[i]), false)
		for j := range releases[i] {
			releases[i][j].Prerelease = releases[i][j].Prerelease && !query.Prereleases
		}
		if reader, ok := v.Project.(ecosystem.BranchReader); ok && query.Commits && err == nil {
			behind[i], err = reader.Behind(ctx, v.graph, v.Find(names[i]))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	leader, err := v.leaderGraph(ctx)
	if err != nil {
		return nil, err
	}
	leaders := v.index(cmp.Or(leader, &model.Graph{}))
	updated, err := v.updated(ctx, query, leader)
	if err != nil {
		return nil, err
	}
	var rows []*graph.Versions
	for i, name := range names {
		if behind[i] && len(releases[i]) == 0 {
			releases[i] = []model.Release{{Version: v.Find(name).Version}}
		}
		s := v.Versions(name, releases[i], v.info.Compare)
		if s == nil || !s.Outdated() && !behind[i] {
			continue
		}
		// The packages that hold it back now may move too, so the answer comes from the updated graph.
		if after := updated.Versions(name, releases[i], v.info.Compare); after != nil {
			s.Allowed = after.Locked
			if s.Allowed == s.Newest {
				s.Holders, s.Unusable = []graph.Step{}, ""
			} else if len(after.Holders) > 0 {
				s.Holders = after.Holders
			}
		}
		if s.Allowed != s.Newest && s.Unusable == "" {
			s.Unusable = cooldownLeft(v.settings.Cooldown, s)
		}
		unexplained := s.Allowed != s.Newest && s.Unusable == "" && len(s.Holders) == 0
		if pkg := leaders.Find(name); unexplained && pkg != nil && pkg.Version == s.Allowed {
			s.Unusable = "is not in the lock that this one follows"
		}
		rows = append(rows, s)
	}
	return rows, nil
}

// updated returns the graph that `update` would lock, or an empty one if it would fail.
func (v view) updated(ctx context.Context, query OutdatedQuery, leader *model.Graph) (*graph.Index, error) {
	req := v.request()
	req.Update = model.Update{All: true, WithDependencies: query.WithDependencies, Prereleases: query.Prereleases}
	req.Trial, req.Leader = true, leader
	resolution, err := v.Solve(ctx, req)
	switch {
	case resolution.Conflict != nil:
		err = resolution.Conflict
	case err == nil:
		return v.index(resolution.Graph), nil
	case fault.KindOf(err) != fault.KindUnmet:
		return nil, err
	}
	v.env.Report.Warnf("an update would fail, so the allowed versions are estimated from the lock alone: %v", err)
	return v.index(&model.Graph{}), nil
}

// cooldownLeft says how long the cooldown still keeps the newest release out, if it does.
func cooldownLeft(c model.Cooldown, s *graph.Versions) string {
	left := s.Published.AddDate(0, 0, c.Days).Sub(c.Now)
	exempt := slices.Contains(c.Exempt, s.Name) || slices.Contains(c.Exempt, s.Name+"@"+s.Newest)
	if c.Days == 0 || left <= 0 || exempt {
		return ""
	}
	return phrase.Cooldown(left)
}

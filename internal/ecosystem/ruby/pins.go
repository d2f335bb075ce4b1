package ruby

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

func (r *resolution) lockedGraphs() []*model.Graph {
	if r.req.Theirs != nil {
		return []*model.Graph{r.locked, r.req.Theirs}
	}
	return []*model.Graph{r.locked}
}

// selectSources decides which git sources stay at their locked commits. It reads the other git sources and the
// path sources, and then works out which locked variants are still valid.
func (r *resolution) selectSources(ctx context.Context) error {
	r.pinLeaderRevisions()
	for _, g := range r.lockedGraphs() {
		for _, source := range lockedSources(g) {
			if source.Kind == model.SourceGit && !r.unlocks(g, source) {
				r.pinRevision(source)
			}
		}
	}
	r.selection = r.sources.Select(ctx, r.revisions)
	if r.settings.KeepSources && r.lockIsCurrent && !r.req.Update.All {
		r.selection.KeepSources(r.locked.Packages)
	}

	var reread []model.Source
	var reading errgroup.Group
	for _, source := range r.sources.All() {
		_, inPlace := r.sources.Local(source)
		if inPlace || source.Kind == model.SourceGit && r.revisionOf(source) == "" {
			reread = append(reread, source)
			reading.Go(func() (err error) {
				defer fault.Recover(&err)
				_, _, _ = r.selection.Contents(source) // a failure is met again below, in a fixed order
				return nil
			})
		}
	}
	if err := reading.Wait(); err != nil {
		return err
	}
	claimed := map[string]bool{}
	for _, source := range reread {
		_, variants, err := r.selection.Contents(source)
		if err != nil {
			return err
		}
		for name := range variants {
			claimed[name] = r.roots.byName[name] == nil
		}
	}

	r.keepLocked(reread, claimed)
	return nil
}

// keepLocked keeps the locked variants, except those of the sources that were read anew and the names that
// those now claim.
func (r *resolution) keepLocked(reread []model.Source, claimed map[string]bool) {
	r.kept, r.anchored = specSet{}, map[string]bool{}
	for _, g := range r.lockedGraphs() {
		all := specSet(g.ByName())
		r.anchor(all)
		for i := range g.Packages {
			pkg := &g.Packages[i]
			sourceChanged := r.among(reread, pkg.Source) || pkg.Source.Revision != r.revisionOf(pkg.Source)
			sourceLost := claimed[pkg.Name] || !r.fromRightSource(pkg)
			// A dependency that the lock itself contradicts may have been misspelled in it.
			d, unmet := r.unmet(all, pkg)
			contradicted := unmet && len(all[d.Name]) > 0
			if !sourceChanged && !sourceLost && !contradicted {
				r.kept[pkg.Name] = append(r.kept[pkg.Name], pkg)
			}
		}
	}
}

// anchor fills in r.anchored and r.displaced from a lock.
func (r *resolution) anchor(locked specSet) {
	seen := map[string]bool{}
	var queue []string
	for _, root := range r.roots.list {
		seen[root.name] = true
		switch variants := locked[root.name]; {
		case len(variants) == 0: // It is new.
		case !r.rootMet(root, variants, r.platforms.list):
			r.displaced = append(r.displaced, root.name)
		case r.fromRightSource(variants[0]):
			queue = append(queue, root.name)
		}
	}
	for i := 0; i < len(queue); i++ {
		r.anchored[queue[i]] = true
		for _, pkg := range locked[queue[i]] {
			for _, d := range pkg.Dependencies {
				if !seen[d.Name] {
					seen[d.Name], queue = true, append(queue, d.Name)
				}
			}
		}
	}
}

// holds reports whether a gem's locked variants are among its candidates.
func (r *resolution) holds(name string) bool {
	return r.anchored[name] && !r.updating(name)
}

// unlocks reports whether a git source must move to where its ref is now: one of its gems is named in the
// update or no longer meets the Gemfile, or all of them are being updated.
func (r *resolution) unlocks(g *model.Graph, source model.Source) bool {
	allFreed := len(r.req.Update.Dependencies) > 0 && !slices.Contains(g.IdleSources, source)
	for i := range g.Packages {
		pkg := &g.Packages[i]
		if pkg.Source != source {
			continue
		}
		root := r.roots.byName[pkg.Name]
		excluded := root != nil && !r.rootMet(root, []*model.Package{pkg}, r.platforms.list)
		if excluded || slices.Contains(r.req.Update.Names, pkg.Name) {
			return true
		}
		allFreed = allFreed && r.updating(pkg.Name)
	}
	return r.req.Update.All || allFreed
}

// pinLeaderRevisions takes the leader's commit of each git source that this Gemfile names alike.
func (r *resolution) pinLeaderRevisions() {
	if r.req.Leader == nil {
		return
	}
	for _, source := range lockedSources(r.req.Leader) {
		if source.Kind == model.SourceGit && r.among(r.sources.All(), source) {
			r.pinRevision(source)
		}
	}
}

func (r *resolution) pinRevision(source model.Source) {
	switch ours := r.revisionOf(source); ours {
	case "":
		r.revisions = append(r.revisions, source)
	case source.Revision:
	default:
		if r.req.Theirs != nil {
			r.warnf("the two sides of the merge lock %s to different commits: keeping %.12s, and not %.12s",
				source.Location, ours, source.Revision)
		}
	}
}

func (r *resolution) revisionOf(source model.Source) string {
	for _, pinned := range r.revisions {
		if r.sources.Same(pinned, source) {
			return pinned.Revision
		}
	}
	return ""
}

// addIdleSources lists the Gemfile's sources that none of g's packages comes from, as Bundler does.
func (r *resolution) addIdleSources(g *model.Graph) error {
	used := lockedSources(g)
	for _, source := range r.sources.All() {
		if r.among(used, source) {
			continue
		}
		if source.Revision = r.revisionOf(source); source.Kind == model.SourceGit {
			if _, inPlace := r.sources.Local(source); inPlace || source.Revision == "" {
				var err error
				if source, _, err = r.selection.Contents(source); err != nil {
					return err
				}
			}
		}
		g.IdleSources = append(g.IdleSources, source)
	}
	return nil
}

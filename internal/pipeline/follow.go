package pipeline

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/paths"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/settings"
	"depsolve/internal/textfile"
)

// Solve is the ecosystem's, except that a project which follows another takes its leader's versions where it can.
func (p *project) Solve(ctx context.Context, req model.Request) (_ model.Resolution, err error) {
	defer p.env.Report.Busy(progress.Activity{Verb: "Solving", Item: filepath.Base(p.manifest)})()
	// A repair starts from the lock as it is: a follower may leave its leader for the sake of a fix.
	if req.Repair != nil {
		return p.Project.Solve(ctx, req)
	}
	if req.Leader == nil {
		if req.Leader, err = p.leaderGraph(ctx); err != nil {
			return model.Resolution{}, err
		}
	}
	first, err := p.Project.Solve(ctx, req)
	if err != nil || first.Graph == nil || req.Leader == nil || !p.mayDriftNeedlessly(first.Graph, req.Leader) {
		return first, err
	}
	// The first answer kept the locked versions without asking any index, and some of them differ from the leader's.
	// Only solving again, with the leader's versions first, shows which of those differences are needed.
	req.Locks = model.Locks{Locked: first.Graph, Leader: req.Leader, Drifted: true, SameTargets: req.SameTargets}
	req.Update = model.Update{}
	second, err := p.Project.Solve(ctx, req)
	second.Notes = slices.Concat(first.Notes, second.Notes)
	if second.Graph != nil && !req.Trial {
		p.noteStrayPins(&second.Notes, req.Force, req.Leader)
	}
	return second, err
}

// noteStrayPins warns of the versions that were asked of a follower and that its leader does not have.
func (p *project) noteStrayPins(notes *model.Notes, pins []model.Pin, leader *model.Graph) {
	for _, pin := range pins {
		if theirs := p.index(leader).Find(pin.Name); theirs != nil && p.info.Compare(theirs.Version, pin.Version) != 0 {
			notes.Warnf("%s follows a lock that has %s %s, so `depsolve lock` will go back to that version if it can; "+
				"to keep %s, update the lock that it follows", p.shownName(), theirs.Name, theirs.Version, pin.Version)
		}
	}
}

// leaderRule returns the setting by which p follows another manifest, if it does.
func (p *project) leaderRule() (rule settings.Follow, follows bool, _ error) {
	layout := p.settings.Layout
	rule, follows = layout.LeaderOf(p.manifest)
	if !follows {
		return rule, false, nil
	}
	refuse := func(format string, args ...any) *fault.Error {
		return fault.Input(format, args...).At(rule.File, rule.Line)
	}
	if _, ok := p.ecosystem.(ecosystem.Matrix); !ok {
		return rule, false, refuse("%s cannot follow another manifest", p.shownName()).
			WithHint("narrow the pattern, so that it matches no %s manifest", p.name())
	}
	if !textfile.IsFile(rule.Leader) {
		leader := paths.Short(p.env.Dir, rule.Leader)
		return rule, false, refuse("there is no %s for %s to follow", leader, p.shownName()).
			WithHint("name the manifest to follow by its path from this file's folder")
	}
	seen := map[string]bool{p.manifest: true}
	for next, more := rule, true; more; next, more = layout.LeaderOf(next.Leader) {
		if seen[next.Leader] {
			return rule, false, refuse("%s is in a cycle of followers", paths.Short(p.env.Dir, next.Leader)).
				WithHint("remove one of the cycle's lines under `follows`")
		}
		seen[next.Leader] = true
	}
	return rule, true, nil
}

// shownName is the manifest's path as the user would type it.
func (p *project) shownName() string { return paths.Short(p.env.Dir, p.manifest) }

// leaderGraph returns the lock of the manifest that p follows. It is nil if there is no such manifest, or no lock yet.
func (p *project) leaderGraph(ctx context.Context) (*model.Graph, error) {
	rule, follows, err := p.leaderRule()
	if !follows {
		return nil, err
	}
	if p.config.Leader != nil {
		return p.config.Leader, nil
	}
	leader, err := p.openRelated(ctx, rule.Leader)
	if err != nil {
		return nil, err
	}
	if leader.locks.Locked == nil {
		p.env.Report.Warnf("%s follows %s, which has no lock yet", p.shownName(), leader.shownName())
	}
	return leader.locks.Locked, leader.refuseMarkers()
}

// openRelated opens another manifest of p's ecosystem, as a run on it with these further variables would,
// and reads its locks.
func (p *project) openRelated(ctx context.Context, manifest string, vars ...string) (*locked, error) {
	matrix, _ := p.ecosystem.(ecosystem.Matrix)
	scope := proc.Scope{Dir: p.env.Dir, Vars: matrix.Select(p.env.Vars, manifest).With(vars...)}
	e := p.env.With(scope, p.env.Report)
	at := p.location
	at.manifest = manifest
	related, err := openProject(ctx, e, at, p.options, p.config)
	if err != nil {
		return nil, err
	}
	return related.readLocks(nil)
}

// followers returns the manifests that follow p's, except those that have a turn of their own in a batch.
func (p *project) followers() (manifests []string) {
	matrix, ok := p.ecosystem.(ecosystem.Matrix)
	if !ok {
		return nil
	}
	usual := map[string]string{} // by folder
	for _, rule := range p.settings.Layout.Follows {
		if rule.Leader != p.manifest {
			continue
		}
		matches := rule.Expand()
		if len(matches) == 0 {
			p.env.Report.Warnf("%s:%d: nothing matches %s", paths.Short(p.env.Dir, rule.File), rule.Line, rule.Pattern)
		}
		for _, path := range matches {
			if p.config.Batch[path] {
				continue
			}
			dir := filepath.Dir(path)
			if _, known := usual[dir]; !known {
				usual[dir], _ = p.ecosystem.Find(dir)
			}
			isManifest := path == usual[dir] || matrix.LooksLikeManifest(filepath.Base(path)) && textfile.IsFile(path)
			if winner, _ := p.settings.Layout.LeaderOf(path); isManifest && winner == rule {
				manifests = append(manifests, path)
			}
		}
	}
	return manifests
}

// withFollowers returns the leaders, and after them what step makes of each project that follows one, directly or not.
func (w *Workspace) withFollowers(
	ctx context.Context, leaders []resolved, wanted func(resolved) bool,
	step func(*locked, context.Context) (resolved, error),
) ([]resolved, error) {
	all := slices.Clone(leaders)
	for i := 0; i < len(all); i++ {
		leader := all[i]
		if len(leader.settings.Layout.Follows) == 0 || !wanted(leader) {
			continue
		}
		manifests := leader.followers()
		results := make([]resolved, len(manifests))
		err := par.Range(ctx, len(manifests), 2*proc.CPUs(), func(ctx context.Context, n int) (err error) {
			if results[n], err = leader.lead(ctx, manifests[n], step); err != nil {
				follower := paths.Short(w.env.Dir, manifests[n])
				return fmt.Errorf("%s, which follows %s: %w", follower, leader.shownName(), err)
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		all = append(all, results...)
	}
	return all, nil
}

// lead opens a manifest that follows r, and runs step on it with r's graph as the leader.
func (r resolved) lead(
	ctx context.Context, manifest string, step func(*locked, context.Context) (resolved, error),
) (resolved, error) {
	follower, err := r.openRelated(ctx, manifest)
	if err != nil {
		return resolved{}, err
	}
	if _, _, err := follower.leaderRule(); err != nil {
		return resolved{}, err
	}
	follower.locks.Leader = r.graph
	result, err := step(follower, ctx)
	result.follower = true
	return result, err
}

package pipeline

import (
	"cmp"
	"context"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/install"
	"depsolve/internal/model"
)

// Goal is how far a Sync goes once it has resolved.
type Goal int

// The goals.
const (
	GoalLock    Goal = iota // write the locks
	GoalInstall             // install, then write the locks
	GoalVendor              // fill vendor/cache, then write the locks
	GoalPreview             // write nothing
)

func (g Goal) fetchesPackages() bool { return g == GoalInstall || g == GoalVendor }

// Plan says what a Sync is to do.
type Plan struct {
	Goal Goal
	// Frozen refuses to change a lock. An ecosystem's own settings can ask for that too,
	// but not of `lock`, which is the remedy that a frozen run names.
	Frozen bool
	// AllowSurplus lets a frozen run pass over locked packages that nothing requires.
	AllowSurplus bool
	Update       model.Update // its names may be modules, and of any ecosystem
	Groups       []string     // updates what the manifests declare in these groups
	Direct       bool         // narrows Update.All to what the manifests declare
	Strategy     model.Strategy
	KeepLocked   bool              // as in model.Request
	FindMovable  bool              // fills in Outcome.Movable
	Reinstall    install.Reinstall // its names are like those of Update
	// Versions says where some of Update.Names are to go.
	Versions []model.Pin
	// Changelogs asks for a link with each package that is raised.
	Changelogs bool
}

// resolved is a project with the graph that it should have.
type resolved struct {
	*locked
	graph   *model.Graph
	frozen  bool // the graph is the lock, which may not change
	solved  bool // versions were chosen in this run
	tree    *install.Plan
	movable []graph.Change
	// follower says that the run was not asked for this project, but for one that it follows.
	follower bool

	reinstall install.Reinstall
}

// Sync brings the locks, and then what the goal names, in line with the manifests.
// If it fails, the locks are as they were.
func (w *Workspace) Sync(ctx context.Context, plan Plan) ([]Outcome, error) {
	installers := startInstallers(ctx, w.projects, plan.Goal)
	all, err := readLocks(w.projects)
	if err != nil {
		return nil, err
	}
	return w.sync(ctx, all, installers, plan)
}

// InstallWithoutLocking installs what an update leads to, and leaves the locks as they are.
// The outcomes have the changes that the locks would have needed.
func (w *Workspace) InstallWithoutLocking(ctx context.Context, plan Plan) ([]Outcome, error) {
	all, err := readLocks(w.projects)
	if err != nil {
		return nil, err
	}
	plan.Goal = GoalPreview
	results, err := resolveAll(ctx, all, plan)
	if err != nil {
		return nil, err
	}
	outcomes := make([]Outcome, len(results))
	for i, r := range results {
		if r, err = r.install(ctx, r.Project); err != nil {
			return nil, err
		}
		outcomes[i] = r.outcome(nil)
	}
	return outcomes, nil
}

// startInstallers lets each project begin to look at its installed tree while the locks are read.
func startInstallers(ctx context.Context, projects []*project, goal Goal) []install.Installer {
	installers := make([]install.Installer, len(projects))
	for i, p := range projects {
		installers[i] = p.Project
		if early, ok := p.Project.(ecosystem.EarlyStarter); ok && goal == GoalInstall {
			installers[i] = early.StartInstaller(ctx)
		}
	}
	return installers
}

func (w *Workspace) sync(
	ctx context.Context, all []*locked, installers []install.Installer, plan Plan,
) ([]Outcome, error) {
	results, err := resolveAll(ctx, all, plan)
	if err == nil {
		err = chooseReinstalls(results, plan.Reinstall)
	}
	if err != nil {
		return nil, err
	}
	for i, r := range results {
		switch plan.Goal {
		case GoalInstall:
			results[i], err = r.install(ctx, installers[i])
		case GoalVendor:
			results[i], err = r.vendor(ctx)
		}
		if err != nil {
			return nil, err
		}
	}
	if results, err = w.withCompanions(ctx, results, syncCompanion(plan)); err != nil {
		return nil, err
	}
	// An install that moves nothing leaves the followers unopened, so that they cost it no time.
	leads := func(r resolved) bool {
		return !r.frozen && (plan.Goal == GoalLock || r.follower || len(r.changes()) > 0)
	}
	if results, err = w.withFollowers(ctx, results, leads, (*locked).relock); err != nil {
		return nil, err
	}
	var written []string
	if plan.Goal != GoalPreview {
		if written, err = w.writeLocks(ctx, results, plan.Goal); err != nil {
			return nil, err
		}
	}
	return outcomesOf(ctx, results, written, plan), nil
}

// requestsFor returns what to ask of each project. It refuses an impossible plan before any source is asked.
func requestsFor(all []*locked, plan Plan) ([]model.Request, error) {
	updates, err := updatesFor(all, plan)
	if err != nil {
		return nil, err
	}
	requests := make([]model.Request, len(all))
	for i, l := range all {
		requests[i] = l.request()
		requests[i].Installing = plan.Goal == GoalInstall
		requests[i].Update, requests[i].Strategy, requests[i].KeepLocked = updates[i], plan.Strategy, plan.KeepLocked
		requests[i].Force = l.pinsOf(plan.Versions, len(all) == 1)
		if l.frozenUnder(plan) && requests[i].Moves() {
			return nil, fault.Unmet("%s may not change, because this run is frozen", l.lockName()).
				WithHint("leave out --frozen and --deployment, or unset the frozen or deployment setting")
		}
	}
	return requests, nil
}

func resolveAll(ctx context.Context, all []*locked, plan Plan) ([]resolved, error) {
	requests, err := requestsFor(all, plan)
	if err != nil {
		return nil, err
	}
	results := make([]resolved, len(all))
	for i, l := range all {
		if l.frozenUnder(plan) {
			results[i], err = l.verify(ctx, plan.AllowSurplus)
		} else {
			l.explainPins()
			results[i], err = l.solve(ctx, requests[i])
			if err == nil && plan.FindMovable && len(plan.Update.Names) > 0 {
				results[i].movable = results[i].movableDependencies(ctx, requests[i])
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return results, nil
}

func (p *project) frozenUnder(plan Plan) bool {
	frozenBySettings := p.info.Frozen && plan.Goal.fetchesPackages()
	return plan.Frozen || p.options.Deployment || frozenBySettings
}

// verify returns the lock as the resolution, or fails if it would have to change.
func (l *locked) verify(ctx context.Context, allowSurplus bool) (resolved, error) {
	if err := l.requirePins(l.settings.StrictLocks); err != nil {
		return resolved{}, err
	}
	review, err := l.Verify(ctx, l.locks)
	if err != nil {
		return resolved{}, l.explainWithdrawn(ctx, err)
	}
	reasons := review.Reasons
	if !allowSurplus {
		reasons = slices.Concat(reasons, review.Surplus)
	}
	if len(reasons) > 0 {
		return resolved{}, stale(l.lockName(), reasons).WithHint("%s", cmp.Or(review.Hint, relockHint))
	}
	l.show(review.Notes)
	return resolved{locked: l, graph: review.Graph, frozen: true}, nil
}

// solve is for a request whose result is meant to be used. A conflict becomes an error with its remedies.
func (l *locked) solve(ctx context.Context, req model.Request) (resolved, error) {
	resolution, err := l.Solve(ctx, req)
	l.show(resolution.Notes)
	if err != nil {
		return resolved{}, l.explainWithdrawn(ctx, err)
	}
	if resolution.Conflict != nil {
		return resolved{}, l.explainConflict(ctx, req, resolution.Conflict)
	}
	return resolved{locked: l, graph: resolution.Graph, solved: resolution.Solved}, nil
}

func (l *locked) relock(ctx context.Context) (resolved, error) { return l.solve(ctx, l.request()) }

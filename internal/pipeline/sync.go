package pipeline

import (
	"context"
	"errors"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/install"
	"depsolve/internal/lockfile"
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

// Plan says what a Sync is to do.
type Plan struct {
	Goal Goal
	// Frozen refuses to change a lock. An ecosystem's own settings can ask for that too,
	// but not of `lock`, which is the remedy that a frozen run names.
	Frozen   bool
	Update   model.Update // its names may be modules, and of any ecosystem
	Groups   []string     // updates what the manifests declare in these groups
	Direct   bool         // narrows Update.All to what the manifests declare
	Strategy model.Strategy
}

// Outcome is what a Sync did for one ecosystem.
type Outcome struct {
	Ecosystem string
	Lock      string // the lock's name
	Graph     *model.Graph
	Fresh     bool // there was no lock
	Changes   []graph.Change
	Written   []string      // the names of the locks that were written
	Tree      *install.Plan // nil unless it installed or vendored
}

// Sync brings the locks, and then what the goal names, in line with the manifests.
// If it fails, the locks are as they were.
func (w *Workspace) Sync(ctx context.Context, plan Plan) ([]Outcome, error) {
	for _, p := range w.parts {
		if early, ok := p.project.(ecosystem.EarlyStarter); ok && plan.Goal == GoalInstall {
			early.ExpectInstall(ctx)
		}
	}
	if err := w.readLocks(); err != nil {
		return nil, err
	}
	requests, err := w.requests(plan)
	if err != nil {
		return nil, err
	}
	for i, p := range w.parts {
		if err := w.resolve(ctx, p, requests[i]); err != nil {
			return nil, err
		}
	}
	outcomes := make([]Outcome, len(w.parts))
	for i, p := range w.parts {
		if outcomes[i].Tree, err = w.fill(ctx, p, requests[i], plan.Goal); err != nil {
			return nil, err
		}
	}
	var written []pending
	if plan.Goal != GoalPreview {
		if written, err = w.writeLocks(ctx, requests, plan.Goal); err != nil {
			return nil, err
		}
	}
	for i, p := range w.parts {
		outcomes[i].describe(p, written)
	}
	return outcomes, nil
}

func (o *Outcome) describe(p *part, written []pending) {
	o.Ecosystem, o.Lock, o.Graph = p.name(), p.lockName(), p.graph
	o.Fresh = p.pins.locked == nil
	o.Changes = p.changes()
	for _, file := range written {
		if file.lock == &p.native || p.record != nil && file.lock == &p.record.lockText {
			o.Written = append(o.Written, file.lock.name())
		}
	}
}

func (p *part) changes() []graph.Change {
	before := p.pins.locked
	if before == nil {
		before = &model.Graph{Ecosystem: p.name(), Platforms: p.graph.Platforms}
	}
	return graph.Diff(before, p.graph, p.info.Compare)
}

// lockName names the lock that a user of the native tool would look at.
func (p *part) lockName() string {
	if p.native.path == "" {
		return lockfile.Name
	}
	return p.native.name()
}

func describe(changes []graph.Change) []string {
	lines := make([]string, len(changes))
	for i, change := range changes {
		lines[i] = change.String()
	}
	return lines
}

func (w *Workspace) request(p *part) model.Request {
	req := model.Request{Locked: p.pins.locked, Theirs: p.pins.theirs, Cooldown: w.cooldown}
	if recorded := p.recorded(); recorded != nil {
		req.FormerRoots = recorded.Roots
	}
	return req
}

func (w *Workspace) requests(plan Plan) ([]model.Request, error) {
	updates, err := w.updates(plan)
	if err != nil {
		return nil, err
	}
	requests := make([]model.Request, len(w.parts))
	for i, p := range w.parts {
		req := w.request(p)
		req.Update, req.Strategy = updates[i], plan.Strategy
		moves := req.Update.All || len(req.Update.Names) > 0 || req.Strategy != model.Newest
		req.Frozen = plan.Frozen || w.config.Options.Deployment || p.info.Frozen && (plan.Goal == GoalInstall || plan.Goal == GoalVendor)
		if req.Frozen && moves {
			return nil, fault.No("%s may not change, because this run is frozen", p.lockName()).
				WithHint("leave out --frozen and --deployment, or unset the frozen or deployment setting")
		}
		requests[i] = req
	}
	return requests, nil
}

func (w *Workspace) resolve(ctx context.Context, p *part, req model.Request) (err error) {
	if req.Frozen {
		if err := p.requireOneTruth(); err != nil {
			return err
		}
	} else {
		w.explainPins(p)
	}
	if p.graph, err = p.project.Resolve(ctx, req); err != nil {
		return p.suggest(ctx, req, err)
	}
	return nil
}

// requireOneTruth fails unless the locks give one set of pins as they stand.
func (p *part) requireOneTruth() error {
	if err := p.refuseMarkers(); err != nil {
		return err
	}
	if p.pins.locked == nil {
		return p.noLock()
	}
	if len(p.pins.disagreement) > 0 {
		reasons := append([]string{"it disagrees with " + p.lockName() + ", which has these changes:"}, p.pins.disagreement...)
		return stale(lockfile.Name, reasons)
	}
	if reasons := flaws(p.recorded()); reasons != nil {
		return stale(lockfile.Name, reasons)
	}
	return nil
}

func (p *part) noLock() error {
	return fault.No("there is no %s", p.lockName()).At(p.manifest, 0).WithHint("run `depsolve lock`, and commit the result")
}

func stale(name string, reasons []string) error {
	return fault.No("%w", &model.Stale{Lock: name, Reasons: reasons}).
		WithHint("run `depsolve lock`, and commit the result")
}

// explainPins says where the pins come from, when that is not simply the native lock.
func (w *Workspace) explainPins(p *part) {
	switch {
	case p.native.merge != nil:
		w.report.Notef("Repairing the merge conflict in %s, with both sides as preferences", p.native.name())
	case p.pins.theirs != nil:
		w.report.Notef("Repairing the merge conflict in %s, with both sides as preferences", lockfile.Name)
	case len(p.pins.disagreement) > 0:
		w.report.Notef("%s differs from %s and wins: refreshing %[2]s", p.native.name(), lockfile.Name)
	case !p.native.exists && p.native.path != "" && p.pins.locked != nil:
		w.report.Notef("There is no %s: taking the versions from %s", p.native.name(), lockfile.Name)
	}
}

// maxRounds bounds how often configuring may reveal more requirements. Real chains end after two or three.
const maxRounds = 20

func (w *Workspace) fill(ctx context.Context, p *part, req model.Request, goal Goal) (*install.Plan, error) {
	if goal != GoalInstall && goal != GoalVendor {
		return nil, nil
	}
	installer, err := p.project.Installer(ctx)
	if err != nil {
		return nil, err
	}
	if goal == GoalVendor {
		return installer.Vendor(ctx, p.graph)
	}
	for round := 0; ; round++ {
		tree, err := installer.Install(ctx, p.graph)
		more, ok := errors.AsType[*install.MoreNeeded](err)
		if !ok {
			return tree, p.suggest(ctx, req, err)
		}
		if req.Frozen || round == maxRounds {
			return nil, fault.No("%w", &model.Stale{Lock: p.lockName(), Reasons: more.Reasons}).
				WithHint("run `depsolve install` without --frozen or --deployment, and commit the locks")
		}
		for _, reason := range more.Reasons {
			w.report.Notef("%s", reason)
		}
		again := model.Request{Locked: more.Graph, Cooldown: req.Cooldown}
		if p.graph, err = p.project.Resolve(ctx, again); err != nil {
			return nil, p.suggest(ctx, again, err)
		}
	}
}

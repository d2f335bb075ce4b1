package gems

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
	"depsolve/internal/web"
)

// skip is an error that ends one gem's task and lets the others go on.
type skip string

func (s skip) Error() string { return string(s) }

const (
	errNoExec     skip = "it has to be built"
	errOtherRuby  skip = "another variant has to be chosen"
	errDefaultGem skip = "the default gem stands in"
	errNeedFailed skip = "a dependency of its build was not installed"
	errYanked     skip = "it was yanked"
)

// stopsRun reports whether a task's error calls off the other tasks.
func stopsRun(err error) bool {
	_, skipped := errors.AsType[skip](err)
	_, wrong := errors.AsType[*misdescribed](err)
	return err != nil && !skipped && !wrong
}

// task is the installation of one gem.
type task struct {
	*gem
	checkout *checkout

	// fetched is closed once the task has done all that it can without its dependencies.
	fetched chan struct{}
	// pending is the build that is then left to do, if any.
	pending *build

	err error
	// digest is the SHA-256 of the gem's archive, if it has one.
	digest string
	// written is what the task added to the tree, the mark of completion last.
	written []string
}

// run is one pass over the missing gems.
type run struct {
	*installation
	wanted map[string]*gem
	tasks  map[string]*task
	bar    progress.Task

	downloads *semaphore.Weighted
	disk      *semaphore.Weighted
	builds    *install.Slots
	slots     *jobSlots
}

// maxDownloads bounds downloads when no number of jobs is set. They wait on the network, not on a processor.
const maxDownloads = 64

// needsWork reports whether an install has anything to do for g. Bundler installs a copy
// of a default gem when the server has one.
func (in *installation) needsWork(g *gem) bool {
	if g.present || !g.defaultGem {
		return !g.present
	}
	_, knownAbsent := in.Env.Cache.Read(absentKey(g))
	reachable := !in.Env.Offline || textfile.Exists(in.vendoredArchive(g.fullName()))
	return reachable && !knownAbsent
}

// run installs those of the wanted gems that are missing. It returns any reasons to solve again.
func (in *installation) run(ctx context.Context, wanted []*gem) (reasons []string, err error) {
	jobs := cmp.Or(in.Jobs, in.Config.Jobs(), maxDownloads)
	r := &run{
		installation: in, wanted: map[string]*gem{}, tasks: map[string]*task{},
		downloads: semaphore.NewWeighted(int64(jobs)),
		disk:      semaphore.NewWeighted(int64(min(jobs, 2*proc.CPUs()))),
		builds:    install.NewSlots(min(jobs, proc.CPUs())),
		slots:     &jobSlots{count: min(jobs, proc.CPUs())},
	}
	defer r.slots.close()
	tasks := r.plan(wanted)
	textfile.SweepTemps(in.home.bin)
	for _, dir := range []string{"bin", "specifications", "plugins", "gems"} {
		textfile.SweepTemps(in.home.join(dir))
	}
	r.bar = in.Env.Report.Start("Installing", len(tasks))
	defer r.bar.Done()
	group, groupCtx := errgroup.WithContext(ctx)
	for _, t := range tasks {
		group.Go(func() error {
			defer close(t.fetched)
			return r.record(t, r.start(groupCtx, t))
		})
	}
	// A job spends most of its time waiting for a download, so the limit is on the builds inside the jobs.
	group.Go(func() error {
		return install.Run(groupCtx, slices.Sorted(maps.Keys(r.tasks)), r.buildNeeds, len(tasks), r.buildPending)
	})
	if err := group.Wait(); err != nil {
		if errors.Is(err, web.ErrChecksum) {
			undo(tasks)
		}
		return nil, cmp.Or(ctx.Err(), err)
	}
	reasons, err = r.conclude(tasks)
	if err == nil && len(reasons) == 0 {
		r.installBundler(ctx)
	}
	return reasons, err
}

// plan makes the tasks. A checkout is always made whole, so all its gems are installed when one is.
func (r *run) plan(wanted []*gem) []*task {
	checkouts := map[string]*checkout{}
	checkoutName := func(g *gem) string {
		if g.Source.Kind != model.SourceGit || g.inPlace {
			return ""
		}
		return gemsource.DirName(g.Source)
	}
	for _, g := range wanted {
		if name := checkoutName(g); name != "" && !g.present {
			checkouts[name] = &checkout{name: name, dir: r.home.checkoutDir(name)}
		}
	}
	var tasks []*task
	for _, g := range wanted {
		r.wanted[g.Name] = g
		c := checkouts[checkoutName(g)]
		if c == nil && !r.needsWork(g) {
			continue
		}
		t := &task{gem: g, checkout: c, fetched: make(chan struct{})}
		if c != nil {
			c.tasks = append(c.tasks, t)
		}
		r.tasks[g.Name] = t
		tasks = append(tasks, t)
	}
	return tasks
}

// start installs a gem, or as much of it as comes before its build.
func (r *run) start(ctx context.Context, t *task) (err error) {
	defer fault.Recover(&err)
	switch {
	case t.inPlace:
		return fault.Input("the folder of %s, %s, cannot be used: %w", t.gem, t.dir, fs.ErrNotExist)
	case t.checkout != nil:
		return r.installFromGit(ctx, t)
	}
	err = r.installServed(ctx, t)
	if t.defaultGem && errors.Is(err, errNoExec) {
		return errDefaultGem
	}
	return err
}

// record keeps the outcome of a task's step, and returns it if it ends the run.
func (r *run) record(t *task, err error) error {
	t.err = err
	if err == nil && t.pending == nil {
		r.bar.Step(t.String())
	}
	if stopsRun(err) {
		return err
	}
	return nil
}

// buildNeeds lists what a gem's build may load: its dependencies, and rake.
func (r *run) buildNeeds(name string) []string {
	var needs []string
	for _, need := range r.wanted[name].needs {
		needs = append(needs, need.Name)
	}
	if r.wanted["rake"] != nil && name != "rake" {
		needs = append(needs, "rake")
	}
	return needs
}

// buildPending is a job for install.Run, which calls it once the builds of the gem's dependencies have ended.
func (r *run) buildPending(ctx context.Context, name string) error {
	t := r.tasks[name]
	<-t.fetched
	b := t.pending
	if b == nil {
		return nil
	}
	t.pending = nil
	needs := closure(t.gem)
	if rake := r.wanted["rake"]; rake != nil && rake != t.gem && !slices.Contains(needs, rake) {
		needs = append(needs, rake)
	}
	for _, need := range needs {
		if other := r.tasks[need.Name]; other != nil {
			<-other.fetched // In a cycle, the other's job may come after this one.
			if other.err != nil && !errors.Is(other.err, errDefaultGem) {
				return r.record(t, errNeedFailed)
			}
		}
	}
	return r.record(t, r.buildOnce(ctx, t.gem, b, needs))
}

// undo takes back what tasks have installed.
func undo(tasks []*task) {
	for _, t := range tasks {
		for _, path := range slices.Backward(t.written) {
			_ = link.Remove(path) // what made the install stop is the error to report
		}
	}
}

// conclude gathers the tasks' results, so that one message names every gem with the same trouble.
func (r *run) conclude(tasks []*task) (reasons []string, err error) {
	var yanked []*gem
	var wrong []*misdescribed
	var unbuilt []string
	retry := false
	for _, t := range tasks {
		if m, ok := errors.AsType[*misdescribed](t.err); ok {
			wrong, reasons = append(wrong, m), append(reasons, m.reason)
		}
		switch {
		case t.err == nil:
			r.added[t.Name] = t
			r.learnChecksum(t)
		case errors.Is(t.err, errYanked):
			yanked = append(yanked, t.gem)
		case errors.Is(t.err, errOtherRuby):
			r.rejected[t.Package], retry = true, true
		case errors.Is(t.err, errNoExec):
			unbuilt = append(unbuilt, t.String())
		}
	}
	r.reportLoose(tasks)
	switch {
	case len(yanked) > 0:
		return nil, yankedError(yanked)
	case len(wrong) > 0 && r.Revealed:
		return nil, wrong[0].final // Solving again has not helped.
	case len(wrong) == 0 && len(unbuilt) > 0 && !retry:
		return nil, fault.Input("--no-exec forbids building the native extensions of %s", strings.Join(unbuilt, ", ")).
			WithHint("the other gems are installed; run again without --no-exec to build these")
	}
	return reasons, nil
}

// learnChecksum fills a gap in a lock that keeps checksums, as Bundler does.
func (r *run) learnChecksum(t *task) {
	isLockedArchive := t.digest != "" && t.platform == t.Platform
	if r.Graph.Checksums && !r.Frozen && t.Checksum == "" && isLockedArchive {
		r.checksums[t.ID()] = "sha256:" + t.digest
	}
}

// closure returns all that g depends on, directly or not.
func closure(g *gem) []*gem {
	seen, all := map[*gem]bool{g: true}, []*gem{g}
	for i := 0; i < len(all); i++ {
		for _, need := range all[i].needs {
			if !seen[need] {
				seen[need], all = true, append(all, need)
			}
		}
	}
	return all[1:]
}

// limited calls work while holding one place in a semaphore.
func limited(ctx context.Context, limit *semaphore.Weighted, work func() error) error {
	if err := limit.Acquire(ctx, 1); err != nil {
		return err
	}
	defer limit.Release(1)
	return work()
}

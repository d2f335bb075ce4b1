package gems

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"depsolve/internal/fault"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
	"depsolve/internal/web"
)

// These end one gem's task and let the others go on.
var (
	errNoExec     = errors.New("it has to be built")
	errOtherRuby  = errors.New("another variant has to be chosen")
	errBuiltIn    = errors.New("the default gem stands in")
	errNeedFailed = errors.New("a dependency of its build was not installed")
)

// task is the installation of one gem.
type task struct {
	*gem
	position int // in the order of dependencies
	checkout *checkout

	known  chan struct{} // closed once compiles is set
	settle func()        // closes known
	// compiles says that the task will wait for its dependencies.
	compiles bool

	done chan struct{} // closed once err is set
	err  error
	// written is what the task added to the tree, the mark of completion last.
	written []string
}

// run is one pass over the missing gems.
type run struct {
	*Installer
	graph *model.Graph
	tasks map[*gem]*task
	rake  *gem

	downloads *semaphore.Weighted
	disk      *semaphore.Weighted
	builds    *semaphore.Weighted
	slots     *jobSlots
}

// maxDownloads bounds downloads when no number of jobs is set. They wait on the network, not on a processor.
const maxDownloads = 64

// needsWork reports whether an install has anything to do for g. Bundler installs a copy
// of a default gem when the server has one.
func (in *Installer) needsWork(g *gem) bool {
	if g.builtIn && !g.present {
		_, absent := in.Run.Cache.Read(absentKey(g))
		return !absent && (!in.Run.Offline || textfile.Exists(in.vendoredArchive(g.fullName())))
	}
	return !g.present
}

func (in *Installer) run(ctx context.Context, g *model.Graph, wanted []*gem, rejected map[*model.Package]bool) error {
	jobs := cmp.Or(in.Run.Jobs, in.Config.Jobs(), maxDownloads)
	r := &run{
		Installer: in, graph: g, tasks: map[*gem]*task{},
		downloads: semaphore.NewWeighted(int64(jobs)),
		disk:      semaphore.NewWeighted(int64(min(jobs, 2*proc.CPUs()))),
		builds:    semaphore.NewWeighted(int64(min(jobs, proc.CPUs()))),
		slots:     &jobSlots{count: min(jobs, proc.CPUs())},
	}
	defer r.slots.close()
	tasks := r.plan(wanted)
	for _, dir := range []string{in.home.bin, in.home.join("bin"), in.home.join("specifications"), in.home.join("plugins"), in.home.join("gems")} {
		textfile.SweepTemps(dir)
	}
	bar := in.Run.Report.Start("Installing", len(tasks))
	defer bar.Done()
	group, groupCtx := errgroup.WithContext(ctx)
	for _, t := range tasks {
		group.Go(func() error {
			if t.err = r.install(groupCtx, t); t.err == nil {
				bar.Step(t.String())
			}
			t.settle()
			close(t.done)
			if isLocal(t.err) {
				return nil
			}
			return t.err
		})
	}
	if err := group.Wait(); err != nil {
		if errors.Is(err, web.ErrChecksum) {
			undo(tasks)
		}
		return cmp.Or(ctx.Err(), err)
	}
	return r.conclude(tasks, rejected)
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
	for i, g := range wanted {
		if g.Name == "rake" {
			r.rake = g
		}
		c := checkouts[checkoutName(g)]
		if c == nil && !r.needsWork(g) {
			continue
		}
		t := &task{gem: g, position: i, checkout: c, known: make(chan struct{}), done: make(chan struct{})}
		t.settle = sync.OnceFunc(func() { close(t.known) })
		if c != nil {
			c.tasks = append(c.tasks, t)
		}
		r.tasks[g] = t
		tasks = append(tasks, t)
	}
	return tasks
}

func (r *run) install(ctx context.Context, t *task) (err error) {
	defer fault.Recover(&err)
	switch {
	case t.inPlace:
		return fault.Input("%s is to come from %s, which does not exist", t.gem, t.dir)
	case t.checkout != nil:
		return r.installFromGit(ctx, t)
	}
	err = r.installServed(ctx, t)
	if t.builtIn && errors.Is(err, errNoExec) {
		return errBuiltIn
	}
	return err
}

func isLocal(err error) bool {
	var gone *yanked
	var wrong *misdescribed
	return errors.As(err, &gone) || errors.As(err, &wrong) || slices.Contains([]error{errNoExec, errOtherRuby, errBuiltIn, errNeedFailed}, err)
}

// undo takes back a run in which some archive was not the expected one.
func undo(tasks []*task) {
	for _, t := range tasks {
		for _, path := range slices.Backward(t.written) {
			_ = link.Remove(path) // the mismatch is the error to report
		}
	}
}

// conclude gathers the tasks' results, so that one message names every gem with the same trouble.
func (r *run) conclude(tasks []*task, rejected map[*model.Package]bool) error {
	var gone []*yanked
	var wrong []*misdescribed
	var unbuilt []string
	retry := false
	for _, t := range tasks {
		var y *yanked
		var m *misdescribed
		switch {
		case t.err == nil:
			r.added[t.Name] = t.gem
		case errors.As(t.err, &m):
			wrong = append(wrong, m)
		case errors.As(t.err, &y):
			gone = append(gone, y)
		case errors.Is(t.err, errOtherRuby):
			rejected[t.Package], retry = true, true
		case errors.Is(t.err, errNoExec):
			unbuilt = append(unbuilt, t.String())
		}
	}
	r.reportLoose(tasks)
	switch {
	case len(gone) > 0:
		return yankedError(gone)
	case len(wrong) > 0:
		return r.resolveAgain(r.graph, wrong)
	case len(unbuilt) > 0 && !retry:
		return fault.Input("--no-exec forbids building the native extensions of %s", strings.Join(unbuilt, ", ")).
			WithHint("the other gems are installed; run again without --no-exec to build these")
	}
	return nil
}

// awaitNeeds returns all that t's build can load, once that is installed. Of builds that need
// each other, the earlier does not wait for the later.
func (r *run) awaitNeeds(ctx context.Context, t *task) ([]*gem, error) {
	needs := closure(t.gem)
	if r.rake != nil && r.rake != t.gem && !slices.Contains(needs, r.rake) {
		needs = append(needs, r.rake)
	}
	wait := func(event chan struct{}) bool {
		select {
		case <-event:
			return true
		case <-ctx.Done():
			return false
		}
	}
	var ready []*gem
	for _, need := range needs {
		if other := r.tasks[need]; other != nil {
			if wait(other.known) && other.compiles && other.position > t.position {
				continue
			}
			if !wait(other.done) {
				return nil, ctx.Err()
			}
			if other.err != nil && !errors.Is(other.err, errBuiltIn) {
				return nil, errNeedFailed
			}
		}
		ready = append(ready, need)
	}
	return ready, nil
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

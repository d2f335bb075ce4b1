package perl

import (
	"context"
	"slices"
	"sync"

	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/resolve"
	"depsolve/internal/source/cpan"
	"depsolve/internal/version/perlver"
)

// crawler fetches what the solver is likely to ask for, a whole level of the graph at a time.
// It only fills the Source's memory: a failure is met again by the solver if it matters.
type crawler struct {
	*project
	ctx     context.Context
	cancel  context.CancelFunc
	core    *perlhost.Core
	request model.Request
	before  *shelf

	running sync.WaitGroup
	started sync.Map // of task
}

type task struct{ kind, subject, constraint string }

func newCrawler(ctx context.Context, p *project, core *perlhost.Core, req model.Request, before *shelf) *crawler {
	c := &crawler{project: p, core: core, request: req, before: before}
	c.ctx, c.cancel = context.WithCancel(ctx)
	return c
}

func (c *crawler) stop() {
	c.cancel()
	c.running.Wait()
}

func (c *crawler) start(t task, work func()) {
	if _, again := c.started.LoadOrStore(t, true); again || c.ctx.Err() != nil {
		return
	}
	c.running.Go(func() {
		var ignored error
		defer fault.Recover(&ignored)
		work()
	})
}

func (c *crawler) visit(requirements []resolve.Requirement) {
	for _, req := range requirements {
		if !req.IfPresent {
			c.follow(req.Name, req.Constraint)
		}
	}
}

func (c *crawler) follow(module, constraint string) {
	versions := rangeOf(constraint)
	if module == perlName || c.coreMeets(c.core, module, versions) {
		return
	}
	locked := c.before.find(module, versions)
	if locked != nil && !updating(c.request, locked.Name) && c.request.Strategy == model.Newest {
		return
	}
	c.start(task{"module", module, constraint}, func() {
		if _, pinned := c.pins[module]; pinned {
			if locked == nil {
				if pkg, err := c.describePin(c.ctx, module, c.request.Update.All || c.request.Update.Names != nil); err == nil {
					c.followAll(&pkg)
				}
			}
			return
		}
		switch entry, ok := c.likely(module, versions); {
		case !ok:
		case locked != nil && locked.Archive == entry.Archive && (locked.Checksum != "" || !c.request.Update.All):
			c.followAll(locked)
		default:
			c.fetch(cpan.Listed(entry.Archive), true)
		}
	})
}

// likely guesses which release will be chosen for a requirement.
func (c *crawler) likely(module string, versions perlver.Range) (cpan.Entry, bool) {
	outside := func(e cpan.Entry) bool { return !versions.Accepts(perlver.Lenient(e.Version)) }
	entries, err := c.source.Lookup(c.ctx, module)
	entries = slices.DeleteFunc(entries, outside)
	lowest := c.request.Strategy == model.Lowest
	if err == nil && (lowest || len(entries) == 0 && !versions.IsMinimum()) {
		history, _ := c.source.History(c.ctx, module)
		entries = slices.DeleteFunc(slices.Clone(history), outside)
	}
	switch {
	case len(entries) == 0:
		return cpan.Entry{}, false
	case lowest:
		return entries[0], true
	}
	return entries[len(entries)-1], true
}

// fetch reads a release's metadata, and with onward that of what it requires.
func (c *crawler) fetch(pkg model.Package, onward bool) {
	if pkg.Name == perlName || pkg.Provides != nil {
		return
	}
	c.start(task{kind: "release", subject: pkg.Archive}, func() {
		if release, err := c.source.Describe(c.ctx, pkg); err == nil && onward {
			c.followAll(&release.Package)
		}
	})
}

func (c *crawler) followAll(pkg *model.Package) {
	for _, d := range pkg.Dependencies {
		c.follow(d.Module, d.Constraint)
	}
}

func (c *crawler) histories(modules []string) {
	for _, module := range modules {
		if _, pinned := c.pins[module]; !pinned {
			c.start(task{kind: "history", subject: module}, func() { _, _ = c.source.History(c.ctx, module) })
		}
	}
}

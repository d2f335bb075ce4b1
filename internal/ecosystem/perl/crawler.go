package perl

import (
	"context"
	"slices"

	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/resolve"
	"depsolve/internal/source/cpan"
	"depsolve/internal/version/perlver"
)

// crawler fetches what the solver is likely to ask for, a whole level of the graph at a time.
// It only fills the Source's memory: a failure is met again by the solver if it matters.
type crawler struct {
	*project
	*par.Prefetcher[task]
	core    *perlhost.Core
	request model.Request
	before  *releaseSet
}

type task struct{ kind, subject, constraint string }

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
	c.Start(task{"module", module, constraint}, func(ctx context.Context) {
		if _, pinned := c.pins[module]; pinned {
			if locked != nil {
				return
			}
			if release, err := c.describePin(ctx, module, isUpdate(c.request)); err == nil {
				c.followDemands(ctx, release)
			}
			return
		}
		switch entry, ok := c.likely(ctx, module, versions); {
		case !ok:
		case locked != nil && locked.Archive == entry.Archive && (locked.Checksum != "" || !c.request.Update.All):
			c.followAll(locked.Dependencies)
		default:
			c.fetch(cpan.Listed(entry.Archive), true)
		}
	})
}

// likely guesses which release will be chosen for a requirement.
func (c *crawler) likely(ctx context.Context, module string, versions perlver.Range) (cpan.Entry, bool) {
	outside := func(e cpan.Entry) bool { return !versions.Accepts(perlver.Lenient(e.Version)) }
	entries, err := c.source.Lookup(ctx, module)
	entries = slices.DeleteFunc(entries, outside)
	lowest := c.request.Strategy == model.Lowest
	if err == nil && (lowest || len(entries) == 0 && !versions.IsMinimum()) {
		history, _ := c.source.History(ctx, module)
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
	c.Start(task{kind: "release", subject: pkg.Archive}, func(ctx context.Context) {
		if release, err := c.source.Describe(ctx, pkg); err == nil && onward {
			c.followDemands(ctx, release)
		}
	})
}

func (c *crawler) followDemands(ctx context.Context, release *cpan.Release) {
	if d, err := c.demandsOf(ctx, c.core, release); err == nil {
		c.followAll(d.all())
	}
}

func (c *crawler) followAll(edges []model.Dependency) {
	for _, d := range edges {
		c.follow(d.Module, d.Constraint)
	}
}

func (c *crawler) histories(modules []string) {
	for _, module := range modules {
		if _, pinned := c.pins[module]; !pinned {
			c.Start(task{kind: "history", subject: module}, func(ctx context.Context) {
				_, _ = c.source.History(ctx, module)
			})
		}
	}
}

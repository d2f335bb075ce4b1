package perl

import (
	"context"
	"errors"
	"slices"
	"strings"

	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/resolve"
	"depsolve/internal/source/cpan"
	"depsolve/internal/version/perlver"
	"depsolve/internal/web"
)

// conflictMark starts the Key of a constraint whose range is the one to avoid. The rest of a
// constraint's Key is the distribution that it binds.
const conflictMark = "!"

// catalog is the solver's view of CPAN. It learns only what the solver asks, in the solver's
// order, so the crawler's timing cannot change a result.
type catalog struct {
	*project
	core    *perlhost.Core
	request model.Request
	crawler *crawler
	revised revisions

	dists map[string]*dist
	// homes lists the distributions that the lock, a pin or the index gives for a module.
	homes  map[string][]*dist
	depths map[string]depth // how far each module has been looked for
	// formerHomes lists those that only its history gives, latest first.
	formerHomes map[string][]*dist
	direct      map[string]bool

	// changed says that a module has turned up in a distribution that the solver's earlier answers did not offer.
	changed bool
	// Older releases may be missing because the history could not be asked for offline, or because there is none.
	historyOffline, noHistory bool
	unlisted                  bool // some module is on no mirror
}

func newCatalog(ctx context.Context, p *project, core *perlhost.Core, req model.Request, before *releaseSet) *catalog {
	c := &catalog{
		project: p, core: core, request: req,
		crawler: &crawler{
			project: p, Prefetcher: par.NewPrefetcher[task](ctx), core: core, request: req, before: before,
		},
		dists: map[string]*dist{}, homes: map[string][]*dist{}, formerHomes: map[string][]*dist{},
		depths: map[string]depth{}, direct: map[string]bool{},
	}
	lock := func(d *dist, pkg *model.Package) {
		// A git or URL release that is being updated is read anew.
		if d.find(pkg) == nil && (pkg.Archive != "" || !updating(req, pkg.Name)) {
			r := d.add(*pkg)
			r.locked = true
			r.describe(*pkg)
		}
	}
	newest := map[string]*model.Package{}
	for i := range before.packages {
		pkg := &before.packages[i]
		lock(c.dist(pkg.Name), pkg)
		if other := newest[pkg.Name]; other == nil || compareVersions(pkg.Version, other.Version) > 0 {
			newest[pkg.Name] = pkg
		}
	}
	for module, providers := range before.providers {
		for _, provider := range providers {
			d := c.dist(provider.pkg.Name)
			if _, kept := provided(newest[d.name], module); !kept {
				d = c.dist(besideName(provider.pkg))
				lock(d, provider.pkg)
			}
			c.addHome(c.homes, module, d)
		}
	}
	return c
}

func isUpdate(req model.Request) bool { return req.Update.All || req.Update.Names != nil }

func updating(req model.Request, name string) bool {
	name, _, _ = strings.Cut(name, " ")
	return req.Update.Frees(name)
}

func requirement(module, constraint string) resolve.Requirement {
	if rangeOf(constraint).IsAny() {
		constraint = ""
	}
	return resolve.Requirement{Name: module, Constraint: constraint}
}

func (c *catalog) dist(name string) *dist {
	d := c.dists[name]
	if d == nil {
		d = &dist{name: name, byPath: map[string]*release{}}
		c.dists[name] = d
	}
	return d
}

func (c *catalog) addHome(homes map[string][]*dist, module string, d *dist) {
	if !slices.Contains(homes[module], d) {
		homes[module], c.changed = append(homes[module], d), true
	}
}

func (c *catalog) addPin(ctx context.Context, module string) error {
	pin, ok := c.pins[module]
	if !ok {
		return nil
	}
	for _, d := range c.homes[module] {
		i := slices.IndexFunc(d.releases, func(r *release) bool { return r.described && pin.matches(&r.pkg) })
		if i >= 0 {
			d.releases[i].pinned = true
			return nil
		}
	}
	described, err := c.describePin(ctx, module, isUpdate(c.request))
	if err != nil {
		return err
	}
	pkg := described.Package
	d := c.dist(pkg.Name)
	r := d.add(pkg)
	r.pinned = true
	r.describe(pkg)
	if err := c.read(ctx, r, described); err != nil {
		return err
	}
	for _, m := range pkg.Provides {
		c.addHome(c.homes, m.Name, d)
	}
	return nil
}

// look extends the search for a module's releases to a depth.
func (c *catalog) look(ctx context.Context, module string, to depth) error {
	if c.depths[module] < inIndex && to >= inIndex {
		entries, err := c.source.Lookup(ctx, module)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			d, r, err := c.indexed(ctx, entry)
			if err != nil {
				return err
			}
			r.indexed = true
			c.addHome(c.homes, module, d)
			// The index's choice goes first. The solver still keeps to a locked one.
			c.homes[module] = append([]*dist{d}, slices.DeleteFunc(c.homes[module], func(home *dist) bool {
				return home == d
			})...)
		}
		c.depths[module] = inIndex
	}
	if c.depths[module] < inHistory && to >= inHistory {
		entries, err := c.source.History(ctx, module)
		if err != nil {
			return err
		}
		c.noHistory = c.noHistory || len(entries) == 0
		for _, entry := range slices.Backward(entries) {
			if name, _ := cpan.Split(entry.Archive); name != perlName {
				d, _ := c.listed(entry)
				c.addHome(c.formerHomes, module, d)
			}
		}
		c.depths[module] = inHistory
	}
	return nil
}

func (c *catalog) listed(entry cpan.Entry) (*dist, *release) {
	pkg := cpan.Listed(entry.Archive)
	d := c.dist(pkg.Name)
	r := d.add(pkg)
	r.claim(entry.Module, entry.Version)
	return d, r
}

// depthFor says how far policy wants a module's releases looked for, whatever the range.
func (c *catalog) depthFor(module string) depth {
	req, least := c.request, inLock
	if req.Strategy == model.Lowest || req.Strategy == model.LowestDirect && c.direct[module] {
		return inHistory
	}
	for _, d := range c.homes[module] {
		least = max(least, d.depth)
		if updating(req, d.name) && slices.ContainsFunc(d.releases, func(r *release) bool { return r.locked }) {
			least = max(least, inIndex)
			if req.Update.Level != model.Major {
				return inHistory
			}
		}
	}
	return least
}

// Match implements resolve.Source.
func (c *catalog) Match(ctx context.Context, req resolve.Requirement) ([]resolve.Option, error) {
	module, versions := req.Name, rangeOf(req.Constraint)
	if req.IfPresent {
		return c.matchConstraint(ctx, req)
	}
	if req.Key == optionalMark {
		return c.matchOptional(ctx, req)
	}
	if pin, ok := c.pins[module]; ok {
		if err := c.addPin(ctx, module); err != nil {
			return nil, err
		}
		for _, d := range c.homes[module] {
			if slices.ContainsFunc(d.releases, func(r *release) bool { return pin.matches(&r.pkg) }) {
				return []resolve.Option{option(d, func(r *release) bool {
					return pin.matches(&r.pkg) && r.meets(module, versions)
				})}, nil
			}
		}
	}
	offering := func(homes []*dist) []*dist {
		return slices.DeleteFunc(slices.Clone(homes), func(d *dist) bool { return !d.offers(module, versions) })
	}
	inCore := c.coreMeets(c.core, module, versions)
	// A locked release of a core module stays, for the older perl that may have needed it.
	locked := slices.ContainsFunc(c.homes[module], func(d *dist) bool { return d.lockedFor(module, versions) })
	if inCore && (c.request.Update.All || !locked) {
		return []resolve.Option{{}}, nil
	}
	c.disownIfReopened(ctx, module)
	if err := c.search(ctx, module, versions); err != nil {
		return nil, err
	}
	homes := offering(c.homes[module])
	if len(homes) == 0 {
		homes = offering(c.formerHomes[module])
	}
	if len(homes) == 0 {
		c.unlisted = c.unlisted || len(c.homes[module]) == 0 && !inCore
		// One distribution is still offered, so that the failure can name the releases that there are.
		homes = c.homes[module][:min(len(c.homes[module]), 1)]
	}
	var options []resolve.Option
	for _, d := range homes {
		if inCore && !d.lockedFor(module, versions) {
			continue
		}
		if err := c.ask(ctx, d, module); err != nil {
			return nil, err
		}
		// A release of perl itself is offered, so that the solver explains why it cannot be installed.
		options = append(options, option(d, func(r *release) bool {
			return d.name == perlName || r.meets(module, versions)
		}))
	}
	// A repair does not replace a locked release with the core's copy, which is mostly older and has the same faults.
	if inCore && (c.request.Repair == nil || len(options) == 0) {
		options = append(options, resolve.Option{})
	}
	return options, nil
}

// search looks for a module until some release is in range, or there is nowhere left to look.
func (c *catalog) search(ctx context.Context, module string, versions perlver.Range) error {
	found := func() bool {
		return slices.ContainsFunc(c.homes[module], func(d *dist) bool {
			return d.name != perlName && d.offers(module, versions)
		})
	}
	// A repair takes the lowest release that will do, which only the history lists.
	repairs := slices.ContainsFunc(c.homes[module], func(d *dist) bool { return c.mustRise(d, module, versions) })
	if !found() {
		if err := c.look(ctx, module, inIndex); err != nil {
			return err
		}
	}
	to := c.depthFor(module)
	if repairs || !found() && !versions.IsMinimum() {
		to = inHistory
	}
	err := c.look(ctx, module, to)
	for _, d := range c.homes[module] {
		if newest := d.newestIndexed(); newest != nil && !versions.IsMinimum() && !newest.meets(module, versions) {
			d.bounded = true
		}
	}
	onlyHistoryMissing := errors.Is(err, web.ErrOffline) && found() && c.depths[module] == inIndex
	wantsNewest := c.request.Strategy == model.Newest && c.request.Update.Level == model.Major
	if onlyHistoryMissing && wantsNewest {
		c.historyOffline, err = true, nil
	}
	return err
}

// mustRise reports whether a repair cannot keep the locked release of a distribution.
func (c *catalog) mustRise(d *dist, module string, versions perlver.Range) bool {
	repair := c.request.Repair
	return repair != nil && slices.ContainsFunc(d.releases, func(r *release) bool {
		return r.locked && (!r.meets(module, versions) || repair.Refuse(d.name, r.pkg.Version) != "")
	})
}

// ask makes sure that it is known, for each release of d, whether it has a module.
func (c *catalog) ask(ctx context.Context, d *dist, module string) error {
	if !slices.Contains(d.asked, module) {
		d.asked = append(d.asked, module)
	}
	if slices.ContainsFunc(d.releases, func(r *release) bool { return !r.indexed && !r.described }) {
		if err := c.look(ctx, module, inHistory); errors.Is(err, web.ErrOffline) {
			c.historyOffline = true
		} else if err != nil {
			return err
		}
	}
	for _, r := range d.releases {
		if _, known := r.modules[module]; !known && r.indexed {
			if err := c.describe(ctx, r); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *catalog) matchConstraint(ctx context.Context, req resolve.Requirement) ([]resolve.Option, error) {
	name, avoid := strings.CutPrefix(req.Key, conflictMark)
	d, versions := c.dist(name), rangeOf(req.Constraint)
	d.bounded = d.bounded || !avoid
	if err := c.ask(ctx, d, req.Name); err != nil {
		return nil, err
	}
	return []resolve.Option{option(d, func(r *release) bool {
		_, has := r.modules[req.Name]
		return !has || r.meets(req.Name, versions) != avoid
	})}, nil
}

func option(d *dist, allows func(*release) bool) resolve.Option {
	return resolve.Option{Package: d.name, Allows: func(candidate int) bool { return allows(d.ordered()[candidate]) }}
}

func (c *catalog) describe(ctx context.Context, r *release) error {
	if r.described || r.pkg.Name == perlName {
		return nil
	}
	described, err := c.source.Describe(ctx, r.pkg)
	if err != nil {
		return err
	}
	pkg, err := c.withoutReopened(ctx, described)
	if err != nil {
		return err
	}
	r.describe(pkg)
	if err := c.read(ctx, r, described); err != nil {
		return err
	}
	for _, m := range described.Package.Provides {
		// Scanning a file misses a version that is computed, which the index may have.
		indexMayKnow := m.Version == "" && r.indexed && described.Scanned
		if !indexMayKnow {
			continue
		}
		entries, err := c.source.Lookup(ctx, m.Name)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if entry.Archive == r.pkg.Archive {
				r.claim(m.Name, entry.Version)
			}
		}
	}
	return nil
}

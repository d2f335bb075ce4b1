package ruby

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/phrase"
	"depsolve/internal/resolve"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

// catalog is the solver's view of the sources. It is safe for concurrent use.
type catalog struct {
	*resolution
	// held keeps each locked gem at its locked version. Its source is then asked only for what the lock lacks,
	// such as a build for a new platform or a checksum.
	held bool
	// inTurn makes the solver decide the gems in Bundler's order, and not the locked ones first.
	// A new gem then gets its newest version even if that raises locked gems.
	inTurn bool
	// forced are the versions that the gems named in an update must have.
	forced []model.Pin
	// unmatched says that a line of the Gemfile matches no release. It is set before the solver starts.
	unmatched bool

	mu   sync.Mutex
	gems map[string]*slot
	// These two are for a repair. released are the gems that may leave their locked versions although the others
	// are held, and parents lists for each gem the locked gems that depend on it.
	released map[string]bool
	parents  map[string][]string
}

// slot holds a gem once it has been loaded. A failure is not kept, since it may be that of a prefetch that was
// called off.
type slot struct {
	mu  sync.Mutex
	gem *gem
}

// gem is one name's candidates. Each candidate is a group of variants of one version.
type gem struct {
	resolve.Package
	name   string
	groups [][]*gemsource.Variant
	offer  *gemsource.Offer // nil if the source was not asked
}

func (g *gem) version(candidate int) gemver.Version { return g.groups[candidate][0].Version }

// asPackage returns a variant as the Graph will hold it.
func (g *gem) asPackage(ctx context.Context, v *gemsource.Variant) (*model.Package, error) {
	pkg, err := v.Package(ctx)
	if err == nil && g.offer != nil {
		pkg.SourceRule = cmp.Or(g.offer.Rule, pkg.SourceRule)
	}
	return pkg, err
}

func newCatalog(r *resolution, held bool) *catalog {
	return &catalog{resolution: r, held: held, inTurn: !held && r.movesAsBundler(), gems: map[string]*slot{}}
}

func (c *catalog) gem(ctx context.Context, name string) (g *gem, err error) {
	c.mu.Lock()
	s := c.gems[name]
	if s == nil {
		s = &slot{}
		c.gems[name] = s
	}
	c.mu.Unlock()

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.gem == nil {
		s.gem, err = c.load(ctx, name)
	}
	return s.gem, err
}

// Package implements resolve.Source.
func (c *catalog) Package(ctx context.Context, name string) (*resolve.Package, error) {
	g, err := c.gem(ctx, name)
	if err != nil {
		return nil, err
	}
	return &g.Package, nil
}

// Match implements resolve.Source.
func (c *catalog) Match(ctx context.Context, req resolve.Requirement) ([]resolve.Option, error) {
	g, err := c.gem(ctx, req.Name)
	if err != nil {
		return nil, err
	}
	requirement, err := gemver.ParseRequirement(req.Constraint)
	if err != nil {
		return nil, fault.Input("a dependency on %s has a %w", req.Name, err)
	}
	option := resolve.Option{Package: req.Name, Prerelease: requirement.Prerelease()}
	if c.ownGem(req.Name) || g.Local && requirement.IsAny() {
		return []resolve.Option{option}, nil
	}
	from, to := requirement.Bounds(len(g.groups), g.version)
	option.Within = &resolve.Span{From: from, To: to}
	if slices.ContainsFunc(requirement.Clauses(), func(c gemver.Clause) bool { return c.Op == gemver.OpNotEqual }) {
		option.Allows = func(candidate int) bool { return requirement.Allows(g.version(candidate)) }
	}
	return []resolve.Option{option}, nil
}

// requirement turns an edge into the solver's, with any override applied.
func (c *catalog) requirement(d model.Dependency) resolve.Requirement {
	if len(c.overrides) > 0 {
		if overridden, err := c.overrides.edge(d); err == nil {
			d.Constraint = overridden.LockString()
		}
	}
	return resolve.Requirement{Name: d.Name, Constraint: d.Constraint}
}

// rootRequirements returns the Gemfile's gems for the lock's platforms. Like Bundler, it passes
// over a gem for another platform than this one when the source has nothing that fits.
func (c *catalog) rootRequirements(ctx context.Context, ahead *prefetcher) ([]resolve.Requirement, error) {
	var all []resolve.Requirement
	for _, root := range c.rootsInOrder() {
		if len(root.gemPlatforms(c.platforms.list)) == 0 {
			continue
		}
		first := len(all)
		for _, line := range root.lines {
			req := c.requirement(model.Dependency{Name: root.name, Constraint: line.Requirement.LockString()})
			if !slices.Contains(all[first:], req) {
				all = append(all, req)
			}
		}
	}
	ahead.start(all)
	var roots []resolve.Requirement
	for _, req := range all {
		options, err := c.Match(ctx, req)
		if err != nil {
			return nil, err
		}
		g, err := c.gem(ctx, req.Name)
		if err != nil {
			return nil, err
		}
		met := false
		for i := len(g.Candidates) - 1; i >= 0 && !met; i-- {
			met = g.Candidates[i].Excluded == "" && options[0].Accepts(i)
		}
		switch root := c.roots.byName[req.Name]; {
		case !met && !c.target.runs(root.platforms):
			c.warnf("%s is not locked: it is for another platform, and no version of it fits those of the lock",
				phrase.Requirement(req.Name, req.Constraint))
		case len(g.Candidates) == 0:
			return nil, c.notFound(root, g.offer)
		default:
			roots = append(roots, req)
			c.unmatched = c.unmatched || !met && req.Name != bundler
		}
	}
	return roots, nil
}

func (c *catalog) notFound(root *root, offer *gemsource.Offer) error {
	source := offer.Source
	problem := fault.Unmet("there is no gem called %s in %s", root.name, source.Location)
	switch {
	case len(offer.ContentAddressed) > 0:
		problem = fault.Unmet("%s has only content-addressed builds of %s, and depsolve cannot lock them",
			source.Location, root.name).
			WithHint("use Bundler 4.1 or later for this project")
	case source.Location == "":
		problem = fault.Unmet("%s has no source: the Gemfile names no gem server, and vendor/cache lacks it",
			root.name).
			WithHint("add a line such as `source \"https://rubygems.org\"`")
	case source.Kind == model.SourceRubygems:
		problem = problem.WithHint("check the spelling and case of the name; a private gem needs its own `source`")
	case c.revisionOf(source) != "":
		problem = fault.Unmet("there is no gemspec for %s in %s, the locked commit", root.name, source).
			WithHint("if it was added later, run `depsolve update` for another gem of that repository")
	default:
		problem = fault.Unmet("there is no gemspec for %s in %s", root.name, source).
			WithHint("if the gemspec is in a deeper folder, give a `glob:`; " +
				"if the source has none at all, give the gem an exact version")
	}
	if host := c.target.host; host != nil && source.Kind.Registry() && host.HasGem(root.name) {
		problem = problem.WithHint("this machine has %s installed, but only what a source or vendor/cache offers "+
			"is locked, so that the lock works elsewhere too; name a source that has it", root.name)
	}
	return problem.At(root.lines[0].File, root.lines[0].Line)
}

func (c *catalog) load(ctx context.Context, name string) (*gem, error) {
	if name == bundler {
		return c.bundlerGem()
	}
	g := &gem{name: name}
	var locked []*gemsource.Variant
	if c.holds(name) {
		for _, pkg := range c.kept[name] {
			v, err := gemsource.FromLock(pkg)
			if err != nil {
				return nil, err
			}
			locked = append(locked, v)
		}
	}
	variants := gemsource.Merge(locked)
	if held := c.isHeld(name); !held || !c.lockSuffices(name) {
		offer, err := c.selection.Offer(ctx, name)
		switch {
		case errors.Is(err, web.ErrOffline) && len(locked) > 0 && held:
			// Offline, the locked variants have to do.
		case err != nil:
			return nil, err
		case c.distrustsLock():
			g.offer, variants = offer, gemsource.Merge(offer.Variants, locked)
		default:
			g.offer, variants = offer, gemsource.Merge(locked, offer.Variants)
		}
	}
	c.describeGem(g)
	c.addCandidates(ctx, g, variants)
	return g, nil
}

// lockSuffices reports whether a gem can be locked again with nothing from its source.
func (c *catalog) lockSuffices(name string) bool {
	kept, root := c.kept[name], c.roots.byName[name]
	if len(kept) == 0 || !c.holds(name) {
		return false
	}
	if root != nil && !c.rootMet(root, kept, c.platforms.list) {
		return false
	}
	for _, platform := range c.platformsFor(name) {
		if !slices.ContainsFunc(kept, func(pkg *model.Package) bool { return platformOf(pkg).RunsOn(platform) }) {
			return false
		}
	}
	return !c.checksums || !slices.ContainsFunc(kept, lacksChecksum)
}

func (c *catalog) platformsFor(name string) []gemver.Platform {
	if root := c.roots.byName[name]; root != nil {
		if platforms := root.gemPlatforms(c.platforms.list); len(platforms) > 0 {
			return platforms
		}
	}
	return c.platforms.list
}

func (c *catalog) describeGem(g *gem) {
	var source model.Source
	if g.offer != nil {
		source = g.offer.Source
		g.CooldownDays = c.cooldownDays(g.offer.Remote)
	} else {
		source = c.kept[g.name][0].Source
	}
	g.Origin = cmp.Or(source.Location, "vendor/cache")
	if c.req.Update.Prereleases {
		g.Prereleases = resolve.Always
	}
	if source.Kind != model.SourceRubygems {
		g.Origin, g.Local, g.Prereleases = source.String(), true, resolve.Always
	}
	// The solver reads neighbouring versions in a row, and they mostly share one Details, so the last answer is
	// kept. Only the solver calls this, from one goroutine.
	var last *gemsource.Details
	var list []resolve.Requirement
	g.Requirements = func(ctx context.Context, candidate int) (_ []resolve.Requirement, err error) {
		var details *gemsource.Details
		if group := g.groups[candidate]; len(group) == 1 && !g.Costly {
			details, _ = group[0].Details(ctx)
		}
		if details == nil || details != last {
			last = details
			list, err = c.requirementsOf(ctx, g, candidate)
		}
		return list, err
	}
}

func (c *catalog) requirementsOf(ctx context.Context, g *gem, candidate int) ([]resolve.Requirement, error) {
	var list []resolve.Requirement
	for i, v := range g.groups[candidate] {
		details, err := v.Details(ctx)
		if _, malformed := errors.AsType[*gemsource.MalformedError](err); malformed {
			return nil, nil // unusableGroup rules the candidate out
		} else if err != nil {
			return nil, err
		}
		list = slices.Grow(list, len(details.Dependencies))
		for _, d := range details.Dependencies {
			if req := c.requirement(d); d.Name != g.name && (i == 0 || !slices.Contains(list, req)) {
				list = append(list, req)
			}
		}
	}
	if len(g.groups[candidate]) > 1 {
		slices.SortStableFunc(list, func(a, b resolve.Requirement) int { return cmp.Compare(a.Name, b.Name) })
	}
	return list, nil
}

// unusableGroup says why a candidate cannot be had. Its variants' details have been read.
func (c *catalog) unusableGroup(ctx context.Context, g *gem, candidate int) string {
	for _, v := range g.groups[candidate] {
		details, err := v.Details(ctx)
		if err != nil {
			return "cannot be read: " + err.Error()
		}
		if reason := c.unusable(c.target, g.name, details); reason != "" {
			return reason
		}
		for _, d := range details.Dependencies {
			if d.Name == g.name && !c.overrides.satisfies(d, v.Version) {
				return fmt.Sprintf("requires another version of itself (%s)", d.Constraint)
			}
		}
	}
	return ""
}

// bundlerGem has the Bundler in use as its only candidate, since a lock cannot choose the Bundler that loads it.
func (c *catalog) bundlerGem() (*gem, error) {
	version := c.bundlerFor(c.target, c.locked).String()
	v, err := gemsource.FromLock(&model.Package{Name: bundler, Version: version})
	if err != nil {
		return nil, err
	}
	return &gem{name: bundler, groups: [][]*gemsource.Variant{{v}}, Package: resolve.Package{
		Candidates: []resolve.Candidate{{Version: version}}, Local: true, Prereleases: resolve.Always,
		Origin:       "the Bundler in use",
		Requirements: func(context.Context, int) ([]resolve.Requirement, error) { return nil, nil },
	}}, nil
}

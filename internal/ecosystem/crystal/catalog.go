package crystal

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/phrase"
	"depsolve/internal/resolve"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/source/vcs"
	"depsolve/internal/version/shardver"
)

// catalog is the resolve.Source of one resolution.
type catalog struct {
	*Project
	request model.Request
	wanted  []root
	pins    map[string][]*model.Package // of Locked, then of Theirs
	entries map[string]*entry
	// askers names who first declared each requirement, for messages.
	askers map[resolve.Requirement]string
	// settled has the source of each shard that was first asked for from another, by a version that was
	// then not chosen. The next search uses it from the start.
	settled map[string]model.Source
	// otherSources has the sources that were met for a shard but not used.
	otherSources map[string]model.Source
	// refsInRanges lets a branch, tag or commit meet a version range.
	refsInRanges bool
	cuts         []cut
	cutsTried    int

	ahead *par.Prefetcher[shardyml.Dependency]
}

// entry is the candidates of one shard, all from one source.
type entry struct {
	name   string
	source model.Source
	rank   int
	// candidates is replaced when it grows, since described refers to the old list.
	candidates []candidate
	hasTags    bool
	described  *resolve.Package
	// unmetRanges are the version requirements that no release meets.
	unmetRanges     []string
	prereleaseAsked bool
	// unlisted says that only refs were asked for so far, which need neither the tags nor the history.
	unlisted bool
}

type candidate struct {
	version string
	// listed marks a release, as against the commit of a ref.
	listed bool
	// pin is the lock's entry, if the candidate is to be kept.
	pin *model.Package
	// release is set once a ref has led here.
	release *shardsource.Release
}

func newCatalog(p *Project, req model.Request, roots []root, ahead *par.Prefetcher[shardyml.Dependency]) *catalog {
	c := &catalog{
		Project: p, request: req, wanted: roots, ahead: ahead, pins: map[string][]*model.Package{},
		entries: map[string]*entry{}, askers: map[resolve.Requirement]string{},
		settled: map[string]model.Source{}, otherSources: map[string]model.Source{},
	}
	for _, g := range [...]*model.Graph{req.Locked, req.Theirs} {
		if g != nil {
			for name, variants := range g.ByName() {
				c.pins[name] = append(c.pins[name], variants...)
			}
		}
	}
	return c
}

func (c *catalog) pin(name string) *model.Package {
	if pins := c.pins[name]; len(pins) > 0 {
		return pins[0]
	}
	return nil
}

// kept returns the pins of a shard, unless it is being updated.
func (c *catalog) kept(name string) []*model.Package {
	if c.request.Update.All || slices.Contains(c.request.Update.Names, name) {
		return nil
	}
	return c.pins[name]
}

func (c *catalog) requirement(d shardyml.Dependency, by string) resolve.Requirement {
	_, overridden := c.overrides[d.Name]
	d = c.effective(d)
	source := string(d.Source.Kind) + " " + d.Source.Location
	req := resolve.Requirement{Name: d.Name, Constraint: d.Constraint(), Key: source}
	if overridden {
		by = filepath.Base(c.overrideFile)
		req.Phrase = fmt.Sprintf("requires %s, as overridden in %s", phrase.Requirement(d.Name, req.Constraint), by)
	}
	if c.askers[req] == "" {
		c.askers[req] = by
	}
	return req
}

func dependencyOf(req resolve.Requirement) shardyml.Dependency {
	kind, location, _ := strings.Cut(req.Key, " ")
	source := model.Source{Kind: model.SourceKind(kind), Location: location}
	return shardyml.Dependency{Name: req.Name, Source: source}.WithConstraint(req.Constraint)
}

// Match implements resolve.Source.
func (c *catalog) Match(ctx context.Context, req resolve.Requirement) ([]resolve.Option, error) {
	allows, err := c.match(ctx, dependencyOf(req))
	if err != nil {
		if by := c.askers[req]; by != "" {
			err = fmt.Errorf("%s requires %s: %w", by, phrase.Requirement(req.Name, req.Constraint), err)
		}
		return nil, err
	}
	e, prerelease := c.entries[req.Name], shardver.ParseRequirement(dependencyOf(req).Version).Prerelease()
	e.prereleaseAsked = e.prereleaseAsked || prerelease
	candidates := e.candidates
	return []resolve.Option{{
		Package:    req.Name,
		Allows:     func(i int) bool { return allows(candidates[i]) },
		Prerelease: prerelease,
	}}, nil
}

func (c *catalog) match(ctx context.Context, d shardyml.Dependency) (func(candidate) bool, error) {
	e, err := c.entry(ctx, d.Name, shardsource.Origin(d.Source), c.needsOnlyRef(d))
	if err != nil {
		return nil, err
	}
	if e.source != shardsource.Origin(d.Source) {
		// A second source matters only if it is in the solution, so it must not steer the search.
		c.otherSources[d.Name] = shardsource.Origin(d.Source)
		return func(candidate) bool { return true }, nil
	}
	kept := func(k candidate) bool { return k.pin != nil && acceptsLocked(d, k.version) }
	attribute, _ := shardyml.RefOf(d.Source)
	if attribute == "" && e.unlisted {
		if err := c.list(ctx, e); err != nil {
			return nil, err
		}
	}
	if attribute == "" && (d.Version != "" || e.hasTags) {
		wanted := shardver.ParseRequirement(d.Version)
		if !slices.ContainsFunc(e.candidates, func(k candidate) bool { return k.listed && wanted.Matches(k.version) }) {
			e.unmetRanges = append(e.unmetRanges, d.Version)
		}
		return func(k candidate) bool {
			return (k.listed || k.pin != nil || c.refsInRanges) && wanted.Matches(k.version)
		}, nil
	}
	release, err := c.Sources.AtRef(ctx, d.Name, d.Source)
	if err != nil {
		// A locked commit outlives its branch.
		refIsMissing := errors.Is(err, vcs.ErrNotFound) || errors.Is(err, vcs.ErrNotCached)
		if refIsMissing && slices.ContainsFunc(e.candidates, kept) {
			return kept, nil
		}
		return nil, err
	}
	e.add(release.Version).release = &release
	return func(k candidate) bool {
		return k.version == release.Version || kept(k) || attribute == "" && c.refsInRanges
	}, nil
}

// entry returns a shard's candidates. They come from the source that it is first asked from.
func (c *catalog) entry(ctx context.Context, name string, source model.Source, unlisted bool) (*entry, error) {
	if e := c.entries[name]; e != nil {
		return e, nil
	}
	if settled, ok := c.settled[name]; ok {
		source = settled
	}
	e := &entry{name: name, source: source, rank: len(c.entries), unlisted: unlisted}
	if !unlisted {
		if err := c.list(ctx, e); err != nil {
			return nil, err
		}
	}
	for _, pin := range c.kept(name) {
		if pin, err := c.carryOver(ctx, pin, source); err != nil {
			return nil, err
		} else if pin != nil {
			e.add(pin.Version).pin = pin
		}
	}
	c.entries[name] = e
	return e, nil
}

// needsOnlyRef reports whether d asks for a branch, tag or commit of a shard that has no locked version to compare.
func (c *catalog) needsOnlyRef(d shardyml.Dependency) bool {
	attribute, _ := shardyml.RefOf(d.Source)
	return attribute != "" && c.pin(d.Name) == nil
}

// list adds a shard's releases to its candidates.
func (c *catalog) list(ctx context.Context, e *entry) error {
	versions, err := c.Sources.Versions(ctx, e.name, e.source, false)
	// Offline, a shard that was vendored or fetched only for its lock has no list of tags. Its pin will do.
	pinWillDo := errors.Is(err, vcs.ErrNotCached) && len(c.kept(e.name)) > 0
	if err != nil && !pinWillDo {
		return err
	}
	refs := e.candidates
	e.candidates, e.described, e.unlisted, e.hasTags = nil, nil, false, len(versions) > 0 || err != nil
	for _, version := range versions {
		e.candidates = append(e.candidates, candidate{version: version, listed: true})
	}
	for _, ref := range refs {
		e.add(ref.version).release = ref.release
	}
	return nil
}

// carryOver returns a pin as it applies to source, or nil if it does not. As in Shards, a shard
// keeps its version when its source changes.
func (c *catalog) carryOver(ctx context.Context, pin *model.Package, source model.Source) (*model.Package, error) {
	if shardsource.Origin(pin.Source) == source && shardver.Base(pin.Version) != "" {
		return pin, nil
	}
	if shardver.Commit(pin.Version) != "" && pin.Source.Kind != source.Kind {
		return nil, nil
	}
	release, err := c.Sources.Locked(ctx, &model.Package{Name: pin.Name, Version: pin.Version, Source: source})
	if _, lacksIt := errors.AsType[*model.Withdrawn](err); lacksIt {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	carried := c.newPackage(release)
	return &carried, nil
}

// add returns the candidate at a version, which is made if need be.
func (e *entry) add(version string) *candidate {
	i := slices.IndexFunc(e.candidates, func(k candidate) bool { return k.version == version })
	if i < 0 {
		for i = len(e.candidates); i > 0 && shardver.Compare(e.candidates[i-1].version, version) > 0; {
			i--
		}
		e.candidates, e.described = slices.Insert(slices.Clone(e.candidates), i, candidate{version: version}), nil
	}
	return &e.candidates[i]
}

func (c *catalog) hasRefs() bool {
	for _, e := range c.entries {
		if slices.ContainsFunc(e.candidates, func(k candidate) bool { return k.release != nil }) {
			return true
		}
	}
	return false
}

// Package implements resolve.Source.
func (c *catalog) Package(ctx context.Context, name string) (*resolve.Package, error) {
	e := c.entries[name]
	if e == nil {
		// The request names it, and no requirement on it has been met yet.
		pin := c.pin(name)
		if pin == nil {
			return &resolve.Package{}, nil
		}
		source := c.effective(shardyml.Dependency{Name: name, Source: pin.Source}).Source
		var err error
		if e, err = c.entry(ctx, name, shardsource.Origin(source), false); err != nil {
			return nil, err
		}
	}
	if e.described == nil {
		e.described = c.describe(e)
	}
	return e.described, nil
}

func (c *catalog) describe(e *entry) *resolve.Package {
	candidates, pin := e.candidates, c.pin(e.name)
	specs := make([]*shardyml.Spec, len(candidates))
	p := &resolve.Package{
		Prereleases: resolve.WhenAsked,
		// Shards decides breadth first, in the order of declaration.
		Rank:   e.rank,
		Origin: e.source.Location,
		Costly: e.source.Kind != model.SourceGit,
		Local:  e.source.Kind == model.SourcePath || pin != nil && shardver.Commit(pin.Version) != "",
		Requirements: func(ctx context.Context, i int) ([]resolve.Requirement, error) {
			release, err := c.release(ctx, e, candidates[i])
			if err != nil || release.Spec == nil {
				return nil, err
			}
			specs[i] = release.Spec
			var requirements []resolve.Requirement
			for _, d := range release.Spec.Dependencies {
				requirements = append(requirements, c.requirement(d, e.name+" "+shardver.Short(release.Version)))
			}
			return requirements, nil
		},
		Unusable: func(i int) string { return c.ruledOutByCut(e.name, specs[i]) },
	}
	if c.request.Update.Prereleases {
		p.Prereleases = resolve.Always
	}
	for _, k := range candidates {
		tagged := e.source.Kind != model.SourcePath && !strings.Contains(k.version, "+")
		prerelease := tagged && shardver.Prerelease(k.version)
		p.Candidates = append(p.Candidates, resolve.Candidate{Version: k.version, Prerelease: prerelease})
	}
	if slices.ContainsFunc(candidates, func(k candidate) bool { return !k.listed }) {
		// Releases come first, so that the commit of a ref is chosen only where a requirement asks for it.
		for i, k := range slices.Backward(candidates) {
			if k.listed {
				p.Preference = append(p.Preference, i)
			}
		}
	}
	return p
}

func (c *catalog) release(ctx context.Context, e *entry, k candidate) (shardsource.Release, error) {
	switch {
	case k.release != nil:
		return *k.release, nil
	case k.pin == nil:
		return c.Sources.Tagged(ctx, e.name, e.source, k.version)
	}
	release, err := c.Sources.Locked(ctx, k.pin)
	justFetched := k.listed && e.source.Kind != model.SourcePath && !c.Env.Offline
	if err == nil && justFetched {
		// The tags are current, so one that has moved shows even if the locked commit is cached.
		now, ok := c.Sources.CachedTag(e.name, e.source, shardver.Tag(k.version))
		if ok && now != release.Source.Revision {
			pin := c.newPackage(release)
			err = shardsource.MovedTag(&pin, now)
		}
	}
	return release, err
}

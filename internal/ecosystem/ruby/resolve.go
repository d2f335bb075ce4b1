package ruby

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/model"
	"depsolve/internal/resolve"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/version/gemver"
)

func (p *project) Solve(ctx context.Context, req model.Request) (model.Resolution, error) {
	req, err := p.withUpdateSettings(req)
	if err != nil {
		return model.Resolution{}, err
	}
	r := &resolution{project: p, req: req, locked: req.Locked, target: p.targetFor(ctx, req.Locked)}
	r.settings, r.notes = p.settings, r.target.notes()
	if req.Locked == nil {
		r.locked = &model.Graph{Checksums: p.config.LockfileChecksums()}
		if req.SameTargets {
			r.locked.Checksums = req.Leader.Checksums
		}
	}
	otherTargets := req.SameTargets && r.takeLeadersTargets()
	if req.Locked != nil {
		found := &review{
			project: p, locked: req.Locked, target: r.target, update: req.Update,
			leadersRuntime: p.leadersRuby(req.Locks),
		}
		if err := found.check(ctx); err != nil {
			return model.Resolution{}, err
		}
		asked := req.MustSolve() || p.changesLock() || req.Revealed || otherTargets
		if len(found.reasons) == 0 && !asked {
			return model.Resolution{Graph: p.annotated(req.Locked), Notes: r.finalNotes(req.Locked)}, nil
		}
		for _, reason := range found.reasons {
			p.env.Report.Debugf("%s: %s", p.lockName(), reason)
		}
		r.findings = found.findings
		r.lockIsCurrent = len(found.reasons) == 0 && !p.changesLock()
	}
	if err := p.awaitsPlugin(); err != nil && !req.Trial {
		return model.Resolution{}, err
	}
	g, err := r.relock(ctx)
	if err != nil {
		return ecosystem.Unsolved(err, r.notes)
	}
	return model.Resolution{Graph: g, Solved: true, Notes: r.finalNotes(g)}, nil
}

func (r *resolution) finalNotes(g *model.Graph) model.Notes {
	return slices.Concat(r.notes, r.credentialWarnings(false), r.muslWarnings(r.target, g))
}

// resolution is the state of one request whose lock has to be solved again.
type resolution struct {
	*project
	// settings are the project's, or those that lead to the leader's targets.
	settings Settings
	req      model.Request
	target   *target
	locked   *model.Graph // empty when there is no lock
	findings
	// lockIsCurrent says that the lock meets the Gemfile, so that only the request calls for solving.
	lockIsCurrent bool

	selection *gemsource.Selection
	revisions []model.Source // the git sources that stay at their locked commits
	kept      specSet        // the locked variants that the Gemfile's sources still give
	// anchored are the gems that an unchanged line of the Gemfile requires, directly or not. Only those keep their
	// locked source and builds. For the others the lock's version is just a preference.
	anchored  map[string]bool
	displaced []string // gems of the Gemfile whose locked versions it no longer allows
	platforms platformPlan
	checksums bool
	runtime   string
	notes     model.Notes
}

func (r *resolution) relock(ctx context.Context) (*model.Graph, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	r.checksums = r.locked.Checksums || r.opts.AddChecksums
	r.chooseRuntime()
	if err := r.planPlatforms(); err != nil {
		return nil, err
	}
	if err := r.selectSources(ctx); err != nil {
		return nil, err
	}
	c, chosen, err := r.solve(ctx)
	if err != nil {
		return nil, err
	}
	if err := r.settlePlatforms(ctx, c, chosen); err != nil {
		return nil, err
	}
	chosen = r.prune(chosen)
	if err := chosen.refuseCycles(); err != nil {
		return nil, err
	}
	if err := r.settleChecksums(ctx, c, chosen); err != nil {
		return nil, err
	}
	r.reportOn(ctx, c, chosen)
	return r.graph(chosen)
}

// warnf notes a thing once, although a resolution may solve twice.
func (r *resolution) warnf(format string, args ...any) {
	if note := (model.Note{Text: fmt.Sprintf(format, args...), Warning: true}); !slices.Contains(r.notes, note) {
		r.notes = append(r.notes, note)
	}
}

func (r *resolution) chooseRuntime() {
	directive, ruby := r.gemfile.Ruby, r.target.ruby
	if !ruby.known() {
		r.warnf("found no Ruby to resolve for, so gems' Ruby requirements are not checked; " +
			"pass --ruby-version, or write a .ruby-version file")
	}
	if r.runtime = r.leadersRuby(r.req.Locks); r.runtime != "" || directive == nil {
		return
	}
	if ruby.known() && !ruby.meets(directive) {
		r.warnf("resolving for %s, although the Gemfile requires %s", ruby, describeDirective(directive))
	}
	if locked, _ := parseInterpreter(r.locked.Runtime); locked.meets(directive) || !ruby.known() {
		r.runtime = r.locked.Runtime
		return
	}
	if r.locked.Tool != "" && gemver.CompareText(r.locked.Tool, "4.a") >= 0 && directive.Patchlevel == "" {
		ruby.patchlevel = ""
	}
	r.runtime = ruby.String()
}

// distrustsLock reports whether locked gems must be read anew: a merge may have mixed up their
// dependencies, and a lock does not say whether they run on another Ruby.
func (r *resolution) distrustsLock() bool {
	return r.req.Theirs != nil || r.req.Revealed || r.rubyChanged()
}

func (r *resolution) rubyChanged() bool {
	return r.locked.Runtime != "" && r.runtime != "" && r.runtime != r.locked.Runtime
}

func (r *resolution) withBundlerHint(err error) error {
	conflict, ok := errors.AsType[*model.Conflict](err)
	if !ok || !slices.Contains(conflict.Packages, bundler) {
		return err
	}
	hinted := *conflict
	hinted.Hint = fmt.Sprintf("a dependency on bundler can only be met by the version in use, %s; "+
		"to lock for another, pass --bundler-version", r.bundlerFor(r.target, r.locked))
	return &hinted
}

func (c *catalog) solve(ctx context.Context) (specSet, error) {
	ahead := newPrefetcher(ctx, c)
	defer ahead.Stop()
	roots, err := c.rootRequirements(ctx, ahead)
	if err != nil {
		return nil, err
	}
	solution, err := resolve.Resolve(ctx, resolve.Problem{
		Manifest: filepath.Base(c.gemfile.Path), Roots: roots, Source: c, Request: c.solverRequest(),
		Compare: gemver.CompareText, Prefetch: ahead.start, Widen: c.widen, LockedInTurn: c.inTurn,
	})
	if conflict, ok := errors.AsType[*model.Conflict](err); ok {
		conflict.Unmatched = c.unmatched
	}
	if err != nil {
		return nil, err
	}
	for _, note := range solution.Notes {
		c.warnf("%s", note)
	}
	chosen := make(specSet, len(solution.Choices))
	for _, choice := range solution.Choices {
		if choice.Name == bundler {
			continue
		}
		g, err := c.gem(ctx, choice.Name)
		if err != nil {
			return nil, err
		}
		for _, v := range g.groups[choice.Candidate] {
			pkg, err := g.asPackage(ctx, v)
			if err != nil {
				return nil, err
			}
			chosen.add(pkg)
		}
	}
	c.keepOtherVariants(chosen)
	return chosen, nil
}

// keepOtherVariants puts back the locked variants of the gems that did not move, where they still fit.
func (r *resolution) keepOtherVariants(chosen specSet) {
	for name, variants := range chosen {
		for _, locked := range r.kept[name] {
			stayed := locked.Version == variants[0].Version && locked.Source == variants[0].Source
			if _, unmet := r.unmet(chosen, locked); stayed && !unmet {
				pkg := *locked
				chosen.add(&pkg)
			}
		}
	}
}

func (r *resolution) graph(chosen specSet) (*model.Graph, error) {
	g := &model.Graph{
		Ecosystem: gemlock.Ecosystem, Runtime: r.runtime, Tool: r.locked.Tool, ToolChecksum: r.locked.ToolChecksum,
		Checksums: r.checksums,
	}
	if r.settings.BundlerVersion != "" && r.settings.BundlerVersion != g.Tool {
		g.Tool, g.ToolChecksum = r.settings.BundlerVersion, ""
	}
	for _, platform := range r.platforms.list {
		g.Platforms = append(g.Platforms, platformSpelling(r.locked, platform))
	}
	spelled := map[string]string{}
	for _, was := range r.locked.Roots {
		spelled[was.Name] = was.Constraint
	}
	for _, root := range r.roots.list {
		constraint := root.requirement.LockString()
		if sameConstraint(spelled[root.name], root.requirement) {
			constraint = spelled[root.name]
		}
		g.Roots = append(g.Roots, model.Root{
			Dependency: model.Dependency{Name: root.name, Constraint: constraint}, Pinned: root.source != nil,
		})
	}
	for _, name := range chosen.names() {
		for _, pkg := range chosen[name] {
			g.Packages = append(g.Packages, *pkg)
		}
	}
	if err := r.addIdleSources(g); err != nil {
		return nil, err
	}
	r.annotate(g)
	return g, nil
}

package ruby

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/install/gems"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/phrase"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/version/gemver"
)

func (p *project) Verify(ctx context.Context, locks model.Locks) (model.Review, error) {
	r := &review{project: p, locked: locks.Locked, target: p.targetFor(ctx, locks.Locked), frozen: true}
	r.leadersRuntime = p.leadersRuby(locks)
	if err := r.check(ctx); err != nil {
		return model.Review{}, err
	}
	if err := p.awaitsPlugin(); err != nil && len(r.reasons) > 0 {
		return model.Review{}, err
	}
	if p.changesLock() {
		r.addf("the flags ask for other platforms or checksums")
	}
	result := model.Review{Graph: p.annotated(locks.Locked), Reasons: r.reasons}
	result.Notes = slices.Concat(r.target.notes(), p.credentialWarnings(true), p.muslWarnings(r.target, r.locked))
	if len(r.unverified) > 0 {
		result.Notes.Warnf("%s has no checksum for %s, so a replaced archive would go unnoticed; "+
			"`depsolve lock --add-checksums` fills them in", p.lockName(), abridge(r.unverified))
	}
	if r.remedy != "" {
		result.Hint = "run `depsolve lock " + r.remedy + "`, and commit the result"
	}
	return result, nil
}

// review finds how a lock differs from what its Gemfile asks for. It asks no server and starts no process.
type review struct {
	*project
	locked *model.Graph
	target *target
	// frozen says that the lock is to be installed as it stands. Differences of mere spelling are then accepted.
	frozen bool
	update model.Update
	// leadersRuntime is the RUBY VERSION of the lock that this one follows, which it must have too. It may be empty.
	leadersRuntime string

	specs   specSet
	reasons []string
	// unverified are the gems that may be installed although their lines of CHECKSUMS have no digest.
	unverified []*model.Package
	remedy     string // the flag with which `depsolve lock` mends the lock, if it takes one
	findings
}

// findings are what a review tells the resolution that follows it.
type findings struct {
	// sourcesChanged says that the Gemfile has a source that the lock lacks, or the other way round.
	sourcesChanged bool
	// rootsChanged says that a gem was added, or is no longer met by its locked version.
	rootsChanged bool
	// localIncomplete says that a platform of the lock covers this one, but not all of its gems do.
	localIncomplete bool
}

func (r *review) check(ctx context.Context) error {
	for i := range r.locked.Packages {
		if pkg := &r.locked.Packages[i]; !gemlock.ValidName(pkg.Name) || !gemlock.ValidName(pkg.Version) {
			return fault.Input("%.80q is not a gem's name and version", describe(pkg)).At(r.lockName(), 0)
		}
	}
	r.specs = r.locked.ByName()
	r.checkRoots()
	r.checkRuby()
	if err := r.checkSources(ctx); err != nil {
		return err
	}
	r.checkSpecs()
	r.checkPlatform()
	r.checkChecksums()
	return nil
}

func (r *review) addf(format string, args ...any) {
	r.reasons = append(r.reasons, fmt.Sprintf(format, args...))
}

func sameConstraint(text string, requirement gemver.Requirement) bool {
	locked, err := gemver.ParseRequirement(text)
	return err == nil && locked.Equal(requirement)
}

func (r *review) checkRoots() {
	listed := make(map[string]*model.Root, len(r.locked.Roots))
	for i := range r.locked.Roots {
		was := &r.locked.Roots[i]
		switch {
		case listed[was.Name] != nil:
			r.addf("%s is listed twice under DEPENDENCIES", was.Name)
		case r.roots.byName[was.Name] == nil:
			r.addf("%s is no longer in the Gemfile", phrase.Requirement(was.Name, was.Constraint))
		}
		listed[was.Name] = was
	}
	platforms := with(lockedPlatforms(r.locked), r.target.platform)
	for _, now := range r.roots.list {
		was, variants := listed[now.name], r.specs[now.name]
		switch {
		case was == nil:
			r.addf("%s was added to the Gemfile", phrase.Requirement(now.name, now.requirement.LockString()))
			r.rootsChanged = true
		case !sameConstraint(was.Constraint, now.requirement):
			r.addf("the Gemfile requires %s, but the lock was made for %s",
				phrase.Requirement(now.name, now.requirement.LockString()),
				phrase.Requirement(was.Name, was.Constraint))
			r.rootsChanged = r.rootsChanged || !r.rootMet(now, variants, platforms)
		case now.name == bundler:
		case len(variants) == 0:
			if now.current(r.target) {
				r.addf("%s is required, but no version of it is locked", now.name)
			}
		case !r.rootMet(now, variants, platforms):
			r.addf("the Gemfile does not allow the locked %s", describe(variants[0]))
			r.rootsChanged = true
		case !r.fromRightSource(variants[0]) && !r.mergedServers():
			r.addf("%s is locked to %s, which is not the source that the Gemfile gives it",
				now.name, variants[0].Source)
		case was.Pinned != (now.source != nil) && !r.frozen:
			r.addf("the Gemfile changed how it names the source of %s", now.name)
		}
	}
}

// rootMet reports whether the Gemfile allows a gem's variants. A line for none of the platforms
// binds nothing, even if other gems bring the gem in.
func (p *project) rootMet(r *root, variants []*model.Package, platforms []gemver.Platform) bool {
	if len(r.platforms) > 0 && len(r.gemPlatforms(platforms)) == 0 {
		return true
	}
	for _, line := range r.lines {
		if !p.meets(variants, model.Dependency{Name: r.name, Constraint: line.Requirement.LockString()}) {
			return false
		}
	}
	return true
}

// fromRightSource reports whether the Gemfile still takes a gem from where it is locked.
func (p *project) fromRightSource(pkg *model.Package) bool {
	r := p.roots.byName[pkg.Name]
	if r != nil && r.source != nil {
		return p.sources.Same(gemsource.Model(r.source), pkg.Source)
	}
	if pkg.Source == p.sources.Global() {
		return true
	}
	declared := p.sources.Declared(pkg.Source)
	return declared != nil && (r == nil || declared.Global)
}

// mergedServers reports whether a frozen run accepts the one GEM section in which Bundler before 2.2.14 listed
// every server.
func (r *review) mergedServers() bool {
	servers := slices.DeleteFunc(lockedSources(r.locked), func(s model.Source) bool {
		return s.Kind != model.SourceRubygems
	})
	if !r.frozen || len(servers) != 1 || !strings.Contains(servers[0].Location, " ") {
		return false
	}
	remotes := strings.Fields(servers[0].Location)
	slices.Sort(remotes)
	return slices.Equal(remotes, r.sources.Remotes())
}

func lockedSources(g *model.Graph) []model.Source {
	sources := slices.Clone(g.IdleSources)
	for i := range g.Packages {
		source := &g.Packages[i].Source
		if (i == 0 || *source != g.Packages[i-1].Source) && !slices.Contains(sources, *source) {
			sources = append(sources, *source)
		}
	}
	return sources
}

func (r *review) checkRuby() {
	directive, runtime := r.gemfile.Ruby, r.locked.Runtime
	locked, _ := parseInterpreter(runtime)
	switch {
	case r.leadersRuntime != "":
		if runtime != r.leadersRuntime {
			r.addf("its RUBY VERSION is not that of the lock that it follows, %s", r.leadersRuntime)
		}
	case directive == nil && runtime != "":
		r.addf("the lock has a RUBY VERSION, but the Gemfile has no `ruby` line")
	case directive != nil && runtime == "":
		r.addf("the Gemfile requires %s, but the lock has no RUBY VERSION", describeDirective(directive))
	case directive != nil && !locked.meets(directive):
		r.addf("the Gemfile requires %s, but the lock was made for %s", describeDirective(directive), runtime)
	}
	if asked := r.settings.BundlerVersion; asked != "" && asked != r.locked.Tool && !r.frozen {
		r.addf("its BUNDLED WITH is not %s", asked)
	}
}

func (r *review) checkSources(ctx context.Context) error {
	declared, locked := r.sources.All(), lockedSources(r.locked)
	ignored := func(s model.Source) bool {
		return s.Kind == model.SourceRubygems && (s.Location == "" || r.mergedServers())
	}
	for _, s := range declared {
		if !r.among(locked, s) && !ignored(s) {
			r.addf("the source %s was added to the Gemfile, or changed", s)
			r.sourcesChanged = true
		}
	}
	for _, s := range locked {
		_, inPlace := r.sources.Local(s)
		switch {
		case ignored(s):
		case !r.among(declared, s):
			r.addf("the source %s is no longer in the Gemfile", s)
			r.sourcesChanged = true
		// An update gives up the locked commit, so a local override need not contain it.
		case inPlace && (s.Kind != model.SourceGit || !r.updates(s)):
			if err := r.checkFolder(ctx, s); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *project) among(list []model.Source, source model.Source) bool {
	return slices.ContainsFunc(list, func(other model.Source) bool { return p.sources.Same(source, other) })
}

func (r *review) updates(source model.Source) bool {
	return r.update.All || slices.ContainsFunc(r.locked.Packages, func(pkg model.Package) bool {
		return pkg.Source == source && slices.Contains(r.update.Names, pkg.Name)
	})
}

// checkFolder compares the lock with the gemspecs of a path source or a local override, which may be edited at
// any time.
func (r *review) checkFolder(ctx context.Context, source model.Source) error {
	tree, err := r.sources.Open(ctx, source)
	if errors.Is(err, fs.ErrNotExist) && source.Kind == model.SourcePath {
		// As in Bundler: an image is often built without the folders of the groups that it leaves out.
		return nil
	} else if err != nil {
		return err
	}
	if tree.Revision != source.Revision {
		r.addf("the local override of %s is at %.12s", source, tree.Revision)
	}
	variants, err := r.sources.Variants(ctx, tree, source)
	if err != nil {
		return err
	}
	for i := range r.locked.Packages {
		pkg := &r.locked.Packages[i]
		if pkg.Source != source {
			continue
		}
		at := slices.IndexFunc(variants[pkg.Name], func(v *gemsource.Variant) bool {
			return v.Version.String() == pkg.Version && v.Platform == platformOf(pkg)
		})
		if at < 0 {
			r.addf("%s no longer has %s", source, describe(pkg))
			continue
		}
		details, err := variants[pkg.Name][at].Details(ctx)
		if err != nil {
			return err
		}
		if !slices.EqualFunc(details.Dependencies, pkg.Dependencies, sameEdge) {
			r.addf("the gemspec of %s has other dependencies than the lock", pkg.Name)
		}
	}
	return nil
}

func sameEdge(a, b model.Dependency) bool {
	requirement, err := gemver.ParseRequirement(b.Constraint)
	return a.Name == b.Name && err == nil && sameConstraint(a.Constraint, requirement)
}

func (r *review) checkSpecs() {
	needed := r.locked.Reachable(func(model.Root) bool { return true })
	for i := range r.locked.Packages {
		pkg := &r.locked.Packages[i]
		for _, other := range r.specs[pkg.Name] {
			if other == pkg {
				break
			}
			if other.Platform == pkg.Platform || other.Source != pkg.Source {
				r.addf("%s is a duplicate entry: %s is locked too", describe(pkg), describe(other))
				break
			}
		}
		if !needed[pkg.Name] {
			r.addf("%s is an orphan entry: nothing requires it", describe(pkg))
		}
		if d, unmet := r.unmet(r.specs, pkg); unmet && len(r.specs[d.Name]) == 0 {
			r.addf("%s requires %s, which is missing from the lock",
				describe(pkg), phrase.Requirement(d.Name, d.Constraint))
		} else if unmet {
			r.addf("%s requires %s, but %s is locked",
				describe(pkg), phrase.Requirement(d.Name, d.Constraint), r.specs[d.Name][0].Version)
		}
	}
}

func (r *review) checkPlatform() {
	local, platforms := r.target.platform, lockedPlatforms(r.locked)
	if !covers(platforms, local) && (!r.frozen || !slices.Contains(platforms, gemver.Ruby)) {
		r.addf("it is for the platforms %s, and lacks this one, %s", strings.Join(r.locked.Platforms, ", "), local)
		r.remedy = "--add-platform " + local.String()
		return
	}
	if len(r.reasons) > 0 {
		return
	}
	wanted := slices.DeleteFunc(r.currentRoots(r.target), func(root *root) bool {
		return !slices.ContainsFunc(root.lines, func(d *gemfile.Dependency) bool {
			return gems.InGroups(*d, r.gemfile, r.config)
		})
	})
	if missing := r.specs.missingOn(wanted, local); len(missing) > 0 {
		r.addf("it has no build of %s for this platform, %s", strings.Join(missing, ", "), local)
		r.localIncomplete = true
		r.remedy = "--add-platform " + local.String()
	}
}

func (p *project) currentRoots(t *target) []*root {
	return slices.DeleteFunc(slices.Clone(p.roots.list), func(r *root) bool { return !r.current(t) })
}

// checksumFlaws words the lines of CHECKSUMS that are too many or missing. g is the lock's Graph.
func checksumFlaws(lock *gemlock.Lock, g *model.Graph) (flaws []string) {
	unlisted, stray := lock.ChecksumFlaws()
	for _, release := range stray {
		flaws = append(flaws, fmt.Sprintf("CHECKSUMS has a duplicate or orphan entry for %s", release))
	}
	for i := range g.Packages {
		pkg := &g.Packages[i]
		if unlisted[gemlock.Release{Name: pkg.Name, Version: pkg.Version, Platform: pkg.Platform}] {
			flaws = append(flaws, missingChecksum(pkg))
		}
	}
	return flaws
}

func missingChecksum(pkg *model.Package) string {
	return describe(pkg) + " is missing its checksum under CHECKSUMS"
}

// refusesBlankChecksums reports whether the Bundler that made a lock refuses, when frozen, a line
// of CHECKSUMS that has no digest. Older ones write such lines themselves.
func refusesBlankChecksums(g *model.Graph) bool {
	return g.Checksums && g.Tool != "" && gemver.CompareText(g.Tool, "2.7.2") >= 0
}

func (r *review) checkChecksums() {
	if !r.locked.Checksums {
		return
	}
	r.reasons = append(r.reasons, r.locked.Flaws...)
	for i := range r.locked.Packages {
		pkg := &r.locked.Packages[i]
		unlisted := len(r.locked.Flaws) > 0 && slices.Contains(r.locked.Flaws, missingChecksum(pkg))
		blank := !unlisted && lacksChecksum(pkg)
		refused := blank && refusesBlankChecksums(r.locked)
		if refused {
			r.addf("%s", missingChecksum(pkg))
		} else if blank {
			r.unverified = append(r.unverified, pkg)
		}
		if unlisted || refused {
			r.remedy = cmp.Or(r.remedy, "--add-checksums")
		}
	}
}

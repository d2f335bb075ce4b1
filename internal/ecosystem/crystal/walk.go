package crystal

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/install/shards"
	"depsolve/internal/lockfile/shardlock"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/phrase"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/version/shardver"
)

// lockWalk goes from the manifest through the lock, along the requirements that the lock meets.
// What it reaches is what Shards would keep.
type lockWalk struct {
	*Project
	locked map[string]*model.Package
	// reached has each package with all its edges.
	reached map[string]model.Package
	// unmet has a line for each requirement that the lock does not meet.
	unmet []string
	// moved is set if a locked shard is now asked for from another source.
	moved bool
	notes model.Notes

	sources *shardsource.Sources
	// mustRead says that the edges in depsolve.lock will not do.
	mustRead bool
	ahead    *par.Prefetcher[string]
	reads    map[string]*par.Future[shardsource.Release]
	// installed, if set, is taken at its word for the shards that it holds.
	installed *shards.Tree
}

// demand is a dependency and who declares it. One that was taken from depsolve.lock has no source.
type demand struct {
	shardyml.Dependency
	by string
	// own marks the project's own declaration.
	own bool
}

// newLockWalk prepares a walk that passes over the shards named in freed. The caller must stop it.
func (p *Project) newLockWalk(ctx context.Context, lock *model.Graph, freed []string) *lockWalk {
	w := &lockWalk{
		Project: p, sources: p.Sources, locked: map[string]*model.Package{}, reached: map[string]model.Package{},
		ahead: par.NewPrefetcher[string](ctx), reads: map[string]*par.Future[shardsource.Release]{},
	}
	for i := range lock.Packages {
		if pkg := &lock.Packages[i]; !slices.Contains(freed, pkg.Name) {
			w.locked[pkg.Name] = pkg
		}
	}
	w.mustRead = w.overrideIsGone()
	return w
}

func (w *lockWalk) stop() { w.ahead.Stop() }

// walk goes breadth first from the given roots.
func (w *lockWalk) walk(roots []root) error {
	// The lock names every repository, so they need not wait to be reached level by level.
	if len(roots) == len(w.roots) {
		for _, pkg := range w.locked {
			w.start(pkg)
		}
	}
	var queue []demand
	for _, r := range roots {
		queue = append(queue, demand{r.Dependency, shardyml.FileName, true})
	}
	for len(queue) > 0 {
		var level []*model.Package
		for _, d := range queue {
			w.complete(d.Name)
			if pkg := w.meet(d); pkg != nil {
				w.start(pkg)
				level = append(level, pkg)
			}
		}
		queue = nil
		for _, pkg := range level {
			demands, err := w.enter(pkg)
			if err != nil {
				return err
			}
			queue = append(queue, demands...)
		}
	}
	return nil
}

// overrideIsGone reports whether the lock was made with an override that is no longer there.
// Recorded edges name no sources, so they cannot tell whether the lock stands without it.
func (w *lockWalk) overrideIsGone() bool {
	for name, pkg := range w.locked {
		if pkg.Override != "" && w.overrideOf(name) == "" {
			return true
		}
	}
	return false
}

func (w *lockWalk) needsReading(pkg model.Package) bool {
	recorded := !pkg.EdgesUnknown && pkg.Source.Revision != "" && shardver.Base(pkg.Version) != ""
	// An entry that depsolve.lock does not know may have been given a source that its dependents do not name.
	leadsToNewEntry := slices.ContainsFunc(pkg.Dependencies, func(d model.Dependency) bool {
		return w.locked[d.Name] != nil && w.locked[d.Name].EdgesUnknown
	})
	return w.mustRead || !recorded || leadsToNewEntry
}

func (w *lockWalk) start(pkg *model.Package) {
	if w.reads[pkg.Name] != nil || !w.needsReading(*pkg) {
		return
	}
	w.reads[pkg.Name] = par.Ahead(w.ahead, func(ctx context.Context) (shardsource.Release, error) {
		if w.installed != nil && pkg.Source.Kind != model.SourcePath && w.installed.Has(pkg) {
			if spec, err := w.Sources.SpecIn(filepath.Join(w.Dir, pkg.Name)); spec != nil && err == nil {
				return shardsource.Release{Name: pkg.Name, Version: pkg.Version, Source: pkg.Source, Spec: spec}, nil
			}
		}
		return w.sources.Locked(ctx, pkg)
	})
}

// complete finds the version of a commit in a 1.0 lock. A failure shows if the entry is reached.
func (w *lockWalk) complete(name string) {
	pkg := w.locked[name]
	if pkg == nil || shardver.Base(pkg.Version) != "" {
		return
	}
	w.start(pkg)
	if release, err := w.reads[pkg.Name].Wait(); err == nil {
		completed := w.newPackage(release)
		w.locked[pkg.Name] = &completed
	}
}

// meet returns the locked package that meets a demand, or notes why there is none.
func (w *lockWalk) meet(d demand) *model.Package {
	if override, ok := w.overrides[d.Name]; ok {
		d = demand{override, filepath.Base(w.overrideFile), true}
	}
	pkg, wanted := w.locked[d.Name], phrase.Requirement(d.Name, d.Constraint())
	switch {
	case pkg == nil:
		w.unmet = append(w.unmet, fmt.Sprintf("%s requires %s, which is not locked", d.by, wanted))
	case !acceptsLocked(d.Dependency, pkg.Version):
		w.unmet = append(w.unmet, fmt.Sprintf("%s requires %s, but %s is locked",
			d.by, wanted, shardver.Short(pkg.Version)))
	case d.Source.Kind != "" && shardsource.Origin(d.Source) != shardsource.Origin(pkg.Source):
		w.unmet = append(w.unmet, fmt.Sprintf("%s takes %s from %s, but it is locked to %s",
			d.by, d.Name, shardsource.Origin(d.Source), shardsource.Origin(pkg.Source)))
		w.moved = true
	default:
		w.checkTag(d, pkg)
		return pkg
	}
	return nil
}

// enter records a package and returns its demands, unless it has been reached before.
func (w *lockWalk) enter(locked *model.Package) ([]demand, error) {
	if _, seen := w.reached[locked.Name]; seen {
		return nil, nil
	}
	pkg := *locked
	pkg.Override = w.overrideOf(pkg.Name)
	var dependencies []shardyml.Dependency
	if read := w.reads[pkg.Name]; read != nil {
		release, err := read.Wait()
		if err != nil {
			return nil, err
		}
		if err := checkName(release); err != nil {
			return nil, err
		}
		pkg = w.newPackage(release)
		if release.Spec != nil {
			dependencies = release.Spec.Dependencies
		}
	} else {
		for _, e := range pkg.Dependencies {
			dependencies = append(dependencies, shardyml.Dependency{Name: e.Name}.WithConstraint(e.Constraint))
		}
	}
	w.reached[pkg.Name] = pkg
	demands := make([]demand, len(dependencies))
	for i, d := range dependencies {
		demands[i] = demand{Dependency: d, by: pkg.Name + " " + shardver.Short(pkg.Version)}
	}
	return demands, nil
}

// acceptsLocked is Shards' test of a locked version. It cannot tell which branch or tag a commit came from.
func acceptsLocked(d shardyml.Dependency, version string) bool {
	commit := shardver.Commit(version)
	switch attribute, name := shardyml.RefOf(d.Source); attribute {
	case "tag":
		return true
	case "branch", "bookmark":
		return strings.Contains(version, "+")
	case "commit":
		name = strings.ToLower(name)
		// A `commit:` that is no id, such as the name of a tag, is treated like a branch.
		isID := strings.Trim(name, "0123456789abcdef") == ""
		return commit != "" && (!isID || strings.HasPrefix(commit, name) || strings.HasPrefix(name, commit))
	}
	return shardver.ParseRequirement(d.Version).Matches(version)
}

// checkTag warns when a tag that the project asks for is not what is locked, which Shards passes over in silence.
func (w *lockWalk) checkTag(d demand, pkg *model.Package) {
	tag := d.Source.Tag
	if tag == "" || !d.own || tag == shardver.Tag(shardver.Base(pkg.Version)) {
		return
	}
	_, differs := shardver.FromTag(tag)
	if commit, ok := w.Sources.CachedTag(d.Name, d.Source, tag); ok && pkg.Source.Revision != "" {
		differs = commit != pkg.Source.Revision
	}
	if differs {
		w.notes.Warnf("%s asks for the tag %s of %s, but %s keeps %s; `depsolve update %[3]s` moves it",
			d.by, tag, d.Name, shardlock.FileName, shardver.Short(pkg.Version))
	}
}

// unreached names the locked packages that the walk did not come to.
func (w *lockWalk) unreached() (names []string) {
	for _, name := range slices.Sorted(maps.Keys(w.locked)) {
		if _, reached := w.reached[name]; !reached {
			names = append(names, name)
		}
	}
	return names
}

// graph returns the reached packages.
func (w *lockWalk) graph() *model.Graph {
	g := w.newGraph()
	for _, pkg := range w.reached {
		g.Packages = append(g.Packages, pkg)
	}
	g.Finish()
	return g
}

// asLocked returns every locked package, reached or not, with its edges if they have been read.
func (w *lockWalk) asLocked() *model.Graph {
	g := w.newGraph()
	for name, pkg := range w.locked {
		if reached, ok := w.reached[name]; ok {
			pkg = &reached
		} else if read := w.reads[name]; read != nil {
			if release, err := read.Wait(); err == nil {
				pkg = new(w.newPackage(release))
			}
		}
		g.Packages = append(g.Packages, *pkg)
	}
	g.Finish()
	return g
}

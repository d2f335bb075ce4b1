package perl

import (
	"cmp"
	"fmt"
	"slices"

	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/resolve"
	"depsolve/internal/version/perlver"
)

// dist is a distribution with the releases of it that are known so far.
type dist struct {
	// name is the distribution's own, or the besideName of a release that is kept beside a newer one.
	name     string
	releases []*release // oldest first
	byPath   map[string]*release
	sorted   bool
	view     *resolve.Package // nil once a release is added
	// asked lists the modules that requirements have looked for in it.
	asked []string
	depth depth
	// bounded says that a requirement's own range rules the indexed release out.
	bounded bool
}

// depth is how far to look for releases. Each step costs requests, so it is taken only when the one before fails.
type depth int

const (
	inLock depth = iota
	inIndex
	inHistory
)

// release is one candidate.
type release struct {
	pkg     model.Package
	version perlver.Version
	// modules has the version of each module that it provides. Until it is described, only those that the index
	// or a history has named are known.
	modules                 map[string]string
	described               bool
	locked, pinned, indexed bool
	// constraints are those on releases that would replace a core module which it needs.
	constraints []resolve.Requirement
	// optional and unread are as in demands, and unlisted names the likely requirements that no mirror has.
	optional []model.Dependency
	unread   string
	unlisted []string
}

func (d *dist) find(pkg *model.Package) *release {
	if pkg.Archive != "" {
		return d.byPath[pkg.Archive]
	}
	if i := slices.IndexFunc(d.releases, func(r *release) bool { return sameRelease(&r.pkg, pkg) }); i >= 0 {
		return d.releases[i]
	}
	return nil
}

func (d *dist) add(pkg model.Package) *release {
	r := d.find(&pkg)
	if r == nil {
		r = &release{pkg: pkg, version: perlver.Lenient(pkg.Version), modules: map[string]string{}}
		d.releases, d.sorted, d.view = append(slices.Clip(d.releases), r), false, nil
		d.byPath[pkg.Archive] = r
	}
	return r
}

// ordered returns the releases, oldest first. Of two with one version the solver prefers the later.
func (d *dist) ordered() []*release {
	if !d.sorted {
		d.releases = slices.SortedFunc(slices.Values(d.releases), func(a, b *release) int {
			return cmp.Or(a.version.Compare(b.version), cmp.Compare(a.precedence(), b.precedence()),
				cmp.Compare(a.pkg.Archive, b.pkg.Archive))
		})
		d.sorted = true
	}
	return d.releases
}

// precedence is highest for the release to prefer among those of one version.
func (r *release) precedence() int {
	switch {
	case r.pinned:
		return 3
	case r.locked:
		return 2
	case r.indexed:
		return 1
	}
	return 0
}

func (d *dist) newestIndexed() *release {
	for _, r := range slices.Backward(d.ordered()) {
		if r.indexed {
			return r
		}
	}
	return nil
}

func (d *dist) offers(module string, versions perlver.Range) bool {
	return slices.ContainsFunc(d.releases, func(r *release) bool { return r.meets(module, versions) })
}

func (d *dist) lockedFor(module string, versions perlver.Range) bool {
	return slices.ContainsFunc(d.releases, func(r *release) bool { return r.locked && r.meets(module, versions) })
}

// unusable says why a perl cannot have the release, if it cannot.
func (r *release) unusable(core *perlhost.Core) string {
	if r.pkg.Name == perlName {
		return fmt.Sprintf("is perl itself, which is never installed, and the target is perl %s",
			releaseName(core.Perl))
	}
	for _, d := range r.pkg.Dependencies {
		if d.Module == perlName && !rangeOf(d.Constraint).Accepts(core.Perl) {
			return fmt.Sprintf("requires perl %s, but the target is perl %s",
				perlRange(rangeOf(d.Constraint)), releaseName(core.Perl))
		}
	}
	return ""
}

func (r *release) meets(module string, versions perlver.Range) bool {
	version, ok := r.modules[module]
	return ok && versions.Accepts(perlver.Lenient(version))
}

// describe takes in the release's own metadata. Where that differs from the index, which ran
// the module's code, the index is believed.
func (r *release) describe(pkg model.Package) {
	claims := r.modules
	r.pkg, r.described, r.modules = pkg, true, make(map[string]string, len(pkg.Provides))
	for _, m := range pkg.Provides {
		r.modules[m.Name] = m.Version
	}
	for module, version := range claims {
		r.claim(module, version)
	}
}

// claim records that an index or a history lists a module in the release.
func (r *release) claim(module, version string) {
	known, ok := r.modules[module]
	sameVersion := known != "" && compareVersions(known, version) == 0
	if addsNothing := version == "" || sameVersion; ok && (r.locked || addsNothing) {
		return
	}
	r.modules[module] = version
	if r.described {
		r.pkg.Provides = withModule(r.pkg.Provides, module, version)
	}
}

// withModule returns a copy of a sorted list with one module added or changed.
func withModule(modules []model.Module, name, version string) []model.Module {
	i, found := slices.BinarySearchFunc(modules, name, func(m model.Module, name string) int {
		return cmp.Compare(m.Name, name)
	})
	end := i
	if found {
		end++
	}
	return slices.Concat(modules[:i], []model.Module{{Name: name, Version: version}}, modules[end:])
}

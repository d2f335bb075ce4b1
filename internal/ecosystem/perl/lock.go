package perl

import (
	"bytes"
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/lockfile"
	"depsolve/internal/lockfile/snapshot"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/source/cpan"
	"depsolve/internal/textfile"
	"depsolve/internal/version/perlver"
)

// ParseLock implements ecosystem.Project.
func (p *project) ParseLock(text []byte) (*model.Graph, error) {
	dists, err := p.parseSnapshot(text)
	if err != nil {
		return nil, err
	}
	packages := p.recordedOutside()
	for _, d := range dists {
		if !cpan.ValidPath(d.Pathname) {
			return nil, fault.Input("the pathname of %s, %q, is not a path under authors/id", d.Name, d.Pathname).
				At(p.lock, d.Line)
		}
		packages = append(packages, packageOf(d))
	}
	return newReleaseSet(p.declared, packages).graph(), nil
}

// parsed is a snapshot's text and its entries.
type parsed struct {
	text  []byte
	dists []snapshot.Distribution
}

// parseSnapshot remembers the last text, which a run reads again when it comes to write.
func (p *project) parseSnapshot(text []byte) ([]snapshot.Distribution, error) {
	if last := p.lastParsed.Load(); last != nil && bytes.Equal(last.text, text) {
		return last.dists, nil
	}
	dists, err := snapshot.Parse(p.lock, text)
	if err == nil {
		p.lastParsed.Store(&parsed{text, dists})
	}
	return dists, err
}

func packageOf(d snapshot.Distribution) model.Package {
	pkg := cpan.Listed(d.Pathname)
	pkg.Provides = slices.Grow(pkg.Provides, len(d.Provides))
	for _, m := range d.Provides {
		if m.Version == perlver.Undef {
			m.Version = ""
		}
		pkg.Provides = append(pkg.Provides, model.Module(m))
	}
	for _, m := range d.Requirements {
		edge := model.Dependency{Module: m.Name}
		if m.Version != "0" {
			edge.Constraint = cpan.Constraint(rangeOf(m.Version))
		}
		pkg.Dependencies = append(pkg.Dependencies, edge)
	}
	return pkg
}

// recordedOutside returns the git and URL releases in depsolve.lock, for which a snapshot has no room.
// The pipeline reports a depsolve.lock that cannot be read.
func (p *project) recordedOutside() []model.Package {
	if p.secondary() || len(p.locations) == 0 {
		return nil
	}
	path := filepath.Join(p.dir, lockfile.Name)
	text, _, err := textfile.Read(path)
	if err != nil {
		return nil
	}
	if sides, _ := lockfile.SplitConflict(path, text); sides != nil {
		text = sides.Ours
	}
	file, err := lockfile.Parse(path, text)
	if err != nil || file.Graph(Name) == nil {
		return nil
	}
	return slices.DeleteFunc(file.Graph(Name).Packages, func(pkg model.Package) bool { return pkg.Archive != "" })
}

// FormatLock implements ecosystem.Project. An entry that previous has is kept as it is, unless
// configuring has revealed more of what it needs.
func (p *project) FormatLock(g *model.Graph, previous []byte) ([]byte, error) {
	old, err := p.parseSnapshot(previous)
	same := err == nil && len(old) > 0
	entries := make(map[string]snapshot.Distribution, len(old))
	for _, d := range old {
		entries[d.Pathname] = d
	}
	var dists []snapshot.Distribution
	for i := range g.Packages {
		pkg := &g.Packages[i]
		if pkg.Archive == "" {
			continue
		}
		d, ok := entries[pkg.Archive]
		if !ok || !covers(d, pkg) {
			d, same = distributionOf(pkg), false
		}
		dists = append(dists, d)
	}
	if same && len(dists) == len(old) {
		return previous, nil
	}
	return snapshot.Format(snapshot.Sorted(dists)), nil
}

// covers reports whether an entry has the package's modules and requirements, and no requirement that has
// been withdrawn. Carton leaves out those that it only assumed for configuring.
func covers(d snapshot.Distribution, pkg *model.Package) bool {
	if len(pkg.Provides) != len(d.Provides) {
		return false
	}
	written := make(map[string]string, len(d.Requirements))
	for _, m := range d.Requirements {
		written[m.Name] = m.Version
	}
	for module := range written {
		if !hasModule(pkg.Dependencies, module) {
			return false
		}
	}
	for _, edge := range pkg.Dependencies {
		text, ok := written[edge.Module]
		spelledAlike := ok && strings.TrimPrefix(edge.Constraint, ">= ") == text
		if edge.Name == "" || edge.Phase == cpanmeta.Configure || spelledAlike {
			continue
		}
		has := rangeOf(text)
		both, possible := rangeOf(edge.Constraint).Intersect(has)
		raised := possible && both.Minimum().Compare(has.Minimum()) > 0
		if !ok || raised {
			return false
		}
	}
	return true
}

func distributionOf(pkg *model.Package) snapshot.Distribution {
	d := snapshot.Distribution{Name: cpan.Stem(pkg.Archive), Pathname: pkg.Archive}
	for _, m := range pkg.Provides {
		if cpanmeta.IsModuleName(m.Name) {
			d.Provides = append(d.Provides, snapshot.Module{Name: m.Name, Version: moduleVersion(m.Version)})
		}
	}
	merged := map[string]perlver.Range{}
	// The order of the phases decides which spelling of equal versions is kept.
	order := map[string]int{cpanmeta.Configure: -2, cpanmeta.Build: -1}
	for _, edge := range slices.SortedStableFunc(slices.Values(pkg.Dependencies), func(a, b model.Dependency) int {
		return cmp.Compare(order[a.Phase], order[b.Phase])
	}) {
		both, ok := merged[edge.Module].Intersect(rangeOf(edge.Constraint))
		if ok && cpanmeta.IsModuleName(edge.Module) {
			merged[edge.Module] = both
		}
	}
	for module, versions := range merged {
		d.Requirements = append(d.Requirements, snapshot.Module{Name: module, Version: versions.String()})
	}
	return d
}

// moduleVersion keeps other text out of a snapshot, whose reader stops at it.
func moduleVersion(text string) string {
	if text == "" {
		return perlver.Undef
	}
	return perlver.Lenient(text).String()
}

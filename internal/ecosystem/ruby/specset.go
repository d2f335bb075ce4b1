package ruby

import (
	"maps"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/version/gemver"
)

// specSet is a resolution: each name's variants.
type specSet map[string][]*model.Package

func platformOf(pkg *model.Package) gemver.Platform { return gemver.ParsePlatform(pkg.Platform) }

func versionOf(pkg *model.Package) gemver.Version { return versionOr(pkg.Version, gemver.Version{}) }

func describe(pkg *model.Package) string {
	if pkg.Platform == "" {
		return pkg.Name + " " + pkg.Version
	}
	return pkg.Name + " " + pkg.Version + " (" + pkg.Platform + ")"
}

// bestFits returns the variants that fit a platform best: one, unless several fit equally well.
func bestFits[T any](variants []T, platform func(T) gemver.Platform, host gemver.Platform) []T {
	if len(variants) == 1 && platform(variants[0]).RunsOn(host) {
		return variants[:1:1]
	}
	ranked := gemver.Ranked(variants, platform, host)
	n := 0
	for n < len(ranked) && platform(ranked[n]).Distance(host) == platform(ranked[0]).Distance(host) {
		n++
	}
	return ranked[:n]
}

func (s specSet) names() []string { return slices.Sorted(maps.Keys(s)) }

// add puts a variant in, unless its platform is there.
func (s specSet) add(pkg *model.Package) {
	samePlatform := func(other *model.Package) bool { return platformOf(other) == platformOf(pkg) }
	if !slices.ContainsFunc(s[pkg.Name], samePlatform) {
		s[pkg.Name] = append(s[pkg.Name], pkg)
	}
}

// walk returns the variants that the roots use on a platform, and the names for which none fits.
func (s specSet) walk(from []*root, platform gemver.Platform) (used []*model.Package, missing []string) {
	type step struct {
		name     string
		platform gemver.Platform
	}
	seen := make(map[string]bool, len(s))
	queue := make([]step, 0, len(s))
	visit := func(name string, platform gemver.Platform) {
		if !seen[name] && name != bundler {
			seen[name], queue = true, append(queue, step{name, platform})
		}
	}
	for _, r := range from {
		if r.forceRuby {
			visit(r.name, gemver.Ruby)
		} else {
			visit(r.name, platform)
		}
	}
	for i := 0; i < len(queue); i++ {
		fits := bestFits(s[queue[i].name], platformOf, queue[i].platform)
		if len(fits) == 0 {
			missing = append(missing, queue[i].name)
		}
		for _, pkg := range fits {
			used = append(used, pkg)
			for _, d := range pkg.Dependencies {
				visit(d.Name, platform)
			}
		}
	}
	return used, missing
}

// usedOn returns the variants that the roots use on any of the platforms.
func (s specSet) usedOn(from []*root, platforms []gemver.Platform) specSet {
	all := make(specSet, len(s))
	for _, platform := range platforms {
		used, _ := s.walk(from, platform)
		for _, pkg := range used {
			all.add(pkg)
		}
	}
	return all
}

// missingOn returns the gems that have no variant for a platform that needs them.
func (s specSet) missingOn(from []*root, platform gemver.Platform) []string {
	applying := slices.DeleteFunc(slices.Clone(from), func(r *root) bool { return !r.appliesTo(platform) })
	_, missing := s.walk(applying, platform)
	return missing
}

// unmet returns the first dependency of pkg that the set lacks, or has at a version that it does not allow.
func (p *project) unmet(s specSet, pkg *model.Package) (model.Dependency, bool) {
	for _, d := range pkg.Dependencies {
		if d.Name != bundler && !p.meets(s[d.Name], d) {
			return d, true
		}
	}
	return model.Dependency{}, false
}

func (p *project) meets(variants []*model.Package, d model.Dependency) bool {
	return slices.ContainsFunc(variants, func(pkg *model.Package) bool {
		return p.overrides.satisfies(d, versionOf(pkg)) || p.ownGem(d.Name)
	})
}

// ownGem reports whether `gemspec` brought the gem in. Bundler lets it meet any requirement, so that
// a library can be tested with tools that depend on its released versions.
func (p *project) ownGem(name string) bool {
	r := p.roots.byName[name]
	return r != nil && r.source != nil && r.source.Gemspec
}

// refuseCycles fails if gems depend on each other, since Bundler could not load the lock.
func (s specSet) refuseCycles() error {
	const visiting, done = 1, 2
	state := make(map[string]int, len(s))
	var path []string
	var visit func(name string) []string
	visit = func(name string) []string {
		switch state[name] {
		case visiting:
			return append(path[slices.Index(path, name):], name)
		case done:
			return nil
		}
		state[name], path = visiting, append(path, name)
		for _, pkg := range s[name] {
			for _, d := range pkg.Dependencies {
				if d.Name == name {
					continue
				}
				if cycle := visit(d.Name); cycle != nil {
					return cycle
				}
			}
		}
		state[name], path = done, path[:len(path)-1]
		return nil
	}
	for _, name := range s.names() {
		if cycle := visit(name); cycle != nil {
			for i, name := range cycle {
				cycle[i] = name + " " + s[name][0].Version
			}
			return fault.Unmet("these gems depend on each other in a cycle, which Bundler cannot load: %s",
				strings.Join(cycle, " -> ")).
				WithHint("remove one of them, or require a version of it that does not depend on the others")
		}
	}
	return nil
}

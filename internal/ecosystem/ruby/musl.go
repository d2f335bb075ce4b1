package ruby

import (
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/version/gemver"
)

// firstMuslAware is the first Bundler that does not take a build for musl for one that runs on any Linux.
// RubyGems learnt that in its release of the same day.
const firstMuslAware = "2.3.21"

// confusedBundler returns the version of the Bundler that will load the lock here, if it is older than that.
func (t *target) confusedBundler(locked string) string {
	if t.host == nil || gemver.CompareText(bundlerOf(t.rubygems).String(), firstMuslAware) >= 0 {
		return ""
	}
	if version := t.host.Bundler(locked).Version; gemver.CompareText(version, firstMuslAware) < 0 {
		return version
	}
	return ""
}

// muslTwin returns the platform that such a Bundler mistakes for the target's, if there is one.
func (t *target) muslTwin() (gemver.Platform, bool) {
	twin := gemver.Platform{CPU: t.platform.CPU, OS: "linux", Version: "musl"}
	return twin, t.platform.OS == twin.OS && !strings.HasPrefix(t.platform.Version, twin.Version)
}

// usesSourceGem reports whether none of a gem's variants but the source gem runs on the target.
func (t *target) usesSourceGem(variants []*model.Package) bool {
	fits := bestFits(variants, platformOf, t.platform)
	return len(fits) > 0 && fits[0].Platform == ""
}

// muslWarnings names the gems of which the installed Bundler would look for the wrong build.
func (p *project) muslWarnings(t *target, g *model.Graph) (notes model.Notes) {
	twin, ok := t.muslTwin()
	if !ok || !slices.Contains(g.Platforms, twin.String()) || t.confusedBundler(g.Tool) == "" {
		return nil
	}
	variants := g.ByName()
	for i := range g.Packages {
		if pkg := &g.Packages[i]; platformOf(pkg) == twin && t.usesSourceGem(variants[pkg.Name]) {
			notes.Warnf("Bundler %s mistakes %s in %s for this machine's build, and will not load the right one; "+
				"install Bundler %s or later, or run `depsolve lock --remove-platform %s`",
				t.confusedBundler(g.Tool), describe(pkg), p.lockName(), firstMuslAware, twin)
		}
	}
	return notes
}

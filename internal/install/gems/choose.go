package gems

import (
	"path/filepath"
	"slices"

	"depsolve/internal/archive"
	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/version/gemver"
)

// gem is the variant of a locked gem that this machine uses.
type gem struct {
	*model.Package
	// platform is that of the installed files. Only for a loose gem can it differ from the Package's.
	platform string
	// loose says that the lock has no platform but "ruby" for this machine,
	// in which case Bundler takes a precompiled variant if the server has one.
	loose bool
	// replaceable says that the lock has another variant that runs here.
	replaceable bool
	needs       []*gem

	present    bool
	defaultGem bool   // Ruby has this version as a default gem
	inPlace    bool   // a path gem, or a git gem with a local override
	message    string // to show after installing

	// These are known once the gem is installed.
	dir          string // the gem's own folder
	extensionDir string // where its extensions are, if it has any
	specFile     string // empty for a folder with no gemspec
	stub         gemspec.Stub
}

func (g *gem) fullName() string { return gemver.FullName(g.Name, g.Version, g.platform) }

func (g *gem) dependsOn(name string) bool {
	return slices.ContainsFunc(g.Dependencies, func(d model.Dependency) bool { return d.Name == name })
}

func (g *gem) item() install.Item {
	return install.Item{Name: g.Name, Version: g.Version, Platform: g.platform}
}

func (g *gem) String() string { return g.item().String() }

// choose returns the wanted gems, each after its dependencies unless they form a cycle, and with
// what is installed of it. Rake is fetched first, since any build may need it.
func (in *installation) choose() ([]*gem, error) {
	c := chooser{
		in: in, locked: in.Graph.ByName(), survey: in.newSurvey(),
		host: gemver.ParsePlatform(in.ruby.Platform), forced: map[string]bool{}, chosen: map[string]*gem{},
	}
	nearest, ok := gemver.Best(in.Graph.Platforms, gemver.ParsePlatform, c.host)
	c.loose = ok && gemver.ParsePlatform(nearest).IsRuby()
	unwanted := func(d gemfile.Dependency) bool { return !in.wants(d) }
	roots := slices.DeleteFunc(slices.Clone(in.Gemfile.Dependencies), unwanted)
	for _, root := range roots {
		c.forced[root.Name] = c.forced[root.Name] || root.ForceRubyPlatform
	}
	for _, root := range roots {
		if _, err := c.visit(root.Name); err != nil {
			return nil, err
		}
	}
	if i := slices.Index(c.order, c.chosen["rake"]); i > 0 {
		c.order = slices.Insert(slices.Delete(c.order, i, i+1), 0, c.chosen["rake"])
	}
	return c.order, nil
}

// wants reports whether a line of the Gemfile applies to this Ruby and the chosen groups.
func (in *installation) wants(d gemfile.Dependency) bool {
	runs := func(name string) bool {
		platform, known := gemfile.LookupPlatform(name)
		return known && platform.Runs(in.ruby.Engine, in.ruby.Version, in.home.windows())
	}
	runsHere := len(d.Platforms) == 0 || slices.ContainsFunc(d.Platforms, runs)
	return !d.Excluded && runsHere && InGroups(d, in.Gemfile, in.Config)
}

// InGroups reports whether the settings `with`, `without` and `only` leave a dependency in one of its groups.
func InGroups(d gemfile.Dependency, g *gemfile.Gemfile, config *bundleconfig.Config) bool {
	with, without, only := config.With(), config.Without(), config.Only()
	return slices.ContainsFunc(d.Groups, func(group string) bool {
		if len(only) > 0 && !slices.Contains(only, group) {
			return false
		}
		leftOut := slices.Contains(without, group) || slices.Contains(g.OptionalGroups, group)
		return !leftOut || slices.Contains(with, group)
	})
}

type chooser struct {
	in     *installation
	survey *survey
	locked map[string][]*model.Package
	host   gemver.Platform
	loose  bool
	forced map[string]bool

	chosen map[string]*gem
	order  []*gem
}

// visit returns nil for Bundler itself, which is the running one unless it comes from a folder.
func (c *chooser) visit(name string) (*gem, error) {
	if g := c.chosen[name]; g != nil {
		return g, nil
	}
	if name == "bundler" && (len(c.locked[name]) == 0 || c.locked[name][0].Source.Kind == model.SourceRubygems) {
		return nil, nil
	}
	g, err := c.variant(name)
	if err == nil {
		err = c.in.markForReinstall(g)
	}
	if err != nil {
		return nil, err
	}
	c.chosen[name] = g
	for _, d := range g.Dependencies {
		need, err := c.visit(d.Name)
		if err != nil {
			return nil, err
		}
		if need != nil {
			g.needs = append(g.needs, need)
		}
	}
	c.order = append(c.order, g)
	return g, nil
}

// variant returns the best variant that is installed, which is the one Bundler would load, else the best.
func (c *chooser) variant(name string) (*gem, error) {
	host, forced := c.host, c.forcesSource(name)
	if forced {
		host = gemver.Ruby
	}
	usable := slices.DeleteFunc(slices.Clone(c.locked[name]), func(p *model.Package) bool { return c.in.rejected[p] })
	platform := func(p *model.Package) gemver.Platform { return gemver.ParsePlatform(p.Platform) }
	ranked := gemver.Ranked(usable, platform, host)
	if len(ranked) == 0 {
		return nil, fault.Unmet("%s has no variant of %s for the platform %s", c.in.lockName(), name, host).
			WithHint("run `depsolve lock --add-platform %s`", host)
	}
	var best *gem
	for _, pkg := range ranked {
		g := &gem{Package: pkg, platform: gemver.ParsePlatform(pkg.Platform).Suffix(), replaceable: len(ranked) > 1}
		onlySourceGem := len(ranked) == 1 && pkg.Platform == "" && pkg.Source.Kind == model.SourceRubygems
		g.loose = c.loose && !forced && onlySourceGem
		if err := archive.SafeName("gem", gemver.FullName(pkg.Name, pkg.Version, pkg.Platform)); err != nil {
			return nil, err
		}
		if err := c.survey.inspect(g); err != nil || g.present {
			return g, err
		}
		if best == nil {
			best = g
		}
	}
	return best, nil
}

func (c *chooser) forcesSource(name string) bool {
	if c.in.ruby.Engine == "truffleruby" && name != "libv8" && name != "libv8-node" && name != "sorbet-static" {
		return true // it cannot load extensions that were compiled for another Ruby
	}
	return c.forced[name] || c.in.Config.ForceRubyPlatform()
}

func (in *installation) lockName() string {
	if in.LockPath == "" {
		return "the lock"
	}
	return filepath.Base(in.LockPath)
}

// unmetRequirement says what a gem needs that this Ruby is not, or returns "".
func (in *installation) unmetRequirement(name, ruby, rubygems string) string {
	for _, check := range []struct {
		field            gemfile.OverrideField
		what, have, need string
	}{
		{gemfile.OverrideRuby, "Ruby", in.ruby.GemVersion, ruby},
		{gemfile.OverrideRubygems, "RubyGems", in.ruby.RubyGems, rubygems},
	} {
		need, _ := gemver.ParseRequirement(check.need) // it was printed from a Requirement
		if in.Override != nil {
			need = in.Override(name, check.field, need)
		}
		if have, err := gemver.Parse(check.have); err == nil && check.have != "" && !need.Allows(have) {
			return "requires " + check.what + " " + need.String() + ", and this is " + check.what + " " + check.have
		}
	}
	return ""
}

package gemfile

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/parse/gemspec"
	"depsolve/internal/parse/ruby"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
)

func gemOptions() []string {
	return []string{"group", "groups", "git", "path", "glob", "name", "branch", "ref", "tag", "require", "submodules",
		"platform", "platforms", "source", "install_if", "force_ruby_platform"}
}

func gemName(c *ruby.Call) string {
	if symbol, ok := c.Arg(0).(ruby.Symbol); ok {
		fail(c, "a gem's name must be a string: write %q, not :%s", string(symbol), symbol)
	}
	name := c.Str(c.Arg(0))
	if !gemspec.IsName(name) {
		if odd := textfile.FindLookAlike(name); odd != "" {
			fail(c, "%q is not a valid gem name: found %s", name, odd)
		}
		fail(c, "%q is not a valid gem name", name)
	}
	return name
}

func (d *dsl) gem(c *ruby.Call) {
	opts := readOptions(c, c.Options())
	dep := Dependency{Name: gemName(c), Requirement: c.ToRequirement(c.Rest(1)...).Requirement, Position: position(c)}
	if len(opts.keys) > 0 {
		opts.allow("`gem`", slices.Concat(gemOptions(), forges(), slices.Sorted(maps.Keys(d.gitSources)))...)
	}
	if dep.Groups = slices.Concat(d.groups, opts.list("groups", "group")); len(dep.Groups) == 0 {
		dep.Groups = []string{"default"}
	}
	dep.Platforms = slices.Concat(d.platforms, opts.list("platform", "platforms"))
	for _, name := range dep.Platforms {
		if _, ok := LookupPlatform(name); !ok {
			fail(c, "%s is not a platform (there are ruby, mri, jruby, truffleruby, rbx, windows, mswin, mswin64, "+
				"mingw and x64_mingw, and forms with a version such as mri_34)", name)
		}
	}
	dep.Source = d.gemSource(c, dep.Name, opts)
	dep.ForceRubyPlatform = opts.flag("force_ruby_platform")
	dep.Excluded = d.excluded(c, opts)
	// Only Bundler.require uses it, so nothing is lost if it is unknown.
	c.Attempt(func() {
		if !opts.has("require") {
			return
		}
		files := []string{}
		if opts.values["require"] == ruby.Value(ruby.Bool(true)) {
			files = append(files, dep.Name)
		} else if opts.flag("require") {
			files = append(files, names(c, opts.values["require"])...)
		}
		dep.Require = files
	})
	d.add(c, dep)
}

// excluded reports whether install_if or env keeps a gem from being installed.
func (d *dsl) excluded(c *ruby.Call, opts *options) (excluded bool) {
	conditions := d.conditions
	if v := opts.values["install_if"]; v != nil {
		if list, ok := v.(*ruby.Array); ok {
			conditions = slices.Concat(conditions, c.ToA(list))
		} else if !ruby.IsNil(v) {
			conditions = append(slices.Clip(conditions), v)
		}
	}
	u := c.Attempt(func() {
		excluded = slices.ContainsFunc(conditions, func(v ruby.Value) bool {
			if block, ok := v.(*ruby.Proc); ok {
				v = c.Yield(block)
			}
			return !c.Truthy(v)
		})
	})
	// The gem is locked either way, and with no Ruby nothing is installed.
	if u != nil && c.Target().Platform != "" {
		c.Known(u)
	}
	return excluded || !d.envHolds(c)
}

func (d *dsl) envHolds(c *ruby.Call) bool {
	if d.env == nil || !c.Truthy(d.env) {
		return true
	}
	wanted, ok := d.env.(*ruby.Hash)
	if !ok {
		return c.Truthy(c.Getenv(c.ToS(d.env)))
	}
	keys, values := c.Entries(wanted)
	for i, key := range keys {
		if actual := c.Getenv(c.ToS(key)); ruby.IsNil(actual) || !c.Truthy(c.Send(values[i], "===", nil, actual)) {
			return false
		}
	}
	return true
}

// add applies Bundler's rules for a gem that is declared twice.
func (d *dsl) add(c *ruby.Call, dep Dependency) {
	earlier, repeated := d.first[dep.Name]
	if !repeated {
		d.first[dep.Name] = dep
		d.result.Dependencies = append(d.result.Dependencies, dep)
		return
	}
	if !earlier.Requirement.Equal(dep.Requirement) {
		dep.Requirement = d.reconcile(c, earlier, dep)
	}
	switch {
	case earlier.Development && dep.Development:
	case dep.Development:
		return
	case earlier.Development:
		d.remove(dep.Name, func(other Dependency) bool {
			return other.Development && other.Requirement.Equal(earlier.Requirement)
		})
	case earlier.Source.Model() != dep.Source.Model():
		fail(c, "%s is declared twice with different sources: %s here, and %s at %s",
			dep.Name, dep.Source.describe(), earlier.Source.describe(), d.result.place(earlier.Position))
	case slices.Equal(earlier.Groups, dep.Groups) && slices.Equal(earlier.Platforms, dep.Platforms):
		d.warn(dep.Position, "%s is already declared at %s", dep.Name, d.result.place(earlier.Position))
	}
	if _, ok := d.first[dep.Name]; !ok {
		d.first[dep.Name] = dep
	}
	d.result.Dependencies = append(d.result.Dependencies, dep)
}

// remove drops the declarations of a name that match.
func (d *dsl) remove(name string, match func(Dependency) bool) {
	deps := slices.DeleteFunc(d.result.Dependencies, func(dep Dependency) bool {
		return dep.Name == name && match(dep)
	})
	d.result.Dependencies = deps
	delete(d.first, name)
	if i := slices.IndexFunc(deps, func(dep Dependency) bool { return dep.Name == name }); i >= 0 {
		d.first[name] = deps[i]
	}
}

// reconcile returns the requirement for a second declaration that differs from the first.
func (d *dsl) reconcile(c *ruby.Call, earlier, dep Dependency) gemver.Requirement {
	both := earlier.Requirement.And(dep.Requirement)
	// Until 2.7, Bundler let the Gemfile's requirement replace that of a development dependency.
	merges := earlier.Development && dep.Development ||
		(earlier.Development || dep.Development) && gemver.CompareText(c.Target().Bundler, firstMergingBundler) >= 0
	switch {
	case merges && satisfiable(both):
		return both
	case merges || !earlier.Development && !dep.Development:
		fail(c, "%s is declared twice with different requirements: %s at %s, and %s at %s",
			dep.Name, earlier.Requirement, d.result.place(earlier.Position), dep.Requirement,
			d.result.place(dep.Position))
	}
	return dep.Requirement
}

const firstMergingBundler = "2.7.0"

// satisfiable reports whether the bounds of a requirement leave room for any version.
func satisfiable(r gemver.Requirement) bool {
	for _, low := range r.Clauses() {
		for _, high := range r.Clauses() {
			top := high.Version
			if high.Op == gemver.OpPessimistic {
				top = top.Bump()
			}
			order := low.Version.Compare(top)
			open := low.Op == gemver.OpGreater || high.Op == gemver.OpLess || high.Op == gemver.OpPessimistic
			bounds := !strings.ContainsAny(string(low.Op), "<!") && high.Op[0] != '>' && high.Op != gemver.OpNotEqual
			boundsCross := bounds && (order > 0 || order == 0 && open)
			exactIsExcluded := low.Op == gemver.OpEqual && !high.Allows(low.Version)
			if boundsCross || exactIsExcluded {
				return false
			}
		}
	}
	return true
}

func (d *dsl) gemspec(c *ruby.Call) {
	opts := readOptions(c, c.Options())
	if c.Len() > 0 && !ruby.IsNil(c.Arg(0)) {
		fail(c, "`gemspec` takes only options, such as path: and name:")
	}
	dir, name := opts.text("path"), opts.text("name")
	spec := d.chooseGemspec(c, d.resolve(dir), name)
	d.result.Gemspecs = append(d.result.Gemspecs, spec)

	source := d.pathSource(c, dir, Source{Glob: opts.text("glob"), Name: spec.Name})
	source.Gemspec = true
	excluded := !d.envHolds(c)
	d.add(c, Dependency{
		Name: spec.Name, Groups: []string{"default"}, Source: source, Excluded: excluded, Position: position(c),
	})
	groups := opts.list("development_group", "")
	if groups == nil {
		groups = []string{"development"}
	}
	for _, dev := range spec.Dependencies {
		if dev.Development {
			d.add(c, Dependency{Name: dev.Name, Requirement: dev.Requirement, Groups: groups, Source: d.source,
				Excluded: excluded, Development: true, Position: Position{spec.LoadedFrom, dev.Line}})
		}
	}
}

// chooseGemspec returns the one gem that the gemspecs in dir describe, whatever their platforms.
func (d *dsl) chooseGemspec(c *ruby.Call, dir, name string) *gemspec.Spec {
	var specs []*gemspec.Spec
	for _, file := range ruby.Glob(dir, "{,*}.gemspec") {
		spec := d.result.Specs.LoadShared(filepath.Join(dir, file))
		if spec != nil && (name == "" || spec.Name == name) {
			specs = append(specs, spec)
		}
	}
	c.MoveTo(c.Position)
	if len(specs) == 0 {
		failOption(c, "there is no %s in %s", strings.TrimSpace(name+" gemspec"), dir)
	}
	for _, spec := range specs {
		if spec.Name != specs[0].Name || !spec.Version.Equal(specs[0].Version) {
			failOption(c, "%s has gemspecs for both %s and %s; choose one with name:",
				dir, specs[0].FullName(), spec.FullName())
		}
	}
	for _, spec := range specs {
		p := gemver.ParsePlatform(spec.Platform)
		if len(specs) == 1 || p.IsRuby() || p.RunsOn(gemver.ParsePlatform(c.Target().Platform)) {
			return spec
		}
	}
	return specs[0]
}

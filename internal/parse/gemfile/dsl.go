package gemfile

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/parse/ruby"
)

// dsl is the self of a Gemfile.
type dsl struct {
	in       *ruby.Interp
	self     *ruby.Object
	result   *Gemfile
	warnings []string
	// first holds the first declaration of each name that is still in the result.
	first      map[string]Dependency
	gitSources map[string]*ruby.Proc
	// asked is where the Gemfile first asked whether a plugin that is not understood is installed.
	// With allInstalled the answer is yes.
	asked        *Plugin
	allInstalled bool
	enclosing
}

// enclosing is what the blocks around a call say.
type enclosing struct {
	file       string
	source     *Source
	groups     []string
	platforms  []string
	conditions []ruby.Value
	env        ruby.Value
}

func newDSL(in *ruby.Interp, path string) *dsl {
	d := &dsl{in: in, first: map[string]Dependency{}, gitSources: map[string]*ruby.Proc{}}
	d.result = &Gemfile{Path: path, Specs: gemspec.NewLoader(in.Options())}
	d.result.Specs.Attach(in)
	d.self = in.NewSelf(d)
	in.Define("Bundler", d.bundlerMethod)
	in.Define("Bundler::Plugin", d.pluginMethod)
	in.Define("Plugin", d.pluginMethod) // a Gemfile is run inside the module Bundler
	in.MoveTo(ruby.Position{File: path})
	return d
}

func (*dsl) Class() string { return "Gemfile" }

// Owns reports the instance variables in which Bundler keeps its own state.
func (*dsl) Owns(variable string) bool {
	return slices.Contains([]string{
		"@source", "@sources", "@git_sources", "@dependencies", "@groups", "@install_conditionals", "@optional_groups",
		"@platforms", "@env", "@ruby_version", "@gemspecs", "@gemfile", "@gemfiles", "@lockfile", "@overrides",
	}, variable)
}

func (d *dsl) directive(name string) func(*ruby.Call) {
	switch name {
	case "gem":
		return d.gem
	case "gemspec":
		return d.gemspec
	case "source":
		return d.sourceDirective
	case "git", "github", "path":
		return d.sourceBlock
	case "git_source":
		return d.gitSource
	case "group":
		return d.group
	case "platform", "platforms", "install_if", "env":
		return d.condition
	case "eval_gemfile":
		return d.evalGemfile
	case "ruby":
		return d.ruby
	case "override":
		return d.override
	case "enable_dual_booting":
		if d.result.Uses(Bootboot) {
			return d.enableDualBooting
		}
	case "lockfile":
		if d.result.Uses(Multilock) {
			return d.declareLock
		}
		return d.lockfile
	case "plugin":
		return d.plugin
	}
	return nil
}

func (d *dsl) Send(c *ruby.Call) ruby.Value {
	if directive := d.directive(c.Name); directive != nil {
		c.Certain()
		directive(c)
		// In Bundler most directives return an object of its own, which a condition takes for true.
		return ruby.Bool(true)
	}
	switch c.Name {
	case "respond_to?":
		if d.directive(c.ToS(c.Arg(0))) != nil {
			return ruby.Bool(true)
		}
	case "gemfile":
		return ruby.Pathname(d.file)
	case "gemfile_root":
		return ruby.Pathname(filepath.Dir(d.file))
	case "dependencies", "dependencies=", "gemspecs", "to_definition", "add_dependency", "with_source",
		"normalize_hash", "valid_keys":
		c.Refuse("`%s` uses Bundler's internals", c.Name)
	}
	return nil
}

func position(c *ruby.Call) Position { return Position(c.Position) }

func fail(c *ruby.Call, format string, args ...any) {
	c.Fail(fault.Input(format, args...).At(c.File, c.Line))
}

func (d *dsl) warn(at Position, format string, args ...any) {
	d.warnings = append(d.warnings, d.result.place(at)+": "+fmt.Sprintf(format, args...))
}

// within runs a call's block with the change made to what encloses it.
func (d *dsl) within(c *ruby.Call, change func()) {
	if c.Block() == nil {
		fail(c, "`%s` needs a block", c.Name)
	}
	defer func(outer enclosing) { d.enclosing = outer }(d.enclosing)
	change()
	c.Yield(c.Block())
}

func (d *dsl) inFile(path string, evaluate func()) {
	defer func(outer string) { d.file = outer }(d.file)
	d.file = path
	d.result.Files = append(d.result.Files, path)
	evaluate()
}

// resolve returns the absolute form of a path that is relative to the current file.
func (d *dsl) resolve(name string) string {
	if filepath.IsAbs(name) || strings.HasPrefix(name, "~") {
		return d.in.Abs(name)
	}
	return filepath.Join(filepath.Dir(d.file), name)
}

func (d *dsl) evalGemfile(c *ruby.Call) {
	path := d.resolve(c.Path(c.Arg(0)))
	d.inFile(path, func() {
		switch {
		case c.Block() != nil: // what the real Ruby saw the file do
			c.Yield(c.Block())
		case c.Len() > 1 && !ruby.IsNil(c.Arg(1)):
			c.InstanceEval(d.self, c.Str(c.Arg(1)), path)
		default:
			c.InstanceEval(d.self, c.Source(path), path)
		}
	})
}

// names reads symbols or strings, or lists of them.
func names(c *ruby.Call, values ...ruby.Value) []string {
	var texts []string
	for _, v := range c.Flatten(values) {
		if !ruby.IsNil(v) {
			texts = append(texts, c.ToS(v))
		}
	}
	return texts
}

func (d *dsl) group(c *ruby.Call) {
	opts := readOptions(c, c.Options())
	opts.allow("`group`", "optional")
	groups := names(c, c.Rest(0)...)
	for _, group := range groups {
		if opts.flag("optional") && !slices.Contains(d.result.OptionalGroups, group) {
			d.result.OptionalGroups = append(d.result.OptionalGroups, group)
		}
	}
	d.within(c, func() { d.groups = slices.Concat(d.groups, groups) })
}

func (d *dsl) condition(c *ruby.Call) {
	d.within(c, func() {
		switch c.Name {
		case "install_if":
			d.conditions = slices.Concat(d.conditions, c.Rest(0))
		case "env":
			d.env = c.Arg(0)
		default:
			d.platforms = slices.Concat(d.platforms, names(c, c.Rest(0)...))
		}
	})
}

func (d *dsl) lockfile(c *ruby.Call) {
	d.result.Lockfile, d.result.NoLockfile = "", c.Arg(0) == ruby.Value(ruby.Bool(false))
	if c.Truthy(c.Arg(0)) {
		d.result.Lockfile = c.Abs(c.Path(c.Arg(0)))
	}
}

func (d *dsl) override(c *ruby.Call) {
	opts := readOptions(c, c.Options())
	opts.allow("`override`", string(OverrideVersion), string(OverrideRuby), string(OverrideRubygems))
	name := ""
	if c.Arg(0) != ruby.Value(ruby.Symbol("all")) {
		name = gemName(c)
	}
	for _, key := range opts.keys {
		o := Override{Name: name, Field: OverrideField(key), Position: position(c)}
		switch v := c.Known(opts.values[key]).(type) {
		case ruby.Nil, *ruby.String:
			o.Requirement = c.ToRequirement(v).Requirement
		default:
			if o.IgnoreUpper = v == ruby.Value(ruby.Symbol("ignore_upper")); !o.IgnoreUpper {
				fail(c, "an override of %s must be a requirement, :ignore_upper or nil", key)
			}
		}
		if name == "" && o.Field == OverrideVersion {
			fail(c, "`override :all` cannot take version:, which belongs to one gem")
		}
		for _, other := range d.result.Overrides {
			if other.Name == name && other.Field == o.Field {
				fail(c, "this %s is already overridden at %s", key, d.result.place(other.Position))
			}
		}
		d.result.Overrides = append(d.result.Overrides, o)
	}
}

// bundlerMethod answers the functions of the module Bundler.
func (d *dsl) bundlerMethod(c *ruby.Call) ruby.Value {
	switch c.Name {
	case "root":
		return ruby.Pathname(filepath.Dir(d.result.Path))
	case "default_gemfile":
		return ruby.Pathname(d.result.Path)
	case "default_lockfile":
		return ruby.Pathname(cmp.Or(d.result.Lockfile, UsualLock(d.result.Path)))
	case "current_ruby":
		return currentRuby{}
	}
	return gemspec.BundlerMethod(c)
}

// currentRuby is Bundler.current_ruby, which answers `mri?` and the like.
type currentRuby struct{}

func (currentRuby) Class() string { return "Bundler::CurrentRuby" }

func (currentRuby) Send(c *ruby.Call) ruby.Value {
	name, question := strings.CutSuffix(c.Name, "?")
	platform, ok := LookupPlatform(name)
	if !ok || !question {
		return nil
	}
	t := c.Target()
	if t.Engine == "" || t.Version == "" || t.Platform == "" {
		return c.NewUnknown("the target Ruby's engine")
	}
	return ruby.Bool(platform.Runs(t.Engine, t.Version, c.IsWindows()))
}

package gemfile

import (
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/parse/ruby"
	"depsolve/internal/version/gemver"
)

// The plugins whose effect on locks is built in. No plugin's code is ever run.
const (
	Multilock = "bundler-multilock"
	Bootboot  = "bootboot"
)

// inject is a plugin that adds the files of bundler.d to the Gemfile, and so does nothing where there are none.
const inject = "bundler-inject"

// Plugin is a `plugin` line, or a place where the Gemfile turns to a plugin.
type Plugin struct {
	Name        string
	Requirement gemver.Requirement
	// Source is nil for the global sources. Elsewhere says that it comes from git or a folder.
	Source    *Source
	Elsewhere bool
	Position
}

// Understood reports whether the plugin is one of those whose effect is built in.
func (p Plugin) Understood() bool { return p.Name == Multilock || p.Name == Bootboot }

// DeclaredLock is one of bundler-multilock's `lockfile` lines. Its paths are absolute.
type DeclaredLock struct {
	Path string
	// Gemfile is what the lock is made from, and Parent the lock whose versions it takes where it can.
	Gemfile, Parent string
	// Active marks the lock that the application loads when BUNDLE_LOCKFILE names none.
	Active bool
}

// Uses reports whether the Gemfile declares a plugin.
func (g *Gemfile) Uses(plugin string) bool {
	return slices.ContainsFunc(g.Plugins, func(p Plugin) bool { return p.Name == plugin })
}

// UsualLock returns the lock that Bundler takes for a Gemfile when nothing names another.
func UsualLock(gemfile string) string {
	if filepath.Base(gemfile) == "gems.rb" {
		return filepath.Join(filepath.Dir(gemfile), "gems.locked")
	}
	return gemfile + ".lock"
}

// NextLock returns bootboot's second lock.
func (g *Gemfile) NextLock() string { return g.Path + "_next.lock" }

func (d *dsl) plugin(c *ruby.Call) {
	opts := readOptions(c, c.Options())
	p := Plugin{
		Name: c.ToS(c.Arg(0)), Requirement: c.ToRequirement(c.Rest(1)...).Requirement, Source: d.source,
		Elsewhere: opts.flag("git") || opts.flag("path") || opts.flag("github"), Position: position(c),
	}
	if opts.flag("source") {
		p.Source = &Source{Kind: model.SourceRubygems, Location: d.remote(c, opts.values["source"])}
	}
	d.result.Plugins = append(d.result.Plugins, p)
	if !p.Understood() {
		d.warn(p.Position, "Bundler plugins are not supported: %s is neither installed nor run", p.Name)
	}
}

func (d *dsl) understands(name string) bool {
	return Plugin{Name: name}.Understood() && d.result.Uses(name)
}

// pluginMethod answers for Bundler::Plugin that the understood plugins are installed, and no others.
func (d *dsl) pluginMethod(c *ruby.Call) ruby.Value {
	switch c.Name {
	case "installed?":
		name := c.ToS(c.Arg(0))
		if d.understands(name) || d.allInstalled {
			return ruby.Bool(true)
		}
		if d.asked == nil {
			d.asked = &Plugin{Name: name, Position: position(c)}
		}
		return ruby.Nil{}
	case "load_plugin":
		c.Certain()
		d.needPlugin(c.ToS(c.Arg(0)), position(c))
		return ruby.Nil{}
	}
	return nil
}

// needPlugin records that the Gemfile's meaning rests on a plugin's code, unless that plugin's effect is known.
func (d *dsl) needPlugin(name string, at Position) {
	idle := name == inject && len(ruby.Glob(filepath.Dir(d.result.Path), "bundler.d/*.rb")) == 0 &&
		len(ruby.Glob(d.in.Options().Scope.Home(), ".bundler.d/*.rb")) == 0
	if d.result.Awaited == nil && !d.understands(name) && !idle {
		d.result.Awaited = &Plugin{Name: name, Position: at}
	}
}

func (d *dsl) enableDualBooting(*ruby.Call) {
	d.result.Lockfile, d.result.BootsNext = d.result.NextLock(), true
}

// declareLock is bundler-multilock's `lockfile`. Its block runs only for the lock that is being worked on,
// which is the one that BUNDLE_LOCKFILE names, or else the usual one.
func (d *dsl) declareLock(c *ruby.Call) {
	opts, block, g := readOptions(c, c.Options()), c.Block(), d.result
	opts.allow("`lockfile`", "gemfile", "active", "default", "parent", "allow_mismatched_dependencies",
		"enforce_pinned_additional_dependencies")
	name := strings.Join(names(c, c.Rest(0)...), "")
	lock := DeclaredLock{Gemfile: g.Path, Parent: g.ExpandLock(opts.text("parent"))}
	if opts.flag("gemfile") {
		lock.Gemfile = g.expand(opts.text("gemfile"))
		if name == "" {
			name = lock.Gemfile + ".lock"
		}
	}
	firstAndUsual := len(g.Locks) == 0 && name == "" && !opts.has("active")
	lock.Path, lock.Active = g.ExpandLock(name), firstAndUsual || opts.flag("active") || opts.flag("default")
	if slices.ContainsFunc(g.Locks, func(other DeclaredLock) bool { return other.Path == lock.Path }) {
		fail(c, "the lock %s is already declared", g.relative(lock.Path))
	}
	if lock.Gemfile != g.Path && block != nil {
		fail(c, "`lockfile` cannot take both gemfile: and a block; move the block's lines into that Gemfile")
	}
	g.Locks = append(g.Locks, lock)

	chosen := c.ToS(c.Getenv("BUNDLE_LOCKFILE"))
	if chosen == "active" && lock.Active || g.ExpandLock(chosen) == lock.Path {
		g.Lockfile = lock.Path
		if block != nil {
			c.Yield(block)
		}
	}
}

// ExpandLock returns the path that one of bundler-multilock's names for a lock stands for: "rails-7" is
// Gemfile.rails-7.lock, and no name at all is the usual lock.
func (g *Gemfile) ExpandLock(name string) string {
	switch {
	case name == "":
		return UsualLock(g.Path)
	case !strings.ContainsAny(name, `/\`) && !strings.HasSuffix(name, ".lock"):
		name = "Gemfile." + name + ".lock"
	}
	return g.expand(name)
}

func (g *Gemfile) expand(path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(filepath.Dir(g.Path), path)
}

// Package gemfile evaluates and edits Gemfiles by Bundler's rules.
package gemfile

import (
	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/version/gemver"
)

// Gemfile is what a Gemfile and the files it evaluates declare.
type Gemfile struct {
	Path string // absolute
	// Remotes are the global sources in the order declared, each with a final slash and with
	// any credentials still in it. The last has the highest priority.
	Remotes []string
	// Sources holds every other source once, in the order declared, even one with no gems.
	// Dependencies point at these values.
	Sources []*Source
	Ruby    *Ruby // nil without a `ruby` directive
	// Dependencies are in Bundler's order. A name occurs more than once when it was declared
	// again with the same source, as for another group or platform.
	Dependencies   []Dependency
	OptionalGroups []string
	Overrides      []Override
	// Cooldowns maps a remote, spelled as in Remotes and Source.Location, to its `cooldown:` in days.
	Cooldowns map[string]int
	// Lockfile is the absolute path given to `lockfile`, if any. NoLockfile is `lockfile false`.
	Lockfile   string
	NoLockfile bool
	// Plugins are the `plugin` lines. Awaited, if not nil, is where the Gemfile turns to a plugin that is not
	// understood, so that with that plugin it may declare something else.
	Plugins []Plugin
	Awaited *Plugin
	// Locks are bundler-multilock's. Lockfile is the one for which the Gemfile was read.
	Locks []DeclaredLock
	// BootsNext says that the Gemfile called bootboot's enable_dual_booting.
	BootsNext bool
	// Gemspecs are those that `gemspec` chose.
	Gemspecs []*gemspec.Spec
	// Files are the absolute paths of the Gemfile and of all that eval_gemfile read.
	Files []string
	// Specs loads the gemspecs of path and git sources. It remembers those already read,
	// and sees the changes that the Gemfile made to ENV.
	Specs *gemspec.Loader
}

// Position is a place in a manifest.
type Position struct {
	File string // absolute
	Line int
}

// Source is a gem server other than the global ones, a git repository or a folder.
type Source struct {
	Kind model.SourceKind // SourceRubygems, SourceGit or SourcePath
	// Location is a server's URL with a final slash, or a repository as written once shorthands are
	// expanded; both keep their credentials. For a folder it is the lock's spelling, with forward slashes.
	Location string
	// Dir is the absolute folder of a path source.
	Dir string

	Branch, Tag, Ref string
	Submodules       bool
	Glob             string // empty for gemspec.DefaultGlob

	// Name and Version are set when a gem with `git:` or `path:` asks for one exact version.
	// They stand in for a missing gemspec. `gemspec` sets Name alone.
	Name, Version string
	// Gemspec marks a source made by `gemspec`. Global marks a `path` without a block.
	Gemspec, Global bool
	Position
}

// Dependency is one `gem` line, or one that `gemspec` implies.
type Dependency struct {
	Name        string
	Requirement gemver.Requirement
	Groups      []string // ["default"] when none is named
	Platforms   []string // the Gemfile's names, such as "jruby"; empty for all
	Source      *Source  // nil for the global sources
	// Require is nil when `require:` is not given, and empty but not nil for `require: false`.
	Require []string
	// Excluded says that `install_if` or `env` keeps the gem from being installed. It is still locked.
	Excluded          bool
	ForceRubyPlatform bool
	// Development marks a development dependency of a gemspec.
	Development bool
	Position
}

// Ruby is the `ruby` directive.
type Ruby struct {
	Versions       []string // requirements; an exact one has no operator: ["3.3.1"], [">= 3.1", "< 4"]
	Patchlevel     string   // "-1" for a prerelease; empty when not given
	Engine         string   // "ruby" when not given
	EngineVersions []string // Versions when not given
	Position
}

// Override is one field of an `override` directive.
type Override struct {
	Name  string // empty for :all
	Field OverrideField
	// IgnoreUpper drops upper bounds. Otherwise Requirement, which allows anything for nil, replaces the original.
	IgnoreUpper bool
	Requirement gemver.Requirement
	Position
}

// OverrideField names what an override rewrites.
type OverrideField string

// The fields that can be overridden.
const (
	OverrideVersion  OverrideField = "version"
	OverrideRuby     OverrideField = "required_ruby_version"
	OverrideRubygems OverrideField = "required_rubygems_version"
)

package ruby

import (
	"depsolve/internal/proc"
	"depsolve/internal/progress"
)

// Options say what a file may see of the world, and what happens when the evaluator is not enough.
// The zero value has no variables, knows no Ruby, and finds none to start.
type Options struct {
	// Scope gives ENV, and the PATH on which a hand-over looks for ruby.
	Scope proc.Scope
	// NoExec turns the hand-over to the real interpreter into an error.
	NoExec bool
	// Report takes warnings and the one line that announces a hand-over. It may be nil.
	Report progress.Reporter
	// Target is called only when a file asks about its interpreter. If it is nil or
	// returns nil, RUBY_VERSION and the like are unknown values.
	Target func() *Target
	// LoadPath holds the folders that `require` searches before Ruby's own.
	LoadPath []string
	// ListGemspecs, if set, takes the place of Glob in the search of a folder for its gemspecs.
	ListGemspecs func(dir, glob string) []string
}

// Target describes the Ruby that a file is read for. An empty field is an unknown value.
type Target struct {
	Version       string // RUBY_VERSION: "3.3.1"
	Patchlevel    string // RUBY_PATCHLEVEL: "55"
	Engine        string // RUBY_ENGINE: "ruby"
	EngineVersion string // RUBY_ENGINE_VERSION; taken from Version when the engine is "ruby"
	Platform      string // RUBY_PLATFORM: "x86_64-linux-gnu"
	Description   string // RUBY_DESCRIPTION
	RubyGems      string // Gem::VERSION
	Bundler       string // Bundler::VERSION
	// Config holds what is known of RbConfig::CONFIG, such as "host_os".
	Config map[string]string
}

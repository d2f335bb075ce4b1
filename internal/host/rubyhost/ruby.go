// Package rubyhost learns facts about the ruby on PATH. The interpreter is asked once; later runs
// read its answer from the cache for as long as nothing that could change it has changed.
package rubyhost

import (
	"errors"
	"path/filepath"
	"strconv"
	"strings"
)

// ErrNoRuby is in the chain of the error when there is no ruby on PATH.
var ErrNoRuby = errors.New("there is no ruby on PATH")

// Ruby is an interpreter with its RubyGems. Callers do not modify it.
type Ruby struct {
	Executable    string // the real interpreter, behind any shim
	GemRuby       string // what RubyGems writes after #! in an executable
	Version       string // RUBY_VERSION
	GemVersion    string // as gems' requirements see it: "3.5.0.preview1"
	Patchlevel    int    // -1 for a preview
	Engine        string // "ruby", "jruby", "truffleruby"
	EngineVersion string
	RubyPlatform  string // RUBY_PLATFORM
	Description   string // RUBY_DESCRIPTION
	Platform      string // Gem::Platform.local, as Bundler sees it
	// ExtensionPlatform is the folder under extensions/. It differs from Platform only on a universal Ruby.
	ExtensionPlatform string
	ABI               string // the folder under the engine's in BUNDLE_PATH: "3.1.0"
	ExtensionAPI      string // the folder under the platform's in extensions/: "3.1.0-static"

	RubyGems      string   // its version
	GemHome       string   // Gem.dir
	GemPath       []string // every folder searched for gems, GemHome among them
	BinDir        string   // where GemHome's executables go
	DefaultDir    string   // the gem home when GEM_HOME is unset
	DefaultBinDir string
	UserDir       string
	DefaultSpecs  string // the folder of the default gems' specifications
	// ExtensionDir replaces extensions/PLATFORM/API for GemHome, where a packager has moved that.
	ExtensionDir string
	// ExtensionInLib says that RubyGems also copies built libraries into the gem's lib folder.
	ExtensionInLib bool

	LoadPath []string
	Config   map[string]string // RbConfig::CONFIG

	watch []string // files of the installation that the facts came from
}

// Scope is the path that Bundler adds to BUNDLE_PATH: "ruby/3.1.0".
func (r *Ruby) Scope() string { return filepath.Join(r.Engine, r.ABI) }

// answerMark opens the probe's answer. Whatever RUBYOPT's files printed comes before it.
const answerMark = "\x00depsolve-probe\x00"

// parseAnswer reads what probe.rb printed. It reports false unless the answer is whole.
func parseAnswer(answer string) (*Ruby, bool) {
	_, rest, ok := strings.Cut(answer, answerMark)
	if !ok {
		return nil, false
	}
	r := &Ruby{Config: make(map[string]string, 300)}
	texts := map[string]*string{
		"executable": &r.Executable, "gem_ruby": &r.GemRuby, "version": &r.Version, "gem_version": &r.GemVersion,
		"engine": &r.Engine, "engine_version": &r.EngineVersion, "ruby_platform": &r.RubyPlatform,
		"description": &r.Description, "platform": &r.Platform, "extension_api": &r.ExtensionAPI,
		"rubygems": &r.RubyGems, "home": &r.GemHome, "bindir": &r.BinDir, "default_dir": &r.DefaultDir,
		"default_bindir": &r.DefaultBinDir, "user_dir": &r.UserDir, "default_specs": &r.DefaultSpecs,
		"extension_dir": &r.ExtensionDir,
	}
	lists := map[string]*[]string{"path": &r.GemPath, "load_path": &r.LoadPath, "watch": &r.watch}
	for rest != "" {
		var key, value string
		key, rest, _ = strings.Cut(rest, "\x00")
		value, rest, _ = strings.Cut(rest, "\x00")
		switch name, isConfig := strings.CutPrefix(key, "config."); {
		case isConfig:
			r.Config[name] = value
		case texts[key] != nil:
			*texts[key] = value
		case lists[key] != nil:
			*lists[key] = append(*lists[key], value)
		case key == "patchlevel":
			r.Patchlevel, _ = strconv.Atoi(value)
		case key == "extension_in_lib":
			r.ExtensionInLib = value == "yes"
		case key == "end":
			r.ABI = r.Config["ruby_version"]
			r.Platform, r.ExtensionPlatform = runningPlatform(r.Platform, r.RubyPlatform), r.Platform
			return r, r.Version != "" && r.Executable != ""
		}
	}
	return nil, false
}

// runningPlatform gives a universal Ruby, such as the one in macOS, the processor that it is running on.
func runningPlatform(platform, rubyPlatform string) string {
	system, universal := strings.CutPrefix(platform, "universal-")
	running, named := strings.CutPrefix(rubyPlatform, "universal.")
	if !universal || !named {
		return platform
	}
	cpu, _, _ := strings.Cut(running, "-")
	// Only Apple's own programs may be arm64e.
	return strings.Replace(cpu, "arm64e", "arm64", 1) + "-" + system
}

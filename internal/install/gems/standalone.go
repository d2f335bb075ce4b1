package gems

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/paths"
)

// standaloneHead keeps RubyGems, if it is loaded, from activating gems of its own choice.
const standaloneHead = `# Puts this bundle's gems on the load path. It needs neither RubyGems nor Bundler.
require "rbconfig"

module Kernel
  remove_method(:gem) if private_method_defined?(:gem)
  private def gem(*); end
end

module Gem
  unless respond_to?(:ruby_api_version)
    def self.ruby_api_version
      RbConfig::CONFIG["ruby_version"]
    end

    def self.extension_api_version
      ruby_api_version + (RbConfig::CONFIG["ENABLE_SHARED"] == "no" ? "-static" : "")
    end
  end
end

if Gem.respond_to?(:discover_gems_on_require=)
  Gem.discover_gems_on_require = false
elsif Kernel.private_method_defined?(:gem_original_require)
  Kernel.module_eval do
    remove_method(:require)
    alias_method :require, :gem_original_require
  end
end

`

// standaloneDir holds the bundler/setup.rb that a program requires in place of Bundler's.
func (in *installation) standaloneDir() string {
	path, _ := in.Config.Path()
	return cmp.Or(path, in.Config.Root())
}

// writeStandalone writes the load path of the gems in the groups, or with none in all that are wanted.
// Its paths are relative, so that the project may move.
func (in *installation) writeStandalone(wanted []*gem, groups []string) error {
	file := filepath.Join(in.standaloneDir(), "bundler", "setup.rb")
	var code strings.Builder
	code.WriteString(standaloneHead)
	for _, g := range in.inGroups(wanted, groups) {
		if !g.present && in.added[g.Name] == nil {
			continue // A default gem is on Ruby's own load path.
		}
		for _, dir := range in.loadPath(g) {
			path := "#{__dir__}/" + in.forAnyRuby(relativeTo(filepath.Dir(file), dir))
			// A folder that the Gemfile names by its absolute path does not move with the project.
			isAbsolute := g.Source.Kind == model.SourcePath && filepath.IsAbs(g.Source.Location)
			if isAbsolute && !paths.Inside(in.Config.Root(), dir) {
				fmt.Fprintf(&code, "$:.unshift %s\n", gemspec.Quote(filepath.ToSlash(dir)))
			} else {
				fmt.Fprintf(&code, "$:.unshift File.expand_path(\"%s\")\n", path)
			}
		}
	}
	if old, _ := os.ReadFile(file); string(old) == code.String() {
		return nil
	}
	return link.WriteFile(file, code.String(), 0o666)
}

// forAnyRuby returns a path as the inside of a Ruby string, with the folders that are named after this Ruby
// left for the running one to fill in. One file then serves every Ruby that has installed the bundle there.
func (in *installation) forAnyRuby(path string) string {
	quoted := gemspec.Quote(path)
	text := quoted[1 : len(quoted)-1]
	scope := "/" + filepath.ToSlash(in.ruby.Scope()) + "/"
	text = strings.Replace(text, scope, "/#{RUBY_ENGINE}/#{Gem.ruby_api_version}/", 1)
	platform := "/extensions/" + in.ruby.ExtensionPlatform + "/"
	return strings.Replace(text, platform+in.ruby.ExtensionAPI+"/", platform+"#{Gem.extension_api_version}/", 1)
}

// loadPath returns the folders of an installed gem that `require` searches.
func (in *installation) loadPath(g *gem) []string {
	var dirs []string
	for _, dir := range g.stub.RequirePaths {
		if !filepath.IsAbs(dir) {
			dir = filepath.Join(g.dir, dir)
		}
		dirs = append(dirs, dir)
	}
	if g.extensionDir != "" && len(g.stub.Extensions) > 0 {
		dirs = append(dirs, g.extensionDir)
	}
	return dirs
}

// inGroups returns the gems that the Gemfile's lines in any of the groups lead to, or with no groups all.
func (in *installation) inGroups(wanted []*gem, groups []string) []*gem {
	if len(groups) == 0 {
		return wanted
	}
	reached := map[*gem]bool{}
	for _, d := range in.Gemfile.Dependencies {
		at := slices.IndexFunc(wanted, func(g *gem) bool { return g.Name == d.Name })
		if at >= 0 && slices.ContainsFunc(d.Groups, func(group string) bool { return slices.Contains(groups, group) }) {
			for _, g := range append(closure(wanted[at]), wanted[at]) {
				reached[g] = true
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(wanted), func(g *gem) bool { return !reached[g] })
}

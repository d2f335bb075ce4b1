package gemfile

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/parse/ruby"
	"depsolve/internal/proc"
	"depsolve/internal/testenv"
)

const (
	multilocked = `plugin "bundler-multilock", "~> 1.2"
return unless Plugin.installed?("bundler-multilock")
Plugin.send(:load_plugin, "bundler-multilock")
lockfile("old", active: true) { gem "older" }
lockfile { gem "usual" }
return unless lockfile(gemfile: "part/Gemfile", parent: "old")
gem "common"`
	dualBooted = `plugin "bootboot"
Plugin.send(:load_plugin, "bootboot") if Plugin.installed?("bootboot")
if ENV["DEPENDENCIES_NEXT"]
  enable_dual_booting if Plugin.installed?("bootboot")
  gem "next"
end
gem "common"`
	injected = `plugin "bundler-inject"
require File.join(Bundler::Plugin.index.load_paths("bundler-inject")[0], "bundler-inject") rescue nil
gem "a"`
)

func TestPlugins(t *testing.T) {
	testenv.Tool(t, "ruby")
	const locks = " | Gemfile.old.lock<Gemfile.lock Gemfile.lock<Gemfile.lock part/Gemfile.lock<Gemfile.old.lock"
	for name, c := range map[string]struct {
		text, variable, other, want string
		alsoInRuby                  bool
	}{
		"the usual lock":     {text: multilocked, want: "usual common > Gemfile.lock" + locks, alsoInRuby: true},
		"a lock by its name": {text: multilocked, variable: "BUNDLE_LOCKFILE=old", want: "older common > Gemfile.old.lock" + locks, alsoInRuby: true},
		"the active lock":    {text: multilocked, variable: "BUNDLE_LOCKFILE=active", want: "older common > Gemfile.old.lock" + locks},
		"the usual lock, declared first, is active": {
			text: "plugin 'bundler-multilock'\nlockfile { gem 'a' }", variable: "BUNDLE_LOCKFILE=active",
			want: "a > Gemfile.lock | Gemfile.lock<Gemfile.lock", alsoInRuby: true,
		},
		"the present boot": {text: dualBooted, want: "common"},
		"the next boot":    {text: dualBooted, variable: "DEPENDENCIES_NEXT=1", want: "next common > Gemfile_next.lock", alsoInRuby: true},

		"another plugin":         {text: "plugin 'x'\ngem 'a'", want: "a"},
		"one that is waited for": {text: "plugin 'x'\nreturn unless Plugin.installed?('x')\ngem 'a'", want: "awaits x:2", alsoInRuby: true},
		"one that is loaded":     {text: "plugin 'x'\ngem 'a'\nPlugin.send(:load_plugin, 'x') if Plugin.installed?('x')", want: "a awaits x:3"},
		"one that is only named": {text: "plugin 'x'\nputs 'hello' if Plugin.installed?('x')\ngem 'a', '~> 1'", want: "a"},
		"nothing to inject":      {text: injected, want: "a"},
		"something to inject":    {text: injected, other: "bundler.d/more.rb", want: "a awaits bundler-inject:2"},
	} {
		texts := []string{c.text}
		if c.alsoInRuby {
			texts = append(texts, "Struct; "+c.text)
		}
		for i, text := range texts {
			t.Run(fmt.Sprint(name, i), func(t *testing.T) {
				t.Parallel()
				tree := files{"Gemfile": text}
				if c.other != "" {
					tree[c.other] = ""
				}
				vars := strings.Fields(c.variable + " HOME=" + t.TempDir())
				g := mustLoad(t, tree, ruby.Options{Scope: proc.Scope{Vars: vars}, NoExec: i == 0 && text != injected})
				var words []string
				for _, d := range g.Dependencies {
					words = append(words, d.Name)
				}
				if g.Lockfile != "" {
					words = append(words, ">", filepath.Base(g.Lockfile))
				}
				if g.Locks != nil {
					words = append(words, "|")
				}
				for _, lock := range g.Locks {
					words = append(words, g.relative(lock.Path)+"<"+g.relative(lock.Parent))
				}
				if p := g.Awaited; p != nil {
					words = append(words, fmt.Sprintf("awaits %s:%d", p.Name, p.Line))
				}
				if got := strings.Join(words, " "); got != c.want {
					t.Errorf("got %q, want %q", got, c.want)
				}
			})
		}
	}
}

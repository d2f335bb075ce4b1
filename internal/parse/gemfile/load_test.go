package gemfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/parse/ruby"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/testenv"
)

type files map[string]string

func load(t *testing.T, tree files, opts ruby.Options) (*Gemfile, error) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range tree {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	opts.Scope = proc.Scope{Dir: dir, Vars: opts.Scope.Vars.Set("PATH", os.Getenv("PATH"))}
	return Load(t.Context(), filepath.Join(dir, "Gemfile"), opts)
}

func mustLoad(t *testing.T, tree files, opts ruby.Options) *Gemfile {
	t.Helper()
	g, err := load(t, tree, opts)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

type recorder struct {
	progress.Reporter
	lines []string
}

func (r *recorder) Warnf(format string, args ...any) {
	r.lines = append(r.lines, fmt.Sprintf(format, args...))
}
func (r *recorder) Notef(format string, args ...any) { r.Warnf(format, args...) }

// summary words all that was read, a line for each thing.
func summary(g *Gemfile) string {
	lines := []string{"remotes " + strings.Join(g.Remotes, " ")}
	if r := g.Ruby; r != nil {
		lines = append(lines, fmt.Sprint("ruby ", r.Versions, r.Engine, r.EngineVersions, r.Patchlevel))
	}
	for _, d := range g.Dependencies {
		line := fmt.Sprintf("%s %s (%s) %v %v", g.place(d.Position), d.Name, d.Requirement, d.Groups, d.Platforms)
		if d.Source != nil {
			line += " " + strings.TrimSpace(d.Source.describe()+" "+d.Source.Version)
		}
		if d.Excluded {
			line += " excluded"
		}
		lines = append(lines, line)
	}
	for _, o := range g.Overrides {
		lines = append(lines, fmt.Sprintf("override %q %s %v (%s)", o.Name, o.Field, o.IgnoreUpper, o.Requirement))
	}
	return strings.Join(append(lines, fmt.Sprint(g.OptionalGroups, g.Cooldowns, " ", filepath.Base(g.Lockfile))), "\n")
}

func everything() files {
	return files{
		"Gemfile": `source "https://gems.test", cooldown: 7
ruby file: ".tool-versions"
lockfile "other.lock"
git_source(:corp) { |name| "https://git.test/#{name}.git" }
gemspec development_group: :dev
gem "minitest", "~> 5.1"
group :a, optional: true do
  platforms(:windows, :mri_40) { gem "b", "~> 1", ["< 3"], group: :c }
end
source("https://user:secret@private.test") { gem "c" }
gem "d", "1.0", corp: "d", tag: "v1"
gem "e", github: "https://github.com/o/e/pull/7"
gem "f", bitbucket: "f"
github("g", branch: "main") { gem "g" }
install_if(-> { ENV["WANTED"] }) { gem "h" }
env("MODE" => /^pro/) { gem "i" }
gem "j", install_if: false
eval_gemfile "sub/extra.rb"
override "b", version: :ignore_upper
override :all, required_ruby_version: nil
gem "k", Own::VERSION
`,
		".tool-versions": "nodejs 22\nruby 3.3.1 # pinned\n",
		"sub/extra.rb":   "\ufeffgem 'l', path: '../vendor/l/'\r\n",
		"lib/version.rb": "module Own\n  VERSION = [1, 2].join('.')\nend\n",
		"own.gemspec": `require_relative "lib/version"
Gem::Specification.new("own", Own::VERSION) do |s|
  s.files = ` + "`git ls-files`" + `.split
  s.add_development_dependency "minitest", ">= 5"
end
`,
	}
}

const everythingRead = `remotes https://gems.test/
ruby [3.3.1]ruby[3.3.1]
Gemfile:5 own (>= 0) [default] [] path .
Gemfile:6 minitest (~> 5.1) [default] []
Gemfile:8 b (~> 1, < 3) [a c] [windows mri_40]
Gemfile:10 c (>= 0) [default] [] rubygems https://private.test/
Gemfile:11 d (= 1.0) [default] [] git https://git.test/d.git at v1 1.0
Gemfile:12 e (>= 0) [default] [] git https://github.com/o/e.git at refs/pull/7/head
Gemfile:13 f (>= 0) [default] [] git https://bitbucket.org/f/f.git
Gemfile:14 g (>= 0) [default] [] git https://github.com/g/g.git at main
Gemfile:15 h (>= 0) [default] [] excluded
Gemfile:16 i (>= 0) [default] []
Gemfile:17 j (>= 0) [default] [] excluded
sub/extra.rb:1 l (>= 0) [default] [] path vendor/l
Gemfile:21 k (= 1.2) [default] []
override "b" version true (>= 0)
override "" required_ruby_version false (>= 0)
[a] map[https://gems.test/:7] other.lock`

func TestEveryDirective(t *testing.T) {
	if got := summary(mustLoad(t, everything(), ruby.Options{NoExec: true, Scope: proc.Scope{Vars: []string{"MODE=production"}}})); got != everythingRead {
		t.Errorf("got:\n%s", got)
	}
}

func TestRubyReadsEveryDirectiveAlike(t *testing.T) {
	testenv.Tool(t, "ruby")
	tree, report := everything(), &recorder{}
	tree["Gemfile"] += "Struct.new(:a)\ngem 'gone'\ndependencies.reject! { |d| d.name == 'gone' }\n"
	got := summary(mustLoad(t, tree, ruby.Options{Report: report, Scope: proc.Scope{Vars: []string{"MODE=production"}}}))
	if got != everythingRead {
		t.Errorf("got:\n%s", got)
	}
	if len(report.lines) == 0 || !strings.HasPrefix(report.lines[0], "Running ruby to read Gemfile (Gemfile:22: ") {
		t.Errorf("reported %q", report.lines)
	}
}

func TestErrors(t *testing.T) {
	for text, want := range map[string]string{
		"gem 'a', '1'\ngem 'a', '2'":                     "Gemfile:2: a is declared twice with different requirements",
		"gem 'a'\ngem 'a', path: 'x'":                    "Gemfile:2: a is declared twice with different sources",
		"gem :a":                                         "Gemfile:1: a gem's name must be a string",
		"gem 'a b'":                                      "not a valid gem name",
		"gem 'a', 'newest'":                              "ill-formed requirement",
		"gem 'a', '>= 1, < 2'":                           "ill-formed requirement",
		"gem 'a', brunch: 'x'":                           "no option brunch:",
		"gem 'a', branch: 'x'":                           "no git source",
		"gem 'a', platform: :amiga":                      "amiga is not a platform",
		"gem 'a', git: 'x', github: 'y'":                 "git: cannot be used together",
		"gem 'a', git: 'x', ref: \"1\\nGEM\"":            "line break",
		"\ngme 'a'":                                      "Gemfile:2: undefined local variable or method `gme`",
		"source 'gems.test'":                             "not an absolute URL",
		"source 'https://a.test', cooldown: -1":          "whole number",
		"source('s3://a', type: 's3') {}":                "plugins are not supported",
		"git 'x'":                                        "needs a block",
		"ruby '3.1', engine: 'jruby'":                    "together",
		"ruby file: 'absent'":                            "absent does not exist",
		"gemspec":                                        "there is no gemspec",
		"override :all, version: nil":                    "cannot take version:",
		"raise 'set TOKEN first'":                        "Gemfile:1: set TOKEN first",
		"ENV.fetch('ABSENT')":                            "ABSENT is not set",
		"gem 'a'\ngroup :x do\n":                         "Gemfile:2: syntax error, or a construct that depsolve does not support",
		"gem 'a' if (1 in Integer)":                      "Gemfile:1: pattern matching",
		"\ngem 'a' if RUBY_VERSION > '3'":                "Gemfile:2: the target Ruby's RUBY_VERSION is needed",
		"v = `git describe`\ngem 'a', v":                 "Gemfile:2: this depends on the output of `git describe` (Gemfile:1)",
		"File.open('x', 'w') { }":                        "writing to x is not allowed",
		"system 'touch x'":                               "would have to be run",
		"begin; require 'dotenv'; rescue LoadError; end": "outside the project",
	} {
		_, err := load(t, files{"Gemfile": text}, ruby.Options{NoExec: true})
		if err == nil || !strings.Contains(err.Error(), want) || fault.KindOf(err) != fault.KindInput {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestErrorsWithRubyAllowed(t *testing.T) {
	testenv.Tool(t, "ruby")
	report := &recorder{}
	if _, err := load(t, files{"Gemfile": "gem 'a'\nend\n"}, ruby.Options{Report: report}); err == nil || !strings.Contains(err.Error(), "Gemfile:2: syntax error") || report.lines != nil {
		t.Errorf("got %v after %q", err, report.lines)
	}
	_, err := load(t, files{"Gemfile": "Struct\nraise 'stop'\n"}, ruby.Options{})
	if err == nil || !strings.HasSuffix(err.Error(), "Gemfile:2: stop") || fault.KindOf(err) != fault.KindInput {
		t.Errorf("got %v", err)
	}
	g := mustLoad(t, files{"Gemfile": "case {a: RUBY_VERSION}\nin {a:} then gem 'a', a\nend\n"}, ruby.Options{Target: func() *ruby.Target { return &ruby.Target{Version: "9.1.0"} }})
	if got := g.Dependencies[0].Requirement.String(); got != "= 9.1.0" {
		t.Errorf("Ruby saw the version %s", got)
	}
}

func TestDevelopmentDependenciesFollowTheBundlerInUse(t *testing.T) {
	tree := files{"Gemfile": "gemspec\ngem 'a', '< 3'\n", "x.gemspec": "Gem::Specification.new('x', '1') { |s| s.add_development_dependency 'a', '>= 2' }"}
	for bundler, want := range map[string]string{"2.6.9": "< 3", "4.0.1": ">= 2, < 3"} {
		g := mustLoad(t, tree, ruby.Options{Target: func() *ruby.Target { return &ruby.Target{Bundler: bundler} }})
		if len(g.Dependencies) != 2 || g.Dependencies[1].Requirement.String() != want {
			t.Errorf("Bundler %s: got\n%s", bundler, summary(g))
		}
	}
}

func TestTargetIsAskedOnlyWhenUsed(t *testing.T) {
	report := &recorder{}
	mustLoad(t, files{"Gemfile": "plugin 'x'\ngem 'a'\ngem 'a'\n"}, ruby.Options{Report: report, Target: func() *ruby.Target {
		t.Error("the target was asked for")
		return nil
	}})
	if got := strings.Join(report.lines, "\n"); !strings.Contains(got, "Gemfile:1: Bundler plugins are not supported") || !strings.Contains(got, "Gemfile:3: a is already declared") {
		t.Errorf("warned %q", got)
	}
}

func TestPreamblesNeedNoRuby(t *testing.T) {
	g := mustLoad(t, files{"Gemfile": `
		Encoding.default_external = Encoding::UTF_8
		Plugin.send(:load_plugin, "boot") if Plugin.installed?("boot")
		gem "a" unless Bundler::Plugin.installed?("boot")`}, ruby.Options{NoExec: true})
	if len(g.Dependencies) != 1 {
		t.Errorf("got %v", g.Dependencies)
	}
}

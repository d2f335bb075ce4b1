//go:build unix

package gems

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/testenv/gemrepo"
)

// withToyRuby puts a shell script on PATH that answers for Ruby 3.3.0 on x86_64-linux, but for the facts that are
// given as keys and values. It builds a gem by running its build.sh, with the extension folder as the argument.
// Its own gems are in system/, and it also looks in shared/.
func (p *testProject) withToyRuby(facts ...string) *testProject {
	ruby := p.env.Abs("toy/ruby")
	facts = slices.Concat([]string{
		"executable", ruby, "version", "3.3.0", "gem_version", "3.3.0", "engine", "ruby", "rubygems", "3.5.0",
		"platform", "x86_64-linux", "extension_api", "3.3.0", "config.ruby_version", "3.3.0", "config.host_os", "linux",
		"home", p.env.Abs("system"), "bindir", p.env.Abs("system/bin"), "default_specs", p.env.Abs("defaults"),
		"path", p.env.Abs("system"), "path", p.env.Abs("shared"),
	}, facts, []string{"end", ""})
	p.write("toy/answer", "\x00depsolve-probe\x00"+strings.Join(facts, "\x00")+"\x00")
	p.write(
		ruby,
		fmt.Sprintf("#!/bin/sh\nif [ \"$3\" = -- ] && [ -d \"$5\" ]; then exec sh ./build.sh \"$5\"; fi\ncat %q\n",
			p.env.Abs("toy/answer")),
	)
	p.must(os.Chmod(ruby, 0o777))
	p.env.Vars = p.env.Vars.Set("PATH", filepath.Dir(ruby)+":"+os.Getenv("PATH"))
	p.Graph.Platforms = []string{"x86_64-linux"}
	return p
}

const (
	toyExtensions = "@extensions/x86_64-linux/3.3.0/"
	// toyBuild leaves its variables among its output.
	toyBuild = `env > "$1/env"`
)

// native describes a gem whose build is a line of shell.
func native(head, extension, script string) string {
	return fmt.Sprintf("%s\n  ext %s\n  file build.sh %q\n", head, extension, script)
}

// dependsOn gives a locked gem edges to others.
func (p *testProject) dependsOn(name string, needs ...string) {
	for _, pkg := range p.Graph.ByName()[name] {
		for _, need := range needs {
			pkg.Dependencies = append(pkg.Dependencies, model.Dependency{Name: need})
		}
	}
}

// buildVariable returns a variable of a toyBuild, with the project's folder left out.
func (p *testProject) buildVariable(output, name string) string {
	_, rest, _ := strings.Cut("\n"+p.read(strings.Replace(output, "@", testHome, 1)+"/env"), "\n"+name+"=")
	value, _, _ := strings.Cut(rest, "\n")
	return strings.ReplaceAll(value, p.dir+"/", "")
}

func (p *testProject) installs(want string) {
	p.t.Helper()
	if got := fmt.Sprint(p.mustInstall().Plan.Missing); got != want {
		p.t.Errorf("installed %s, want %s", got, want)
	}
}

func (p *testProject) refuses(kind fault.Kind, want string) {
	p.t.Helper()
	if _, err := p.install(); err == nil || fault.KindOf(err) != kind || !strings.Contains(err.Error(), want) {
		p.t.Errorf("got %v, want %q", err, want)
	}
}

func TestABuildSeesTheSystemsGemsOnlyForRake(t *testing.T) {
	const own = "bundle/ruby/3.3.0"
	for _, c := range []struct{ extension, others, want string }{
		{"extconf.rb", "", own},
		{"Rakefile", "", own + ":system:shared"},
		{"mkrf_conf.rb", "", own + ":system:shared"},
		{"Rakefile", "rake 1", own},
	} {
		p := newProject(t, native("a 1", c.extension, toyBuild)+c.others).withToyRuby()
		p.mustInstall()
		if got := p.buildVariable(toyExtensions+"a-1", "GEM_PATH"); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestABuildWaitsForRakeAndItsDependencies(t *testing.T) {
	const needsBoth = `cd "$GEM_HOME/specifications" && test -f rake-1.gemspec && test -f z-1.gemspec`
	slow := "sleep 0.1"
	p := newProject(t, native("a 1", "Rakefile", needsBoth)+native("rake 1", "x.rb", slow)+native("z 1", "x.rb", slow))
	p.withToyRuby().dependsOn("a", "z")
	p.installs("[rake 1 z 1 a 1]")
}

func TestNoBuildStartsWithoutItsDependencies(t *testing.T) {
	for _, missing := range []string{"rake", "z"} {
		wanted := native("a 1", "Rakefile", "touch \"$HOME/ran\"")
		p := newProject(t, wanted+missing+" 1").withToyRuby()
		if missing != "rake" {
			p.dependsOn("a", missing)
		}
		p.serve(wanted+missing+" 2", gemrepo.Modern)
		p.refuses(fault.KindUnmet, missing+" 1 is locked, but")
		p.expect("!"+p.env.Home()+"/ran", "!@specifications/a-1.gemspec")
	}
}

func TestAFailedBuildShowsItsLog(t *testing.T) {
	for script, want := range map[string]string{
		`echo no compiler; exit 1`: "no compiler", `echo no header > "$1/gem_make.out"; exit 1`: "no header",
	} {
		p := newProject(t, native("a 1", "extconf.rb", script)).withToyRuby()
		p.refuses(fault.KindOutside, want)
		p.expect("!@specifications/a-1.gemspec")
	}
}

func TestAGemWhoseExtensionsAreGoneIsMissing(t *testing.T) {
	p := newProject(t, native("a 1", "extconf.rb", toyBuild), "BUNDLE_BUILD__A=--with-x").withToyRuby()
	p.installs("[a 1]")
	p.installs("[]")
	p.must(os.RemoveAll(p.env.Abs(testHome + "extensions")))
	p.installs("[a 1]")
	p.expect(toyExtensions+"a-1/env", "@build_info/a-1.info")
}

func TestWhereExtensionsGo(t *testing.T) {
	const debian = "x86_64-linux-gnu"
	moved := func(p *testProject) []string { return []string{"extension_dir", p.env.Abs("moved")} }
	p := newProject(t, native("a 1", "extconf.rb", toyBuild))
	p.withToyRuby(append(moved(p), "config.arch", debian)...).mustInstall()
	p.expect(toyExtensions+"a-1/env", "@extensions/"+debian+"/3.3.0/a-1/env", "!moved")

	p = newProject(t, native("a 1", "extconf.rb", toyBuild)).withToyRuby("platform", debian, "config.arch", debian)
	p.mustInstall()
	p.expect(toyExtensions+"a-1/env", "@extensions/"+debian+"/3.3.0/a-1/env")

	p = newProject(t, native("a 1", "extconf.rb", toyBuild))
	p.env.Vars = p.env.Vars.Unset("BUNDLE_PATH")
	p.withToyRuby(moved(p)...).mustInstall()
	if got := p.buildVariable("moved/a-1", "GEM_PATH"); !strings.HasSuffix(got, ":shared") {
		t.Errorf("a build among the system's gems sees %s", got)
	}
}

func TestAnOldRubyGemsFindsALinuxGnuGem(t *testing.T) {
	for version, want := range map[string]string{"3.3.20": "", "3.3.21": "!"} {
		p := newProject(t, "a 1-x86_64-linux-gnu").withToyRuby("rubygems", version)
		p.mustInstall()
		p.expect(want + "@gems/a-1-x86_64-linux/lib/a.rb")
	}
}

func TestOnlyTheSystemsHomeCountsGemsElsewhere(t *testing.T) {
	for unset, want := range map[string]string{"BUNDLE_PATH": "[]", "": "[a 1]"} {
		p := newProject(t, "a 1").withToyRuby()
		p.env.Vars = p.env.Vars.Unset(unset)
		p.write("shared/specifications/a-1.gemspec", "# A packager wrote this.\n")
		p.write("shared/gems/a-1/lib/a.rb", "")
		p.installs(want)
	}
}

func TestWhereExecutablesGo(t *testing.T) {
	p := newProject(t, "b 1\n  exe walk", "BUNDLE_SYSTEM_BINDIR=own")
	p.withToyRuby().mustInstall()
	p.expect("own/walk", "!own/walk.bat", "!@bin/walk")
	for _, system := range []string{"mswin64", "mingw32"} {
		p = newProject(t, "b 1\n  exe walk", "BUNDLE_BIN=stubs").withToyRuby("config.host_os", system)
		p.mustInstall()
		p.expect("@bin/walk", "@bin/walk.bat", "stubs/walk")
	}
}

func TestTruffleRubyTakesSourceGemsButForAFew(t *testing.T) {
	var gems string
	for _, name := range []string{"a", "libv8", "libv8-node", "sorbet-static"} {
		gems += name + " 1\n" + name + " 1-x86_64-linux\n"
	}
	newProject(t, gems).withToyRuby("engine", "truffleruby").
		installs("[a 1 libv8 1 (x86_64-linux) libv8-node 1 (x86_64-linux) sorbet-static 1 (x86_64-linux)]")
}

func TestADefaultGemStandsInWhenNoCopyCanBeHad(t *testing.T) {
	start := func(gems string) *testProject {
		p := newProject(t, gems).withToyRuby()
		p.write("defaults/a-1.gemspec", "")
		return p
	}
	start("a 1").installs("[a 1]")

	p := start("a 1")
	p.env = p.env.WithOffline()
	p.installs("[]")
	p.expect("!bundle")
	p.putArchive("vendor/cache/a-1.gem", "a 1")
	p.installs("[a 1]")

	p = start(native("a 1", "extconf.rb", "exit 1"))
	p.env.NoExec = true
	p.installs("[]")

	dependent := native("b 1", "extconf.rb", toyBuild)
	p = start("a 1\n" + dependent)
	p.dependsOn("b", "a")
	p.serve(dependent, gemrepo.Modern)
	p.write("vendor/cache/README", "")
	p.installs("[b 1]")
	p.vendors("[b 1]", "[]")
	p.expect("!vendor/cache/a-1.gem")
}

func TestNoExecInstallsAllThatNeedsNoBuild(t *testing.T) {
	p := newProject(t, native("a 1", "extconf.rb", "exit 1")+"b 1\nb 1-x86_64-linux\n  ruby < 3").withToyRuby()
	p.env.NoExec = true
	p.refuses(fault.KindInput, "--no-exec forbids building the native extensions of a 1")
	p.expect("@specifications/b-1.gemspec")
}

//go:build unix

package gems

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/vcsrepo"
)

func toySpec(name, version string, lines ...string) string {
	return fmt.Sprintf("Gem::Specification.new do |s|\n  s.name = %q\n  s.version = %q\n  s.summary = 'x'\n  %s\nend\n",
		name, version, strings.Join(lines, "\n  "))
}

// take adds gems of version 1 to the Gemfile, with these options, and to the Graph, from this source.
func (p *testProject) take(source model.Source, options string, names ...string) {
	for _, name := range names {
		p.write("Gemfile", p.read("Gemfile")+fmt.Sprintf("gem %q, %s\n", name, options))
		p.Graph.Packages = append(p.Graph.Packages, model.Package{Name: name, Version: "1", Source: source})
		p.Graph.Roots = append(p.Graph.Roots, model.Root{Dependency: model.Dependency{Name: name}})
	}
}

// takeFromGit commits files to a repository named kit, takes gems from it, and returns the checkout's name.
func (p *testProject) takeFromGit(files vcsrepo.Files, names ...string) string {
	testenv.Tool(p.t, "git")
	repo := vcsrepo.Git(filepath.Join(p.t.TempDir(), "kit"))
	commit := repo.Commit(files)
	p.must(repo.Err())
	source := model.Source{Kind: model.SourceGit, Location: repo.Dir, Revision: commit}
	p.take(source, fmt.Sprintf("'1', git: %q", repo.Dir), names...)
	return "kit-" + commit[:12]
}

func (p *testProject) takeFromFolder(dir string, files map[string]string, names ...string) {
	for name, text := range files {
		p.write(filepath.Join(dir, name), text)
	}
	p.take(model.Source{Kind: model.SourcePath, Location: dir}, fmt.Sprintf("'1', path: %q", dir), names...)
}

func (p *testProject) vendors(present, added string) {
	p.t.Helper()
	result, err := p.installer().Vendor(p.t.Context(), p.Request)
	p.must(err)
	if got := fmt.Sprint(result.Plan.Present, result.Plan.Missing); got != present+" "+added {
		p.t.Errorf("kept and added %s, want %s %s", got, present, added)
	}
}

// edits writes to an installed file in place, as a build or an editor would.
func (p *testProject) edits(path string) {
	p.must(os.WriteFile(p.env.Abs(strings.Replace(path, "@", testHome, 1)), []byte("edited"), 0o666))
}

const (
	withExtension = "s.extensions = ['extconf.rb']"
	listedByGit   = "s.files = `git ls-files`.split; s.executables = s.files.grep(/^bin/) { |f| File.basename(f) }"
)

func TestGemsOfOneCommitShareACheckout(t *testing.T) {
	p := newProject(t, "")
	name := p.takeFromGit(vcsrepo.Files{
		"a.gemspec": toySpec("a", "1", "s.executables = ['run', 'absent']"), "bin/run": "",
		"b/b.gemspec":         toySpec("b", "1", "s.require_paths = [File.join(__dir__, 'src')]"),
		"odd/renamed.gemspec": toySpec("c", "1"),
		"old/a.gemspec":       toySpec("a", "0"), "unwanted/d.gemspec": toySpec("d", "1"),
	}, "a", "b", "c")
	p.installs("[a 1 b 1 c 1]")
	p.installs("[]")
	checkout := testHome + "bundler/gems/" + name
	for file, want := range map[string]string{
		"b/b.gemspec": "# stub: b 1 ruby src\n", "unwanted/d.gemspec": "# stub: d 1",
	} {
		if text := p.read(checkout + "/" + file); !strings.Contains(text, want) {
			t.Errorf("%s lacks %q:\n%s", file, want, text)
		}
	}
	p.expect("!@bundler/gems/extensions", "!@bin/absent")

	p.must(os.Remove(p.env.Abs(testHome + "bin/run")))
	p.mustInstall()
	p.expect("@bin/run")

	// A gemspec as its author wrote it was never installed, and neither was a bare .git.
	p.must(os.Remove(p.env.Abs(checkout + "/b/b.gemspec")))
	p.write(checkout+"/b/b.gemspec", toySpec("b", "1"))
	p.installs("[a 1 b 1 c 1]")
	p.must(os.RemoveAll(p.env.Abs(checkout)))
	p.write(checkout+"/.git/HEAD", "")
	p.installs("[a 1 b 1 c 1]")

	p.write(testHome+"bundler/gems/kit-0123/file", "")
	p.write(testHome+"bundler/gems/.temp-1/file", "")
	p.write(testHome+"bundler/gems/extensions/x/3.3.0/"+name+"-b/file", "")
	if removed, err := p.installer().Clean(t.Context(), p.Graph, false); fmt.Sprint(removed) != "[kit 0123]" {
		t.Errorf("removed %v, %v", removed, err)
	}
	p.expect(checkout, "@bundler/gems/extensions/x/3.3.0/"+name+"-b/file", "!@bundler/gems/kit-0123")
}

func TestACommitWithNoGemspecIsTheGem(t *testing.T) {
	p := newProject(t, "")
	name := p.takeFromGit(vcsrepo.Files{"lib/a.rb": "", "bin/run": "", "bin/sub/x": ""}, "a")
	p.installs("[a 1]")
	p.installs("[]")
	p.expect("@bundler/gems/"+name+"/lib/a.rb", "@bin/run", "!@bin/sub")
}

func TestAGlobSaysWhereAGemspecIs(t *testing.T) {
	p := newProject(t, "")
	p.takeFromGit(vcsrepo.Files{"x/y/z/a.gemspec": toySpec("a", "1", withExtension), "x/y/z/build.sh": ""}, "a")
	p.write("Gemfile", strings.TrimSpace(p.read("Gemfile"))+", glob: 'x/y/z/*.gemspec'\n")
	p.Graph.Packages[0].Source.Glob = "x/y/z/*.gemspec"
	p.withToyRuby().installs("[a 1]")
	p.installs("[]")
	p.must(os.RemoveAll(p.env.Abs(testHome + "bundler/gems/extensions")))
	p.installs("[a 1]")
}

func TestAGemThatItsCommitOrFolderCannotGive(t *testing.T) {
	for want, spec := range map[string]string{
		"does not contain a 1": toySpec("a", "2"),
		"requires Ruby >= 9":   toySpec("a", "1", "s.required_ruby_version = '>= 9'"),
	} {
		p := newProject(t, "")
		name := p.takeFromGit(vcsrepo.Files{"a.gemspec": spec, "b.gemspec": toySpec("b", "1")}, "a")
		p.refuses(fault.KindUnmet, want)
		p.expect("!@bundler/gems/" + name)

		p = newProject(t, "")
		p.takeFromFolder("a", map[string]string{"a.gemspec": spec}, "a")
		p.refuses(fault.KindUnmet, want)
	}
}

func TestTheGemspecOfTheLockedPlatformIsUsed(t *testing.T) {
	for _, files := range [][2]string{{"1.gemspec", "2.gemspec"}, {"2.gemspec", "1.gemspec"}} {
		p := newProject(t, "")
		p.takeFromFolder("a", map[string]string{
			files[0]: toySpec("a", "1", "s.executables = ['plain']"), "bin/plain": "",
			files[1]: toySpec("a", "1", "s.platform = 'java'", "s.executables = ['java']"), "bin/java": "",
		}, "a")
		p.mustInstall()
		p.expect("@bin/plain", "!@bin/java")
	}
}

func TestAFoldersExecutables(t *testing.T) {
	for _, c := range []struct {
		files map[string]string
		want  string
	}{
		{files: map[string]string{"bin/run": ""}, want: "@bin/run"},
		{
			files: map[string]string{"in/a.gemspec": toySpec("a", "1", "s.executables = ['run']"), "in/bin/run": ""},
			want:  "@bin/run",
		},
		// With nothing in bin, there is no need to run the gemspec.
		{files: map[string]string{"a.gemspec": toySpec("a", "1", listedByGit)}, want: "!@bin/run"},
	} {
		p := newProject(t, "")
		p.takeFromFolder("a", c.files, "a")
		p.mustInstall()
		p.expect(c.want)
	}
}

func TestExecutablesThatGitListsFollowItsIndex(t *testing.T) {
	testenv.Tool(t, "git")
	p := newProject(t, "")
	p.withToyRuby()
	repo := vcsrepo.Git(p.env.Abs("a"))
	repo.Commit(vcsrepo.Files{"a.gemspec": toySpec("a", "1", listedByGit), "bin/run": ""})
	p.takeFromFolder("a", map[string]string{"bin/untracked": ""}, "a")
	for range 2 {
		p.must(os.RemoveAll(p.env.Abs("bundle")))
		p.mustInstall()
		p.expect("@bin/run", "!@bin/untracked")
	}
	repo.Run("add", "bin")
	p.mustInstall()
	p.expect("@bin/untracked")
}

func TestExtensionsOfAGitGemGoWhereEveryBundlerLooks(t *testing.T) {
	const extensions = "@bundler/gems/extensions/x86_64-linux/3.3.0/"
	inner := vcsrepo.Files{"b/b.gemspec": toySpec("b", "1", withExtension), "b/build.sh": `touch "$1/b.so"`}
	for top, want := range map[string]string{"": "", withExtension: "!"} {
		p := newProject(t, "", "BUNDLE_BUILD__B=--with-x")
		inner["a.gemspec"] = toySpec("a", "1", top)
		name := p.takeFromGit(inner, "b")
		p.withToyRuby().installs("[b 1]")
		p.installs("[]")
		p.expect(extensions+name+"-b/b.so", want+extensions+name+"/b.so", "!@build_info", "!vendor")
	}
}

func TestAnOldBundlerFindsExtensionsBesideAVendoredCommit(t *testing.T) {
	for version, want := range map[string]string{"2.5.16": "", "2.5.17": "!"} {
		p := newProject(t, "")
		name := p.takeFromGit(
			vcsrepo.Files{"a.gemspec": toySpec("a", "1", withExtension), "build.sh": `touch "$1/a.so"`},
			"a",
		)
		p.write("shared/specifications/bundler-"+version+".gemspec", "")
		p.write("shared/gems/bundler-"+version+"/lib/bundler.rb", "")
		p.withToyRuby().vendors("[]", "[a 1]")
		p.installs("[a 1]")
		p.expect(want + "vendor/cache/extensions/x86_64-linux/3.3.0/" + name + "/a.so")
	}
}

func TestABuildOfAGitGemLeavesTheCachedCommitAlone(t *testing.T) {
	p := newProject(t, "", "DEPSOLVE_LINK=hardlink")
	name := p.takeFromGit(vcsrepo.Files{
		"a.gemspec": toySpec("a", "1", withExtension), "build.sh": "echo built >> data", "data": "source\n",
		"b/b.gemspec": toySpec("b", "1"),
	}, "a", "b")
	p.withToyRuby().mustInstall()
	p.vendors("[]", "[a 1 b 1]")
	if got := p.read("vendor/cache/" + name + "/data"); got != "source\n" {
		t.Errorf("the commit now has %q", got)
	}
}

func TestAVendoredCommitIsBuiltAsItIsNow(t *testing.T) {
	p := newProject(t, "")
	name := p.takeFromGit(vcsrepo.Files{"a.gemspec": toySpec("a", "1", withExtension), "build.sh": ""}, "a")
	p.withToyRuby().vendors("[]", "[a 1]")
	p.vendors("[a 1]", "[]")
	for _, product := range []string{"one", "two"} {
		p.write("vendor/cache/"+name+"/build.sh", "touch "+product)
		p.must(os.RemoveAll(p.env.Abs("bundle")))
		p.installs("[a 1]")
		p.expect("@bundler/gems/"+name+"/"+product, "!vendor/cache/"+name+"/"+product)
	}
}

func TestACheckoutSharesNoFileWithVendorCache(t *testing.T) {
	p := newProject(t, "", "DEPSOLVE_LINK=hardlink")
	name := p.takeFromGit(vcsrepo.Files{"a.gemspec": toySpec("a", "1"), "data": "source"}, "a")
	p.vendors("[]", "[a 1]")
	p.mustInstall()
	p.edits("@bundler/gems/" + name + "/data")
	if got := p.read("vendor/cache/" + name + "/data"); got != "source" {
		t.Errorf("vendor/cache now has %q", got)
	}
}

func TestABuildCanLoadGitAndPathGems(t *testing.T) {
	p := newProject(t, native("a 1", "extconf.rb", toyBuild)+"served 1")
	name := p.takeFromGit(vcsrepo.Files{"b.gemspec": toySpec("b", "1", "s.require_paths = ['src']")}, "b")
	p.takeFromFolder("c", map[string]string{"in/c.gemspec": toySpec("c", "1", "s.require_paths = ['code']")}, "c")
	p.dependsOn("a", "b", "c", "served")
	p.withToyRuby().mustInstall()
	got := p.buildVariable(toyExtensions+"a-1", "RUBYLIB")
	if !strings.Contains(got, testHome+"bundler/gems/"+name+"/src:c/in/code") || strings.Contains(got, "served") {
		t.Errorf("RUBYLIB is %s", got)
	}
}

func TestWhenAnInstallVendorsCommits(t *testing.T) {
	for _, c := range []struct{ file, setting, want string }{
		{file: "x-1.gem", want: "!"},
		{file: "x-1.gem", setting: "BUNDLE_CACHE_ALL=true"},
		{file: "old-0123/" + vendorMark},
	} {
		p := newProject(t, "", strings.Fields(c.setting)...)
		name := p.takeFromGit(vcsrepo.Files{"a.gemspec": toySpec("a", "1")}, "a")
		p.write("vendor/cache/"+c.file, "")
		p.write("vendor/cache/authors/x", "")
		p.mustInstall()
		p.expect(c.want+"vendor/cache/"+name+"/"+vendorMark, "!vendor/cache/"+c.file)
	}
}

func TestOnlyAFolderOutsideTheProjectIsVendoredAndOnlyOnRequest(t *testing.T) {
	for setting, want := range map[string]string{"false": "!", "true": ""} {
		p := newProject(t, "", "BUNDLE_CACHE_ALL="+setting)
		p.takeFromFolder("inside", map[string]string{"c.gemspec": toySpec("c", "1")}, "c")
		p.takeFromFolder(filepath.Join(t.TempDir(), "outside"), map[string]string{
			"a.gemspec": toySpec("a", "1"), "b.gemspec": toySpec("b", "1"), ".git/HEAD": "", ".gitignore": "",
		}, "a", "b")
		for range 2 {
			_, err := p.installer().Vendor(t.Context(), p.Request)
			p.must(err)
			p.expect(want+"vendor/cache/outside/.gitignore", "!vendor/cache/outside/.git", "!vendor/cache/inside")
		}
	}
}

func TestALocalOverrideIsNeitherCheckedOutNorVendored(t *testing.T) {
	p := newProject(t, "", "BUNDLE_LOCAL__A=work")
	p.takeFromGit(vcsrepo.Files{"a.gemspec": toySpec("a", "1")}, "a")
	p.refuses(fault.KindInput, "does not exist")
	p.write("work/a.gemspec", toySpec("a", "1"))
	p.installs("[]")
	p.vendors("[]", "[]")
	p.expect("!@bundler/gems")
}

func TestEveryPlatformIsVendoredOnRequest(t *testing.T) {
	const gems = "a 1-HOST\na 1-java\n  ruby >= 9\nbundler 2"
	p := newProject(t, gems, "BUNDLE_CACHE_ALL_PLATFORMS=true", "BUNDLE_CACHE_ALL=true")
	p.takeFromFolder("inside", map[string]string{"c.gemspec": toySpec("c", "1")}, "c")
	both := fmt.Sprintf("[a 1 (%s) a 1 (java)]", p.Graph.Platforms[0])
	p.vendors("[]", both)
	p.vendors(both, "[]")

	p = newProject(t, "a 1\na 1-HOST\n  ruby < 3\na 1-java")
	p.vendors("[]", "[a 1]")
	p.vendors("[a 1]", "[]")
}

//go:build unix

package gems

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/vcsrepo"
)

func TestMakeSharesJobsOnlyIfItsUserHasNotSetItUp(t *testing.T) {
	for _, c := range []struct {
		jobs     int
		variable string
		shared   bool
	}{{2, "CC=cc", true}, {1, "CC=cc", false}, {2, "MAKEFLAGS=", false}, {2, "MAKE=bmake", false}} {
		slots := &jobSlots{count: c.jobs}
		if shared := slots.pipe(proc.Environ{c.variable}) != nil; shared != c.shared {
			t.Errorf("%+v", c)
		}
		slots.close()
	}
}

func TestABuildFindsTheRealRubyBeforeAShim(t *testing.T) {
	p := newProject(t, native("a 1", "extconf.rb", toyBuild))
	p.withToyRuby("executable", p.env.Abs("real/ruby"))
	p.write("real/ruby", p.read("toy/ruby"))
	p.must(os.Chmod(p.env.Abs("real/ruby"), 0o777))
	p.mustInstall()
	if got := p.buildVariable(toyExtensions+"a-1", "PATH"); !strings.HasPrefix(got, testHome+"bin:real:") {
		t.Errorf("PATH is %s", got)
	}
}

func TestProgramsNeedBundlerAndGetTheFlagsOfTheRun(t *testing.T) {
	p := newProject(t, "").withToyRuby()
	if _, err := p.installer().
		Environ(t.Context(), p.Graph, nil); !strings.Contains(
		fmt.Sprint(err),
		"has no Bundler",
	) {
		t.Errorf("got %v", err)
	}
	p.write("shared/specifications/bundler-2.6.9.gemspec", "")
	p.write("shared/gems/bundler-2.6.9/lib/bundler.rb", "")
	p.flags.Without = []string{"test"}
	vars, err := p.installer().Environ(t.Context(), p.Graph, nil)
	if _, with := vars.Lookup("BUNDLE_WITH"); err != nil || with || vars.Get("BUNDLE_WITHOUT") != "test" {
		t.Errorf("got %v, %v", vars, err)
	}
}

func TestAnArchiveWithNoLockedChecksumIsHeldAgainstItsOwnRowOfTheIndex(t *testing.T) {
	const gems = "a 0\na 1-java\na 1"
	p := newProject(t, gems)
	p.Graph.Packages = p.Graph.Packages[2:]
	pkg := &p.Graph.Packages[0]
	pkg.Checksum = ""
	_, err := p.installer().opts.Servers.Server(pkg.Source.Location).Releases(t.Context(), "a")
	p.must(err)
	p.putArchive(p.repo+"/gems/a-1.gem", "a 1\n  exe other")
	p.refuses(fault.KindOutside, "checksum mismatch")
	p.serve(gems, gemrepo.Modern)
	p.installs("[a 1]")
}

func TestOddSpecificationsThatRubyGemsTakes(t *testing.T) {
	data := gzipOf(tarOf("bin/dir/a", ""))
	for yaml, want := range map[string]string{
		"executables: ['', dir]": "[]", "extensions: [a.rb]\nrequire_paths: []": "[]",
	} {
		u, err := unpackText(t, tarOf("metadata.gz", gzipOf(plainYAML+yaml), "data.tar.gz", data))
		if err != nil || fmt.Sprint(u.Executables) != want {
			t.Errorf("%s: got %+v, %v", yaml, u, err)
		}
	}
	if _, err := unpackText(t, tarOf("data.tar.gz", data)); !strings.Contains(fmt.Sprint(err), "not a gem") {
		t.Errorf("with no specification: %v", err)
	}
}

func TestVendoringNamesAllThatItPrunes(t *testing.T) {
	p := newProject(t, "a 1")
	for _, file := range []string{"old/" + vendorMark, "b-2-java.gem"} {
		p.write("vendor/cache/"+file, "")
	}
	result, err := p.installer().Vendor(t.Context(), p.Request)
	if p.must(err); fmt.Sprint(result.Plan.Extraneous) != "[b 2 (java) old ]" {
		t.Errorf("pruned %v", result.Plan.Extraneous)
	}
}

func TestAnOldRubyGemsKeepsAnInstalledLinuxGem(t *testing.T) {
	p := newProject(t, "a 1-x86_64-linux-gnu").withToyRuby("rubygems", "3.3.20")
	p.write(testHome+"specifications/a-1-x86_64-linux.gemspec", "")
	p.write(testHome+"gems/a-1-x86_64-linux/own", "")
	p.mustInstall()
	p.expect("@gems/a-1-x86_64-linux/own")
}

func TestAVendoredArchiveIsCopied(t *testing.T) {
	p := newProject(t, "a 1")
	p.putArchive("vendor/cache/a-1.gem", "a 1")
	p.mustInstall()
	p.edits("vendor/cache/a-1.gem")
	if p.read(testHome+"cache/a-1.gem") == "edited" {
		t.Error("the gem home shares its archive with vendor/cache")
	}
}

func TestAVariantThatIsInstalledIsKeptThoughABetterOneIsLocked(t *testing.T) {
	p := newProject(t, "a 1\na 1-HOST")
	both := p.Graph.Packages
	p.Graph.Packages = both[:1]
	p.installs("[a 1]")
	p.Graph.Packages = both
	p.installs("[]")
}

func TestABuildCanLoadAnInstalledCommitWithNoGemspec(t *testing.T) {
	p := newProject(t, native("a 1", "extconf.rb", toyBuild))
	name := p.takeFromGit(vcsrepo.Files{"lib/b.rb": ""}, "b")
	p.dependsOn("a", "b")
	p.withToyRuby().env.NoExec = true
	p.refuses(fault.KindInput, "--no-exec forbids")
	p.env.NoExec = false
	p.installs("[a 1]")
	if got := p.buildVariable(toyExtensions+"a-1", "RUBYLIB"); !strings.Contains(got, name+"/lib") {
		t.Errorf("RUBYLIB is %s", got)
	}
}

func TestAnInstalledCopyOfADefaultGemNeedsNoWork(t *testing.T) {
	p := newProject(t, "a 1").withToyRuby()
	p.write("defaults/a-1.gemspec", "")
	p.installs("[a 1]")
	p.installs("[]")
}

func TestOneMissingGemLeavesAnInstalledCommitAlone(t *testing.T) {
	p := newProject(t, "a 1")
	p.takeFromGit(vcsrepo.Files{"b.gemspec": toySpec("b", "1")}, "b")
	p.installs("[a 1 b 1]")
	p.must(os.RemoveAll(p.env.Abs(testHome + "gems")))
	p.installs("[a 1]")
}

func TestOfSeveralServersOnlyOneThatLacksAGemIsPassedOver(t *testing.T) {
	for status, want := range map[int]bool{http.StatusNotFound: true, http.StatusUnauthorized: false} {
		first := httptest.NewServer(
			http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }),
		)
		t.Cleanup(first.Close)
		p := newProject(t, "a 1")
		p.Graph.Packages[0].Source.Location += " " + first.URL + "/"
		if _, err := p.install(); (err == nil) != want {
			t.Errorf("after %d: got %v", status, err)
		}
	}
}

func TestAnArchiveThatIsNotAsLockedTakesBackTheWholeInstall(t *testing.T) {
	p := newProject(t, "a 1\n  exe run\nb 1\n  exe mine\nz 1", "BUNDLE_JOBS=1")
	p.write(testHome+"bin/mine", "")
	p.putArchive(p.repo+"/gems/z-1.gem", "z 1\n  exe other")
	p.refuses(fault.KindOutside, "checksum mismatch")
	p.expect("!@gems/a-1", "!@specifications/a-1.gemspec", "!@bin/run", "@bin/mine")
}

func TestWhatIsInTheWayOfAGemStopsItsInstall(t *testing.T) {
	for _, path := range []string{"plugins/a_plugin.rb/x", "specifications/a-1.gemspec/x", "bin"} {
		p := newProject(t, "a 1\n  exe run")
		p.write(testHome+path, "")
		if _, err := p.install(); err == nil {
			t.Errorf("%s was passed over", path)
		}
	}
}

type noteTaker struct {
	progress.Reporter
	notes []string
}

func (n *noteTaker) Notef(format string, args ...any) {
	n.notes = append(n.notes, fmt.Sprintf(format, args...))
}

func TestAnInstallSaysWhenItChangedVendorCache(t *testing.T) {
	p := newProject(t, "a 1")
	p.write("vendor/cache/b-1.gem", "")
	for _, changes := range []bool{true, false} {
		said := &noteTaker{Reporter: progress.Discard}
		p.env.Report = said
		p.mustInstall()
		if text := fmt.Sprint(said.notes); strings.Contains(text, " added, ") != changes {
			t.Errorf("it said %s", text)
		}
	}
}

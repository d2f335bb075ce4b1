//go:build unix

package gems

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/runenv"
)

// lockedForRuby is a project whose lock has only the source gem a 1, while the server has the others too.
func lockedForRuby(t *testing.T, others string) *testProject {
	source := native("a 1", "extconf.rb", "")
	p := newProject(t, source).withToyRuby()
	p.Graph.Platforms = []string{"ruby"}
	p.serve(source+others, gemrepo.Modern)
	return p
}

func TestWhichPrecompiledGemStandsInForALockedSourceGem(t *testing.T) {
	const precompiled = "[a 1 (x86_64-linux)]"
	for others, want := range map[string]string{
		"a 1-x86_64-linux": precompiled, "a 1-java": "[a 1]", "a 2-x86_64-linux": "[a 1]",
		"a 1-x86_64-linux: unlocked": "[a 1]", "a 1-x86_64-linux\n  ruby < 3": "[a 1]",
	} {
		p := lockedForRuby(t, others)
		p.Graph.Packages[0].Checksum = ""
		result := p.mustInstall()
		if got := fmt.Sprint(
			result.Plan.Missing,
		); got != want ||
			(len(result.Checksums) == 0) != (want == precompiled) {
			t.Errorf("with %s: installed %s, and learnt %v", others, got, result.Checksums)
		}
		p.installs("[]")
	}

	p := lockedForRuby(t, "a 1-x86_64-linux")
	p.Graph.Platforms = []string{"ruby", "x86_64-linux"}
	p.installs("[a 1]")

	p = lockedForRuby(t, "")
	p.Graph.Platforms = []string{"java"}
	p.putArchive("vendor/cache/a-1-x86_64-linux.gem", "a 1-x86_64-linux")
	p.installs("[a 1]")
}

func TestAVendoredGemStandsInForALockedSourceGem(t *testing.T) {
	p := lockedForRuby(t, "")
	p.Frozen = true
	for _, other := range []string{"a-1.5.gem", "a-1x86_64-linux.gem", "a-1-x86_64-linux", "b-1.gem"} {
		p.write("vendor/cache/"+other, "")
	}
	p.putArchive("vendor/cache/a-1.gem", "a 1\n  exe other")
	p.refuses(fault.KindOutside, "checksum mismatch")
	p.putArchive("vendor/cache/a-1-x86_64-linux.gem", "a 1-x86_64-linux")
	p.installs("[a 1 (x86_64-linux)]")
}

func TestWhatALineOfTheGemfileAsksOfThisMachine(t *testing.T) {
	for lines, want := range map[string]string{
		`gem "a"`: "[a 1 (x86_64-linux)]",
		`gem "a", force_ruby_platform: true; gem "a", group: :test`: "[a 1]",
		`gem "a", platforms: [:jruby, :mri]`:                        "[a 1 (x86_64-linux)]",
		`gem "a", platforms: :jruby`:                                "[]",
		`gem "bundler"`:                                             "[]",
	} {
		p := newProject(t, "a 1\na 1-x86_64-linux").withToyRuby()
		p.write("Gemfile", lines)
		p.installs(want)
	}
}

func TestBundlerIsInstalledLikeAGemOnlyFromAFolder(t *testing.T) {
	p := newProject(t, "bundler 2")
	p.installs("[]")
	p = newProject(t, "")
	p.takeFromFolder("b", map[string]string{"bundler.gemspec": toySpec("bundler", "1")}, "bundler")
	if got := fmt.Sprint(p.mustInstall().Plan.Present); got != "[bundler 1]" {
		t.Errorf("got %s", got)
	}
}

func TestADependencyThatTheLockMeetsRevealsNothing(t *testing.T) {
	p := newProject(t, "a 1: b >= 1; c >= 2\nb 1")
	p.takeFromFolder("c", map[string]string{"c.gemspec": toySpec("c", "1")}, "c")
	if revealed := p.mustInstall().Revealed; revealed != nil {
		t.Errorf("got %v", revealed.Reasons)
	}
}

func TestMessagesCanBeTurnedOff(t *testing.T) {
	p := newProject(t, "a 1\n  message Hello\nb 1\n  message Hush\nc 1", "BUNDLE_IGNORE_MESSAGES__B=true")
	if got := fmt.Sprint(p.mustInstall().Plan.Messages); got != "[{a Hello}]" {
		t.Errorf("got %s", got)
	}
}

func TestTheNewestReleaseOwnsAGemsPlugin(t *testing.T) {
	const plugin = "\n  file lib/rubygems_plugin.rb \"\"\n"
	p := newProject(t, "a 1"+plugin+"a 2"+plugin+"a 3\na-b 9")
	all := p.Graph.Packages
	for _, c := range []struct {
		release int
		want    string
	}{{1, "a-2"}, {0, "a-2"}, {2, ""}} {
		p.Graph.Packages = []model.Package{all[3], all[c.release]}
		p.mustInstall()
		text, _ := os.ReadFile(p.env.Abs(testHome + "plugins/a_plugin.rb"))
		if !strings.Contains(string(text), c.want) || (c.want == "") != (text == nil) {
			t.Errorf("after a %s the plugin is %q", all[c.release].Version, text)
		}
	}
}

func TestWhatAMissingArchiveMeans(t *testing.T) {
	for _, c := range []struct {
		archive, index int
		yanked         bool
	}{
		{http.StatusForbidden, http.StatusOK, true},
		{http.StatusUnauthorized, http.StatusOK, false},
		{http.StatusNotFound, http.StatusUnauthorized, false},
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if strings.HasSuffix(r.URL.Path, ".gem") {
				w.WriteHeader(c.archive)
				return
			}
			w.WriteHeader(c.index)
			fmt.Fprint(w, "---\n2 |\n")
		}))
		t.Cleanup(server.Close)
		p := newProject(t, "a 1")
		p.Graph.Packages[0].Source.Location = server.URL + "/"
		_, err := p.install()
		if _, yanked := errors.AsType[*model.Withdrawn](err); err == nil || yanked != c.yanked {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestAGemWithNoSourceMustBeAtHand(t *testing.T) {
	p := newProject(t, "a 1")
	p.Graph.Packages[0].Source.Location = ""
	p.refuses(fault.KindUnmet, "the Gemfile names no source for it")
	p.putArchive(testHome+"cache/a-1.gem", "a 1")
	p.installs("[a 1]")
}

func TestAnOfflineInstallGoesOnWithoutUpdatingVendorCache(t *testing.T) {
	p := newProject(t, "a 1")
	p.mustInstall()
	p.must(os.Remove(p.env.Abs(testHome + "cache/a-1.gem")))
	p.serve("a 1\n  exe other", gemrepo.Modern)
	p.write("vendor/cache/README", "")
	online := runenv.New(t, p.dir, p.env.Vars...)
	p.env = online.WithOffline()
	p.installs("[]")
	p.env = online
	p.refuses(fault.KindOutside, "checksum mismatch")
}

func TestCleaningAsASettingSparesASharedFolder(t *testing.T) {
	shared := t.TempDir()
	for path, want := range map[string]string{"bundle": "!bundle", shared: shared} {
		p := newProject(t, "a 1\nb 1", "BUNDLE_CLEAN=true", "BUNDLE_PATH="+path)
		p.mustInstall()
		p.write(path+"/ruby/3.3.0/cache/README", "")
		p.drop("b")
		p.mustInstall()
		p.expect(want+"/ruby/3.3.0/gems/b-1", path+"/ruby/3.3.0/cache/README")
	}
	p := newProject(t, "a 1")
	_, err := p.installer().Clean(t.Context(), p.Graph, false)
	p.must(err)
	p.expect("!bundle")
}

func TestFlagsAreNotSavedWhereSettingsAreIgnored(t *testing.T) {
	p := newProject(t, "a 1", "BUNDLE_IGNORE_CONFIG=1")
	p.flags.Without = []string{"test"}
	p.mustInstall()
	p.expect("!.bundle/config")
}

func TestAnInterruptedInstallSaysSo(t *testing.T) {
	p := newProject(t, "a 1")
	installer := p.installer()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := installer.Install(ctx, p.Request); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestWhichFilesTieABuildToItsFolder(t *testing.T) {
	for name, want := range map[string]bool{
		"a.rb": true, "a.so": true, "program": true, "link": true, "Makefile": false,
	} {
		dir := t.TempDir()
		path := filepath.Join(dir, name)
		var err error
		switch name {
		case "link":
			err = os.Symlink("/gem/home/lib", path)
		case "program":
			err = os.WriteFile(path, []byte("/gem/home/lib"), 0o777)
		default:
			err = os.WriteFile(path, []byte("/gem/home/lib"), 0o666)
		}
		tree, scanErr := cache.Scan(dir)
		if err != nil || scanErr != nil || recordsPath(tree, []string{"/gem/home"}) != want {
			t.Errorf("%s: want %v; %v, %v", name, want, err, scanErr)
		}
	}
}

func TestWhatABuildChangedIsKeptWithItsFolders(t *testing.T) {
	folder := func(path string) cache.Entry { return cache.Entry{Path: path, Mode: os.ModeDir} }
	before := []cache.Entry{folder("a"), {Path: "a/edited"}, {Path: "a/same"}, {Path: "gone"}, {Path: "now-a-folder"}}
	after := []cache.Entry{
		folder("a"),
		{Path: "a/edited", Size: 1},
		{Path: "a/same"},
		{Path: "new"},
		folder("now-a-folder"),
	}
	changed, deleted := difference(&cache.Tree{Entries: before}, &cache.Tree{Entries: after})
	var kept []string
	for _, entry := range changed.Entries {
		kept = append(kept, entry.Path)
	}
	if got := fmt.Sprint(kept, deleted); got != "[a a/edited new now-a-folder] [gone now-a-folder]" {
		t.Errorf("got %s", got)
	}
}

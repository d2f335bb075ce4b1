package gems

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/testenv/gemrepo"
)

func TestInstallRefuses(t *testing.T) {
	const altered = "a 1\n  file lib/a.rb \"other\""
	served := func(p *testProject) string { return filepath.Join(p.repo, "gems", "a-1.gem") }
	for name, tc := range map[string]struct {
		gems, setting string
		change        func(*testProject)
		kind          fault.Kind
		want          string
	}{
		"other bytes on the server": {
			gems: "a 1", change: func(p *testProject) { p.serve(altered, gemrepo.Modern) },
			kind: fault.KindOutside, want: "checksum mismatch",
		},
		"other bytes in vendor/cache, though the cache has the right ones": {
			gems: "a 1", change: func(p *testProject) {
				p.mustInstall()
				p.must(os.RemoveAll(p.env.Abs("bundle")))
				p.putArchive("vendor/cache/a-1.gem", altered)
			},
			kind: fault.KindOutside, want: "checksum mismatch",
		},
		"other bytes in the gem home's own cache": {
			gems: "a 1", change: func(p *testProject) {
				p.putArchive(testHome+"cache/a-1.gem", altered)
				p.env = p.env.WithOffline()
			},
			kind: fault.KindOutside, want: "checksum mismatch",
		},
		"another gem under the name": {
			gems: "a 1", change: func(p *testProject) {
				p.Graph.Packages[0].Checksum = ""
				p.putArchive(served(p), "a 2")
			},
			kind: fault.KindOutside, want: "contains another gem, a-2",
		},
		"a file that the index still lists": {
			gems: "a 1", change: func(p *testProject) { p.must(os.Remove(served(p))) },
			kind: fault.KindOutside, want: "404",
		},
		"a name that leaves the folder": {
			gems: "a 1", change: func(p *testProject) { p.Graph.Packages[0].Version = "1/../../x" },
			kind: fault.KindOutside, want: "1/../../x",
		},
		"a source that is not for gems": {
			gems: "a 1", change: func(p *testProject) { p.Graph.Packages[0].Source.Kind = model.SourceCPAN },
			kind: fault.KindInput, want: "not one for gems",
		},
		"a path that is gone": {
			gems: "a 1", change: func(p *testProject) {
				p.Graph.Packages[0].Source = model.Source{Kind: model.SourcePath, Location: "gone"}
			},
			kind: fault.KindInput, want: "does not exist",
		},
		"another Ruby, frozen": {
			gems: "a 1\n  ruby >= 9", change: func(p *testProject) { p.Frozen = true },
			kind: fault.KindUnmet, want: "requires Ruby >= 9",
		},
		"a dependency that solving again did not add": {
			gems: "a 1: b", change: func(p *testProject) { p.Revealed = true },
			kind: fault.KindUnmet, want: "depends on b",
		},
		"no variant for this machine": {gems: "a 1-java", kind: fault.KindUnmet, want: "has no variant of a"},
		"a build with no Ruby":        {gems: "a 1\n  ext extconf.rb", kind: fault.KindOutside, want: "to build"},
		"build options with an open quote": {
			gems: "a 1\n  ext extconf.rb", setting: `BUNDLE_BUILD__A="`, kind: fault.KindInput, want: "cannot be split",
		},
		"an unknown trust policy": {
			gems: "a 1", setting: "BUNDLE_TRUST___POLICY=High", kind: fault.KindInput, want: "not a known policy",
		},
		"a signature with no Ruby to verify it": {
			gems: "a 1", setting: "BUNDLE_TRUST___POLICY=LowSecurity", kind: fault.KindOutside, want: "to be verified",
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := newProject(t, tc.gems, strings.Fields(tc.setting)...)
			if tc.change != nil {
				tc.change(p)
			}
			_, err := p.install()
			if err == nil || !strings.Contains(err.Error(), tc.want) || fault.KindOf(err) != tc.kind {
				t.Errorf("got %v (kind %v), want %q", err, fault.KindOf(err), tc.want)
			}
			p.expect("!@specifications/a-1.gemspec")
		})
	}
}

func TestChecksumValidationCanBeTurnedOff(t *testing.T) {
	p := newProject(t, "a 1", "BUNDLE_DISABLE_CHECKSUM_VALIDATION=true")
	p.serve("a 1\n  file lib/other.rb \"\"", gemrepo.Modern)
	p.mustInstall()
	p.expect("@gems/a-1/lib/other.rb")
}

func TestYankedGemsAreNamedTogether(t *testing.T) {
	p := newProject(t, "a 1\nb 1\nc 1")
	p.serve("a 2\nb 1", gemrepo.Modern)
	_, installErr := p.install()
	_, vendorErr := p.installer().Vendor(t.Context(), p.Request)
	for _, err := range []error{installErr, vendorErr} {
		withdrawn, ok := errors.AsType[*model.Withdrawn](err)
		if !ok || fault.KindOf(err) != fault.KindUnmet || len(withdrawn.Releases) != 2 {
			t.Errorf("got %v", err)
		}
	}
}

func TestAFileMaySpellItsPlatformInAnOldWay(t *testing.T) {
	p := newProject(t, "a 1", "BUNDLE_CACHE_ALL_PLATFORMS=true")
	p.serve("a 1\na 1-jruby", gemrepo.Modern)
	p.Graph.Packages = append(p.Graph.Packages,
		model.Package{Name: "a", Version: "1", Platform: "java", Source: p.Graph.Packages[0].Source})
	_, err := p.installer().Vendor(t.Context(), p.Request)
	p.must(err)
	p.expect("vendor/cache/a-1-java.gem")
}

func TestInstallRevealsWhatTheLockLacks(t *testing.T) {
	for gems, want := range map[string]string{
		"a 1: b":           "a 1 depends on b, and Gemfile.lock does not say so",
		"a 1: b >= 2\nb 1": "a 1 depends on b (>= 2), and Gemfile.lock does not say so",
		"a 1\n  ruby >= 9": "a 1 requires Ruby >= 9, and this is Ruby 3.3.0",
		"a 1: b\nb 1":      "",
		"a 1: bundler":     "",
	} {
		p := newProject(t, gems)
		got := ""
		if revealed := p.mustInstall().Revealed; revealed != nil {
			got = strings.Join(revealed.Reasons, "\n")
			p.expect("!@specifications/a-1.gemspec")
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", gems, got, want)
		}
	}
}

func TestChecksumsAreLearntOnlyForALockThatMayTakeThem(t *testing.T) {
	for _, tc := range []struct{ keepsChecksums, frozen, known, learnt bool }{
		{keepsChecksums: true, learnt: true},
		{keepsChecksums: true, frozen: true},
		{keepsChecksums: true, known: true},
		{},
	} {
		p := newProject(t, "a 1")
		pkg := &p.Graph.Packages[0]
		sum := pkg.Checksum
		if !tc.known {
			pkg.Checksum = ""
		}
		p.Graph.Checksums, p.Frozen = tc.keepsChecksums, tc.frozen
		before := p.Graph.Clone()
		if got := p.mustInstall().Checksums[pkg.ID()]; (got == sum) != tc.learnt {
			t.Errorf("%+v: learnt %q", tc, got)
		}
		if !reflect.DeepEqual(p.Graph, before) {
			t.Errorf("%+v: the Graph was changed", tc)
		}
	}
}

func TestAServerThatLacksAGemGivesWayWhateverItAnswers(t *testing.T) {
	p := newProject(t, "a 1")
	index := t.TempDir()
	p.must(gemrepo.Write(index, nil, gemrepo.Compact))
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/gems/") {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		http.FileServer(http.Dir(index)).ServeHTTP(w, r)
	}))
	defer other.Close()
	p.Graph.Packages[0].Source.Location += " " + other.URL + "/"
	p.mustInstall()
	p.expect("@gems/a-1")
}

func TestVariantForAnotherRubyGivesWay(t *testing.T) {
	p := newProject(t, "a 1\na 1-HOST\n  ruby < 3")
	if got := fmt.Sprint(p.mustInstall().Plan.Missing); got != "[a 1]" {
		t.Errorf("installed %s", got)
	}
}

func TestDamagedGemIsInstalledAgain(t *testing.T) {
	p := newProject(t, "a 1")
	p.mustInstall()
	for name, damage := range map[string]func(){
		"no folder":             func() { p.must(os.RemoveAll(p.env.Abs(testHome + "gems/a-1"))) },
		"no specification":      func() { p.must(os.Remove(p.env.Abs(testHome + "specifications/a-1.gemspec"))) },
		"a short specification": func() { p.write(testHome+"specifications/a-1.gemspec", "# stub: a 1 ruby lib\n") },
	} {
		damage()
		first, second := p.mustInstall(), p.mustInstall()
		if len(first.Plan.Missing) != 1 || second.Plan.Missing != nil {
			t.Errorf("%s: installed %v, then %v", name, first.Plan.Missing, second.Plan.Missing)
		}
	}
}

func TestFlagsAreSavedOnlyByAnInstallThatSucceeds(t *testing.T) {
	p := newProject(t, "a 1")
	p.flags.Without = []string{"test"}
	p.serve("a 2", gemrepo.Modern)
	if _, err := p.install(); err == nil {
		t.Fatal("a yanked gem was installed")
	}
	p.expect("!.bundle/config")
	p.serve("a 1", gemrepo.Modern)
	p.mustInstall()
	p.expect(".bundle/config")
}

func TestFlagsThatCannotBeSavedDoNotFailTheInstall(t *testing.T) {
	if os.Geteuid() <= 0 {
		t.Skip("every folder is writable for this user")
	}
	p := newProject(t, "a 1")
	p.flags.Without = []string{"test"}
	p.must(os.Mkdir(p.env.Abs(".bundle"), 0o555))
	p.mustInstall()
	p.expect("@gems/a-1", "!.bundle/config")
}

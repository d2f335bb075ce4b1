package dists

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/cache"
	"depsolve/internal/model"
)

func TestWhatABuildPLNeedsBeforeItRuns(t *testing.T) {
	for description, want := range map[string]string{
		"A 1": "A 1 needs Module::Build 0.38", "A 1\n configure Own": "A 1 needs Own", "Module-Build 1": "",
	} {
		stem := strings.Fields(description)[0] + "-1"
		f := newFixture(t, description, stem+"/Build.PL", toyBuildPL(""))
		g := f.graph(stem)
		g.Packages[0].Dependencies = nil
		result, err := f.Install(t.Context(), Request{Graph: g})
		must(t, err)
		got := ""
		if result.Revealed != nil {
			got = strings.Join(result.Revealed.Reasons, "; ")
		}
		if got != want {
			t.Errorf("%q: got %q", description, got)
		}
	}
}

func TestABuildFindsItsOwnModulesUnlessItSaysThatItNeedNot(t *testing.T) {
	const safe = `{"meta-spec": {"version": 2}, "name": "A", "version": "1", "x_use_unsafe_inc": 0,
		"prereqs": {"configure": {"requires": {"strict": "0"}}}}`
	for meta, want := range map[string]string{safe: "", strings.Replace(safe, "x_use", "x_other", 1): "1"} {
		script := toyBuildPL(`put('seen', $ENV{PERL_USE_UNSAFE_INC})`)
		f := newFixture(t, "A 1", "A-1/Build.PL", script, "A-1/META.json", meta)
		if f.install("A-1"); f.text("seen") != want {
			t.Errorf("got %q, want %q", f.text("seen"), want)
		}
	}
}

func TestABuildRunsOutsideACacheThatMakeCannotName(t *testing.T) {
	f := newFixture(t, toyBuilder, "A-1/Build.PL", toyBuildPL(`use Cwd; put('seen', getcwd)`))
	f.Cache = cache.Open(filepath.Join(t.TempDir(), "a b"), t.TempDir())
	t.Cleanup(f.Cache.Close)
	f.Vars = f.Vars.Set("TMPDIR", t.TempDir())
	if f.install("A-1"); !makeSafe(f.text("seen")) {
		t.Errorf("it ran in %s", f.text("seen"))
	}
}

func TestCompiledCodeIsBuiltAgainForAnotherDependency(t *testing.T) {
	for product, want := range map[string]string{"A.$Config{dlext}": "xx", "A.pm": "x"} {
		script := toyBuildPL(
			`put("a/` + product + `", 1); put('z', 1); open my $log, '>>', "$ENV{HOME}/log"; print $log 'x'`,
		)
		f := newFixture(t, toyBuilder+"\n requires Z\nZ 1 static\nZ 2 static", "A-1/Build.PL", script)
		for _, z := range []string{"Z-1", "Z-2"} {
			must(t, os.RemoveAll(f.Local))
			f.install("A-1", z)
		}
		if got, _ := os.ReadFile(filepath.Join(f.Home(), "log")); !strings.HasPrefix(string(got), want) {
			t.Errorf("%s was built %d times", product, len(got))
		}
	}
}

func TestABuiltReleaseTakesOnlyTheSharedFileThatWasChosenFromIt(t *testing.T) {
	script := toyBuildPL(`put("lib/perl5/$_", 'A') for qw(Both.pm data)`)
	for chosen, want := range map[string]string{"A": "A", "Z": "Z"} {
		f := newFixture(t, toyBuilder+"\nZ 1 static", "A-1/Build.PL", script, "Z-1/lib/Both.pm", "Z")
		f.install("Z-1")
		g := f.graph("A-1", "Z-1")
		g.Roots = append(g.Roots, model.Root{Dependency: model.Dependency{Name: chosen, Module: "Both"}})
		_, err := f.Install(t.Context(), Request{Graph: g})
		if must(t, err); f.text(libDir+"Both.pm") != want {
			t.Errorf("with %s chosen, it is from %s", chosen, f.text(libDir+"Both.pm"))
		}
	}
}

func TestWhichModuleAFileBelongsTo(t *testing.T) {
	for key, want := range map[string]string{"/A/B.pm": "A::B", "/A.pod": "A", "/A.txt": "", "bin/A.pm": ""} {
		if got := moduleOf(key); got != want {
			t.Errorf("%s is of %q", key, got)
		}
	}
}

func TestARemovalSparesWhatAnotherDistributionHasInPlace(t *testing.T) {
	f := newFixture(t, "A 1 static")
	f.install("A-1")
	perl, err := f.Perl()
	must(t, err)
	l := f.newLocal(perl.Archname)
	records, err := f.StartScan().records()
	must(t, err)
	l.current["A"] = records[0]
	twin := l.arch + "A.pm"
	f.place(twin, "old")
	must(
		t,
		l.remove(
			&record{
				Name:   "Old",
				folder: "Old-1",
				Files:  []string{libDir + "A.pm", twin},
				Extras: []string{l.packlist("A")},
			},
		),
	)
	if f.text(libDir+"A.pm") == "" || f.text(l.packlist("A")) == "" || f.text(twin) != "" {
		t.Error("it took another's file, or left its own")
	}
}

func TestWhatCannotBeReadOrWrittenIsAnError(t *testing.T) {
	f := newFixture(t, "A 1 static")
	f.place("ARCH/.meta", "")
	_, err := f.Plan(f.graph("A-1"))
	wantError(t, err, "cannot read the installed distributions")

	f.place("../vendor/cache/authors", "")
	_, err = f.Vendor(t.Context(), f.graph("A-1"))
	wantError(t, err, "cannot write")

	must(t, os.RemoveAll(f.Local))
	_, err = f.Plan(&model.Graph{Packages: []model.Package{{Name: "a/b", Version: "1"}}})
	wantError(t, err, "cannot be the name of a distribution")

	f.install("A-1")
	must(t, os.Remove(f.file("A")))
	f.place(libDir+"A.pm/mine", "")
	_, err = f.Clean(&model.Graph{}, false)
	wantError(t, err, "cannot remove A-1")
}

func TestAScriptThatAsksForAVersionIsFollowedAnewWhenItChanges(t *testing.T) {
	const script = `use ExtUtils::MakeMaker; use File::ShareDir::Install;
		WriteMakefile(NAME => 'A', PM => {'lib/A.pm' => '$(INST_LIB)/V' . File::ShareDir::Install->VERSION . '.pm'});`
	f := newFixture(t, "A 1\nFile-ShareDir-Install 1 static\nFile-ShareDir-Install 2 static", "A-1/Makefile.PL", script)
	f.NoExec = true
	for _, version := range []string{"1", "2"} {
		must(t, os.RemoveAll(f.Local))
		f.install("A-1", "File-ShareDir-Install-"+version)
		f.has("V" + version)
	}
}

func TestAScriptThatLooksForAModuleIsFollowedOnlyWhileThatIsMissing(t *testing.T) {
	const script = `use ExtUtils::MakeMaker; eval { require Z } and die; WriteMakefile(NAME => 'A');`
	f := newFixture(t, "A 1\nZ 1 static", "A-1/Makefile.PL", script)
	f.NoExec = true
	f.install("A-1")

	f.Local = f.Abs("locked")
	_, err := f.try("A-1", "Z-1")
	wantError(t, err, "require Z")

	f.Local = f.Abs("unlocked")
	f.place(libDir+"Z.pm", "1;")
	_, err = f.try("A-1")
	wantError(t, err, "require Z")
}

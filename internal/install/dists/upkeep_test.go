package dists

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/textfile"
)

// place writes a file within local/, where ARCH is the folder of this perl's architecture.
func (f *fixture) place(name, text string) {
	must(f.t, os.MkdirAll(filepath.Dir(f.within(name)), 0o777))
	_ = os.Remove(f.within(name))
	must(f.t, os.WriteFile(f.within(name), []byte(text), 0o666))
}

func (f *fixture) within(name string) string {
	perl, err := f.Perl()
	must(f.t, err)
	return filepath.Join(f.Local, strings.Replace(name, "ARCH", libDir+perl.Archname, 1))
}

func (f *fixture) text(name string) string {
	text, _ := os.ReadFile(f.within(name))
	return string(text)
}

func (f *fixture) lacks(want string, stems ...string) {
	f.t.Helper()
	plan, err := f.Plan(f.graph(stems...))
	if must(f.t, err); fmt.Sprint(plan.Missing) != want {
		f.t.Errorf("local/ lacks %v, want %s", plan.Missing, want)
	}
}

func TestWhatCartonInstalledCounts(t *testing.T) {
	const (
		info     = `{"name": "A", "pathname": "A/AU/AUTHOR/A-1.tar.gz", "provides": {"A": {"version": 1}, "Gone": {}}}`
		packlist = "/old/local/bin/run\n/old/local/lib/perl5/A.pm type=file\n"
	)
	f := newFixture(t, "A 1 static")
	for name, c := range map[string]struct {
		info, packlist, files string
		whole                 bool
	}{
		"a tree that was moved":   {info, packlist, "bin/run lib/perl5/A.pm", true},
		"a file is gone":          {info, packlist, "lib/perl5/A.pm", false},
		"no .packlist":            {info, "", "lib/perl5/A.pm", true},
		"no .packlist, no module": {info, "", "bin/run", false},
		"a cut install.json":      {info[:len(info)-1], packlist, "bin/run lib/perl5/A.pm", false},
		"another author's": {
			strings.Replace(info, "AUTHOR", "AUNT", 1), packlist, "bin/run lib/perl5/A.pm", false,
		},
	} {
		must(t, os.RemoveAll(f.Local))
		f.place("ARCH/.meta/A-1/install.json", c.info)
		if c.packlist != "" {
			f.place("ARCH/auto/A/.packlist", c.packlist)
		}
		for file := range strings.FieldsSeq(c.files) {
			f.place(file, "")
		}
		if plan, err := f.Plan(f.graph("A-1")); err != nil || (plan.Missing == nil) != c.whole {
			t.Errorf("%s: got %+v, %v", name, plan, err)
		}
	}
}

func TestAReleaseThatCartonInstalledOverIsPlacedAgain(t *testing.T) {
	f := newFixture(t, "A 2 static")
	for _, packlist := range []string{"", f.file("A") + "\n"} {
		f.install("A-2")
		f.place("ARCH/.meta/A-1/install.json", `{"name": "Old", "pathname": "A/AU/AUTHOR/A-1.tar.gz"}`)
		f.place("ARCH/auto/Old/.packlist", packlist)
		f.place(libDir+"A.pm", "old")
		f.lacks("[A 2]", "A-2")
		f.install("A-2")
		if f.text(libDir+"A.pm") == "old" {
			t.Error("the old file stays")
		}
	}
}

func TestCleanRemovesOnlyPlainPathsOfARecord(t *testing.T) {
	f := newFixture(t, "A 1 static\nZ 1 static")
	f.install("A-1")
	record, err := json.Marshal(map[string]any{
		"name": "Old", "files": []string{"gone", "bin/run", "bin/file/below", ".", "bin/../mine", `a\b`, "../outside"},
	})
	must(t, err)
	f.place("ARCH/.meta/Old-1/"+recordName, string(record))
	kept := []string{"bin/file", "mine", `a\b`, "../outside"}
	for _, name := range append(kept, "bin/run") {
		f.place(name, "here")
	}
	for _, dryRun := range []bool{true, false} {
		if removed, err := f.Clean(
			f.graph("A-1"),
			dryRun,
		); err != nil || len(removed) != 1 ||
			(f.text("bin/run") != "") != dryRun {
			t.Errorf("with dryRun %v: removed %v, %v", dryRun, removed, err)
		}
	}
	for _, name := range kept {
		if f.text(name) == "" {
			t.Errorf("%s was removed", name)
		}
	}
	f.has("A")
}

func TestWhoGetsAFileThatTwoDistributionsShip(t *testing.T) {
	const shared = "Both.pm Both.pod Other.pm"
	var files []string
	for name := range strings.FieldsSeq(shared) {
		files = append(files, "A-1/lib/"+name, "A", "Z-1/lib/"+name, "Z")
	}
	for _, c := range []struct{ versionInZ, chosen, want string }{
		{"1", "", "AAA"}, {"2", "", "ZZA"}, {"1", "Z", "ZZZ"}, {"2", "A", "AAA"},
	} {
		f := newFixture(t, "A 1 static\n provides Both 1\nZ 1 static\n provides Both "+c.versionInZ, files...)
		holds := func(want string) {
			t.Helper()
			got := ""
			for name := range strings.FieldsSeq(shared) {
				got += f.text(libDir + name)
			}
			if got != want {
				t.Errorf("%+v: got %s, want %s", c, got, want)
			}
		}
		f.install("A-1")
		g := f.graph("A-1", "Z-1")
		if c.chosen != "" {
			g.Roots = append(g.Roots, model.Root{Dependency: model.Dependency{Name: c.chosen, Module: "Both"}})
		}
		_, err := f.Install(t.Context(), Request{Graph: g})
		must(t, err)
		holds(c.want)
		if plan, err := f.Plan(g); err != nil || plan.Missing != nil {
			t.Errorf("%+v: then %+v, %v", c, plan, err)
		}
		f.install("Z-1")
		holds("ZZZ")
	}
}

func TestWhichRequirementsOfAReleaseAreRevealed(t *testing.T) {
	f := newFixture(
		t,
		"A 1 static\n requires Z 2\n requires Carp\n requires A\nZ 1 static\nZ 2 static\nP 1 static\n requires perl 9",
	)
	for _, c := range []struct {
		z         string
		rewriting bool
		want      string
	}{{"Z-2", false, ""}, {"Z-2", true, "A 1 needs Z 2"}, {"Z-1", false, "A 1 needs Z 2"}} {
		must(t, os.RemoveAll(f.Local))
		g := f.graph("A-1", c.z)
		g.Packages[0].Dependencies = nil
		result, err := f.Install(t.Context(), Request{Graph: g, Rewriting: c.rewriting})
		must(t, err)
		got := ""
		if result.Revealed != nil {
			got = strings.Join(result.Revealed.Reasons, "; ")
		}
		if got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
	_, err := f.try("P-1")
	wantError(t, err, "P 1 requires perl 9")
}

func TestTheBuildSettingTakesOnlyItsOwnWords(t *testing.T) {
	f := newFixture(t, "A 1 static")
	f.Vars = f.Vars.Set(BuildSetting, "never")
	_, err := f.try("A-1")
	wantError(t, err, `is "never"`)
	f.Vars, f.NoExec = f.Vars.Set(BuildSetting, "auto"), true
	f.install("A-1")
	must(t, os.RemoveAll(f.Local))
	f.Vars = f.Vars.Set(BuildSetting, "always")
	_, err = f.try("A-1")
	wantError(t, err, BuildSetting+" is set")
}

func TestVendoringRewritesOnlyWhatDiffers(t *testing.T) {
	f := newFixture(t, "A 1 static")
	archive, index := f.Abs(
		"vendor/cache/authors/id/A/AU/AUTHOR/A-1.tar.gz",
	), f.Abs(
		"vendor/cache/modules/02packages.details.txt.gz",
	)
	g := f.graph("A-1")
	g.Packages = append(g.Packages, model.Package{
		Name: "FromGit", Source: model.Source{Kind: model.SourceGit}, Provides: []model.Module{{Name: "FromGit"}},
	})
	vendors := func(want string) os.FileInfo {
		t.Helper()
		plan, err := f.Vendor(t.Context(), g)
		if must(t, err); fmt.Sprint(plan.Present, plan.Missing) != want {
			t.Errorf("kept %v and added %v, want %s", plan.Present, plan.Missing, want)
		}
		info, err := os.Stat(index)
		must(t, err)
		return info
	}
	first := vendors("[] [A 1]")
	if !os.SameFile(first, vendors("[A 1] []")) {
		t.Error("the index was written again")
	}
	must(t, os.WriteFile(archive, []byte("damaged"), 0o666))
	vendors("[] [A 1]")
	g.Packages[0].Checksum = ""
	vendors("[A 1] []")
}

func TestWhatCartonReadsOfAnInstalledRelease(t *testing.T) {
	const script = "use ExtUtils::MakeMaker; WriteMakefile(NAME => 'A', PREREQ_PM => {Carp => 1, strict => 0});"
	f := newFixture(t, "A 1 noprovides\n provides Computed", "A-1/Makefile.PL", script, "A-1/META.json", "")
	g := f.graph("A-1")
	g.Packages[0].Provides = []model.Module{
		{Name: "A", Version: "9"},
		{Name: "Computed", Version: "5"},
		{Name: "No", Version: "undef"},
	}
	_, err := f.Install(t.Context(), Request{Graph: g})
	must(t, err)
	var info installJSON
	must(t, json.Unmarshal([]byte(f.text("ARCH/.meta/A-1/install.json")), &info))
	if got := fmt.Sprint(info.Provides); got != "map[A:{lib/A.pm 1} Computed:{lib/Computed.pm 5}]" {
		t.Errorf("it provides %s", got)
	}
	mymeta := strings.Join(strings.Fields(f.text("ARCH/.meta/A-1/MYMETA.json")), "")
	for _, want := range []string{`"name":"A"`, `"runtime":{"requires":{"Carp":"1","strict":"0"}}`} {
		if !strings.Contains(mymeta, want) {
			t.Errorf("%s lacks %s", mymeta, want)
		}
	}
}

// toyBuildPL stands in for Module::Build. Its Build installs by running code, in which put(NAME, TEXT) writes a file.
func toyBuildPL(code string) string {
	return `sleep 0; use Config; open my $build, '>', 'Build'; print $build <<'END';
use Config; use File::Basename; use File::Path 'mkpath';
use Text::ParseWords; my (undef, $base) = shellwords $ENV{PERL_MB_OPT};
my $to = ($ARGV[2] // '') . $base;
my $arch = "lib/perl5/$Config{archname}";
sub put { mkpath dirname "$to/$_[0]"; open my $f, '>', "$to/$_[0]" or die; print $f $_[1] }
exit unless @ARGV;
` + code + "\nEND\n"
}

const toyBuilder = "A 1\n configure strict"

func TestWhatABuildStagedIsTidied(t *testing.T) {
	f := newFixture(t, toyBuilder, "A-1/Build.PL", toyBuildPL(`put('lib/perl5/A.pm', $ENV{PERL_USE_UNSAFE_INC});
		put($_, 'x') for "$arch/perllocal.pod", "$arch/.meta/Other-1/install.json", 'man/man3/A.3';`))
	f.Vars = f.Vars.Set("PERL_USE_UNSAFE_INC", "0")
	f.install("A-1")
	for _, name := range []string{"ARCH/perllocal.pod", "ARCH/.meta/Other-1/install.json", "man"} {
		if textfile.Exists(f.within(name)) {
			t.Errorf("%s was installed", name)
		}
	}
	if got := f.text(libDir + "A.pm"); got != "0" {
		t.Errorf("the user's own setting became %q", got)
	}
}

func TestABuildThatNamesItsFolderServesOnlyThatFolder(t *testing.T) {
	for name, code := range map[string]string{
		"in a file": `put('named', $base)`, "in a link": `put('x', ''); symlink $base, "$to/named"`,
	} {
		f := newFixture(t, toyBuilder, "A-1/Build.PL", toyBuildPL(code))
		folders := []string{"one", "two"}
		if name == "in a file" {
			// Make could not be told these.
			folders = append(folders, "a b", "a$b", "é")
		}
		for _, folder := range folders {
			f.Local = f.Abs(folder)
			f.install("A-1")
			if target, _ := os.Readlink(f.within("named")); target+f.text("named") != f.Local {
				t.Errorf("%s: %s has %s", name, folder, target+f.text("named"))
			}
		}
	}
}

func TestABinaryThatNamesAStandInFolderIsRefused(t *testing.T) {
	f := newFixture(t, toyBuilder, "A-1/Build.PL", toyBuildPL(`put('program', "\0$base")`))
	f.Local = f.Abs("a b")
	_, err := f.try("A-1")
	wantError(t, err, "program needs to know where local/ is")
}

func TestWhichPathsMakeCanTake(t *testing.T) {
	for path, want := range map[string]bool{"/a/b-1.2_c~": true, "/a b": false, "/a$b": false, "/é": false} {
		if makeSafe(path) != want {
			t.Errorf("%s: want %v", path, want)
		}
	}
}

func TestABuildWithoutMakeNamesTheRemedy(t *testing.T) {
	f := newFixture(t, "A 1", "A-1/Makefile.PL", "sleep 0; open my $f, '>', 'Makefile';")
	_, err := f.Perl()
	must(t, err)
	f.Vars = f.Vars.Set("PATH", "")
	_, err = f.try("A-1")
	wantError(t, err, "make on PATH")
}

func TestAScriptThatReadsAVariableIsFollowedAnewWhenItChanges(t *testing.T) {
	const script = `use ExtUtils::MakeMaker;
		WriteMakefile(NAME => 'A', PM => {'lib/A.pm' => '$(INST_LIB)/' . $ENV{AS} . '.pm'});`
	f := newFixture(t, "A 1", "A-1/Makefile.PL", script)
	for _, name := range []string{"One", "Two", "One"} {
		must(t, os.RemoveAll(f.Local))
		f.Vars = f.Vars.Set("AS", name)
		f.install("A-1")
		f.has(name)
	}
}

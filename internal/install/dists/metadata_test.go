package dists

import (
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/textfile"
)

func TestAStepThatFailsStopsTheBuild(t *testing.T) {
	for step, script := range map[string]string{
		"Build.PL": toyBuildPL("put('a', 1)") + "die 'no library'",
		"./Build":  toyBuildPL("put('a', 1); die 'no library'"),
	} {
		f := newFixture(t, toyBuilder, "A-1/Build.PL", script, "A-1/Makefile.PL", "")
		_, err := f.try("A-1")
		wantError(t, err, step)
		wantError(t, err, "no library")
		f.lacks("[A 1]", "A-1")
	}
}

func TestWhatABuildCallsItsModuleAndListsAsItsFiles(t *testing.T) {
	const named = `mkdir '_build'; open my $params, '>', '_build/build_params'; print $params "'module_name' => 'Own'";`
	const installs = `put($_, 1) for "$arch/auto/Own/.packlist", 'bin/run'; chmod 0444, "$to/bin/run"`
	f := newFixture(t, toyBuilder, "A-1/Build.PL", named+toyBuildPL(installs))
	f.install("A-1")
	if info := f.text("ARCH/.meta/A-1/install.json"); !strings.Contains(info, `"name":"Own"`) {
		t.Errorf("install.json is %s", info)
	}
	if got := f.text("ARCH/auto/Own/.packlist"); got != f.within("bin/run")+"\n" {
		t.Errorf("the .packlist is %q", got)
	}
	_, err := f.Clean(&model.Graph{}, false)
	if must(t, err); textfile.Exists(f.within("bin")) || textfile.Exists(f.within("ARCH/auto")) {
		t.Error("empty folders are left")
	}
}

func TestMYMETAKeepsTheReleasesOwnFieldsOnlyFromVersion2(t *testing.T) {
	const script = "use ExtUtils::MakeMaker; WriteMakefile(NAME => 'A');"
	for meta, want := range map[string]string{
		`{"meta-spec": {"version": 2}, "name": "A", "abstract": "own", "prereqs": {}}`: `"abstract": "own"`,
		`{"name": "A", "abstract": "own", "requires": {}}`:                             `"abstract": "unknown"`,
	} {
		f := newFixture(t, "A 1", "A-1/Makefile.PL", script, "A-1/META.json", meta)
		if f.install("A-1"); !strings.Contains(f.text("ARCH/.meta/A-1/MYMETA.json"), want) {
			t.Errorf("got %s, want %s", f.text("ARCH/.meta/A-1/MYMETA.json"), want)
		}
	}
}

func TestWhatAReleaseThatCartonInstalledNeedsIsRevealed(t *testing.T) {
	f := newFixture(t, "A 1 static")
	f.place(libDir+"A.pm", "")
	f.place("ARCH/.meta/A-1/install.json", `{"name": "A", "pathname": "A/AU/AUTHOR/A-1.tar.gz", "provides": {"A": {}}}`)
	f.place("ARCH/.meta/A-1/MYMETA.json",
		`{"meta-spec": {"version": 2}, "prereqs": {"runtime": {"requires": {"Z": "2"}}}}`)
	g := f.graph("A-1")
	g.Packages[0].Dependencies = []model.Dependency{{Module: "Z"}, {Module: "Z", Phase: "configure"}, {Module: "Carp"}}
	result, err := f.Install(t.Context(), Request{Graph: g})
	if must(t, err); result.Revealed == nil {
		t.Fatal("nothing is revealed")
	}
	var edges []string
	for _, d := range result.Revealed.Graph.Packages[0].Dependencies {
		edges = append(edges, d.Module+"/"+d.Phase+"/"+d.Constraint)
	}
	for edge, want := range map[string]bool{"Z//2": true, "Z/configure/": true, "Z//": false} {
		if slices.Contains(edges, edge) != want {
			t.Errorf("%s in %q: want %v", edge, edges, want)
		}
	}
}

func TestEachOfManyRivalsForAFileCanWin(t *testing.T) {
	f := newFixture(t, "A 1 static\nM 1 static\nN 1 static\nZ 1 static",
		"A-1/lib/Both.pm", "A", "M-1/lib/Both.pm", "M", "N-1/lib/Both.pm", "N", "Z-1/lib/Both.pm", "Z")
	for _, chosen := range []string{"M", "Z", "A", "N"} {
		g := f.graph("A-1", "M-1", "N-1", "Z-1")
		g.Roots = append(g.Roots, model.Root{Dependency: model.Dependency{Name: chosen, Module: "Both"}})
		_, err := f.Install(t.Context(), Request{Graph: g})
		if must(t, err); f.text(libDir+"Both.pm") != chosen {
			t.Errorf("with %s chosen, it is from %s", chosen, f.text(libDir+"Both.pm"))
		}
	}
}

func TestAFolderIsFoundAcrossTheReadsOfALargeFile(t *testing.T) {
	const folder = "/some/local"
	path := filepath.Join(t.TempDir(), "large")
	for padding := 64<<10 - 1; padding < 64<<10+2*len(folder); padding += 3 {
		must(t, os.WriteFile(path, []byte(strings.Repeat("x", padding)+folder), 0o666))
		if found, err := fileContains(path, folder); !found {
			t.Errorf("not after %d bytes: %v", padding, err)
		}
	}
	if _, err := fileContains(t.TempDir(), folder); err == nil {
		t.Error("a folder was read as a file")
	}
}

func TestTheVendoredIndexListsEachModuleAtItsChosenRelease(t *testing.T) {
	f := newFixture(t, "A 1 static\n provides both 1\nZ 1 static\n provides both 2")
	g := f.graph("A-1", "Z-1")
	g.Roots = append(g.Roots, model.Root{Dependency: model.Dependency{Name: "Z", Module: "both"}})
	g.Packages = append(g.Packages, model.Package{
		Name: "G", Source: model.Source{Kind: model.SourceGit}, Provides: []model.Module{{Name: "G"}},
	})
	plan, err := f.Vendor(t.Context(), g)
	must(t, err)
	index, err := gzip.NewReader(strings.NewReader(f.text("../vendor/cache/modules/02packages.details.txt.gz")))
	must(t, err)
	text, err := io.ReadAll(index)
	must(t, err)
	_, lines, _ := strings.Cut(strings.ReplaceAll(string(text), "A/AU/AUTHOR/", ""), "\n\n")
	if got := fmt.Sprint(strings.Fields(lines)); got != "[A 1 A-1.tar.gz both 2 Z-1.tar.gz Z 1 Z-1.tar.gz]" {
		t.Errorf("%s lists %s", plan.Dir, got)
	}
}

func TestTheSavedArchiveGoesWithItsRelease(t *testing.T) {
	const saved = archiveDir + "A/AU/AUTHOR/A-1.tar.gz"
	f := newFixture(t, "A 1 static\nA 2 static")
	for _, stem := range []string{"A-1", "A-2"} {
		if f.install(stem); (f.text(saved) != "") != (stem == "A-1") {
			t.Errorf("after %s, local/ has %d bytes of it", stem, len(f.text(saved)))
		}
	}
}

func TestABuildThatIsTiedToItsFolderIsUsedThereAgain(t *testing.T) {
	f := newFixture(t, toyBuilder, "A-1/Build.PL", toyBuildPL(`put('named', $base)`))
	for _, f.NoExec = range []bool{false, true} {
		must(t, os.RemoveAll(f.Local))
		f.install("A-1")
	}
}

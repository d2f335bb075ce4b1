package dists

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"depsolve/internal/host/perlhost"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/source/cpan"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/cpanrepo"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/web"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fixture is an Installer with a mirror in a folder.
type fixture struct {
	*Installer
	t        *testing.T
	source   *cpan.Source
	releases map[string]*cpanrepo.Release // by stem
}

// newFixture takes a mirror's description, and then pairs of "STEM/FILE" and its text.
func newFixture(t *testing.T, description string, files ...string) *fixture {
	testenv.Tool(t, "perl")
	f := &fixture{t: t, releases: map[string]*cpanrepo.Release{}}
	releases, err := cpanrepo.Parse(description)
	must(t, err)
	for i := range releases {
		releases[i].Files = map[string]string{}
		f.releases[releases[i].Stem()] = &releases[i]
	}
	for ; len(files) > 0; files = files[2:] {
		stem, name, _ := strings.Cut(files[0], "/")
		f.releases[stem].Files[name] = files[1]
	}
	mirror, e := t.TempDir(), runenv.New(t, t.TempDir())
	must(t, cpanrepo.Build(mirror, releases))
	f.source = cpan.New(e, cpan.Options{Mirrors: []string{web.FileURL(mirror)}})
	f.Installer = &Installer{
		Env: e, Manifest: filepath.Join(e.Dir, "cpanfile"), Project: e.Dir, Local: filepath.Join(e.Dir, "local"), Archives: f.source, Jobs: 2,
		Perl: sync.OnceValues(func() (*perlhost.Perl, error) { return perlhost.Find(t.Context(), e.Scope, e.Cache) }),
	}
	return f
}

// graph makes a root of each release, with the edges that its META has.
func (f *fixture) graph(stems ...string) *model.Graph {
	g := &model.Graph{}
	for _, stem := range stems {
		release, err := f.source.Describe(f.t.Context(), cpan.Listed(f.releases[stem].Path()))
		must(f.t, err)
		pkg := release.Package
		pkg.Dependencies = nil
		for _, d := range release.Package.Dependencies {
			d.Name = d.Module
			pkg.Dependencies = append(pkg.Dependencies, d)
		}
		g.Packages = append(g.Packages, pkg)
		g.Roots = append(g.Roots, model.Root{Dependency: model.Dependency{Name: pkg.Name, Module: pkg.Name}})
	}
	return g
}

func (f *fixture) try(stems ...string) (install.Result, error) {
	return f.Install(f.t.Context(), Request{Graph: f.graph(stems...)})
}

func (f *fixture) install(stems ...string) install.Result {
	f.t.Helper()
	result, err := f.try(stems...)
	must(f.t, err)
	return result
}

func (f *fixture) file(module string) string { return filepath.Join(f.Local, libDir, module+".pm") }

// has fails unless exactly these modules, joined by spaces, are installed.
func (f *fixture) has(want string) {
	f.t.Helper()
	files, _ := filepath.Glob(f.file("*"))
	for i, file := range files {
		files[i] = strings.TrimSuffix(filepath.Base(file), ".pm")
	}
	if got := strings.Join(files, " "); got != want {
		f.t.Errorf("local/ has %q, want %q", got, want)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func TestWhatIsNotAsLockedIsMissing(t *testing.T) {
	editRecord := func(f *fixture, edit func(path string) error) {
		records, _ := filepath.Glob(filepath.Join(f.Local, libDir, "*", ".meta", "*", recordName))
		must(t, edit(records[0]))
	}
	for name, change := range map[string]func(*fixture, *model.Graph){
		"nothing":          func(*fixture, *model.Graph) {},
		"a file is gone":   func(f *fixture, _ *model.Graph) { must(t, os.Remove(f.file("A"))) },
		"another checksum": func(_ *fixture, g *model.Graph) { g.Packages[0].Checksum = "sha256:00" },
		"another author":   func(_ *fixture, g *model.Graph) { g.Packages[0].Archive = "O/OT/OTHER/A-1.tar.gz" },
		"never finished": func(f *fixture, _ *model.Graph) {
			editRecord(f, func(path string) error { return os.Rename(path, filepath.Join(filepath.Dir(path), pendingName)) })
		},
		"another perl": func(f *fixture, _ *model.Graph) {
			editRecord(f, func(path string) error {
				text, _ := os.ReadFile(path)
				return os.WriteFile(path, []byte(strings.Replace(string(text), `"perl":"5`, `"perl":"4`, 1)), 0o644)
			})
		},
	} {
		f := newFixture(t, "A 1 static")
		f.install("A-1")
		g := f.graph("A-1")
		change(f, g)
		if plan, err := f.Plan(g); err != nil || (len(plan.Missing) == 0) != (name == "nothing") {
			t.Errorf("%s: got %+v, %v", name, plan, err)
		}
	}
}

func TestOldFilesGo(t *testing.T) {
	f := newFixture(t, "A 1 static\n provides Old\nA 2 static\nZ 1 static")
	f.install("A-1", "Z-1")
	f.install("A-2")
	f.has("A")
}

func TestSharedFolderLosesNothing(t *testing.T) {
	f := newFixture(t, "A 1 static\nZ 1 static")
	f.Local = t.TempDir()
	f.install("A-1")
	f.install("Z-1")
	_, err := f.Clean(f.graph("Z-1"), false)
	wantError(t, err, "is outside the project")
	f.has("A Z")
}

func TestNothingChangesUntilAllIsVerified(t *testing.T) {
	f := newFixture(t, "A 1 static\nY 1 static\nZ 1 static")
	f.install("A-1")
	g := f.graph("Y-1", "Z-1")
	g.Packages[1].Checksum = "sha256:" + strings.Repeat("0", 64)
	_, err := f.Install(t.Context(), Request{Graph: g})
	wantError(t, err, "depsolve.lock")
	f.has("A")
}

func TestNoExecRunsNoScript(t *testing.T) {
	f := newFixture(t, "A 1\nZ 1 static", "A-1/Makefile.PL", "sleep 0; die;")
	f.NoExec = true
	_, err := f.try("A-1", "Z-1")
	wantError(t, err, "without running their build scripts")
	f.has("")
}

func TestNameCannotLeaveLocal(t *testing.T) {
	_, err := newFixture(t, "").Plan(&model.Graph{Packages: []model.Package{{Name: "../x", Version: "1"}}})
	wantError(t, err, "cannot be the name of a distribution")
}

func TestOldReleaseStaysWhenItsSuccessorFails(t *testing.T) {
	f := newFixture(t, "A 1 static\nA 2", "A-2/Makefile.PL", "sleep 0; exit 0;")
	f.install("A-1")
	_, err := f.try("A-2")
	wantError(t, err, "Makefile.PL wrote no Makefile")
	f.has("A")
}

func TestRevealedRequirementHoldsBackDependents(t *testing.T) {
	const script = "use ExtUtils::MakeMaker; sleep 0; WriteMakefile(NAME => 'A', VERSION => 1, PREREQ_PM => {Y => 0});"
	f := newFixture(t, "A 1 dynamic\nZ 1\n requires A", "A-1/Makefile.PL", script, "Z-1/Makefile.PL", "sleep 0; die;")
	revealed := f.install("A-1", "Z-1").Revealed
	if revealed == nil || strings.Join(revealed.Reasons, "; ") != "A 1 needs Y" {
		t.Errorf("got %+v", revealed)
	}
	f.has("")
}

// script is a Makefile.PL that needs a real build. It runs code, and then requires the modules in @needs.
func script(name, code string) string {
	return "use ExtUtils::MakeMaker; sleep 0; my @needs; " + code +
		"; WriteMakefile(NAME => '" + name + "', VERSION => 1, PREREQ_PM => {map { $_ => 0 } @needs});"
}

func TestAllFailuresAreReportedAndTheRestIsBuilt(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "A 1\nC 1\nD 1\n requires A\nZ 1", "A-1/Makefile.PL", "sleep 0; die 'no A'",
		"C-1/Makefile.PL", "sleep 0; die 'no C'", "D-1/Makefile.PL", script("D", "@needs = 'A'"), "Z-1/Makefile.PL", script("Z", ""))
	f.Jobs = 1
	_, err := f.try("A-1", "C-1", "D-1", "Z-1")
	for _, text := range []string{"no A", "no C", "not built either: D-1"} {
		wantError(t, err, text)
	}
	f.has("Z")
}

func TestBuildIsTriedAgainOnceTheRestIsIn(t *testing.T) {
	for name, code := range map[string]string{
		"undeclared builder": "require Z", "needs less with the rest": "@needs = 'Y' unless eval { require Z }",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t, "A 1 dynamic\nZ 1", "A-1/Makefile.PL", script("A", code), "Z-1/Makefile.PL", script("Z", ""))
			f.Jobs = 1
			if revealed := f.install("A-1", "Z-1").Revealed; revealed != nil {
				t.Errorf("revealed %q", revealed.Reasons)
			}
			f.has("A Z")
		})
	}
}

func TestEndlessConfigureStepIsStopped(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "A 1", "A-1/Makefile.PL", "sleep 600")
	f.Vars = f.Vars.Set(timeoutSetting, "50ms")
	_, err := f.try("A-1")
	wantError(t, err, "cannot build A-1: Makefile.PL did not finish within 50ms")
}

// rootedAt returns g with only its first roots.
func rootedAt(g *model.Graph, count int) Request {
	g.Roots = g.Roots[:count]
	return Request{Graph: g, Frozen: true}
}

func TestCacheDoesNotCarryOneProjectsChoiceToAnother(t *testing.T) {
	t.Parallel()
	const code = "my $other = chr 90; @needs = 'Y' unless eval qq{require $other}"
	f := newFixture(t, "A 1 dynamic\n requires Y\nY 1 static\nZ 1 static", "A-1/Makefile.PL", script("A", code))
	for _, c := range []struct {
		stems []string
		roots int
		want  string
	}{
		{[]string{"A-1", "Z-1", "Y-1"}, 2, "A Z"},
		{[]string{"A-1", "Y-1"}, 1, "A Y"},
		{[]string{"A-1", "Z-1"}, 2, "A Z"},
	} {
		must(t, os.RemoveAll(f.Local))
		g := f.graph(c.stems...)
		if len(c.stems) == c.roots {
			g.Packages[0].Dependencies = nil
		}
		result, err := f.Install(t.Context(), rootedAt(g, c.roots))
		if err != nil || result.Revealed != nil {
			t.Fatalf("%s: got %+v, %v", c.stems, result.Revealed, err)
		}
		f.has(c.want)
	}
}

func TestRequirementThatIsWithdrawnOnceMetIsKept(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "A 1 dynamic\n requires Y\nY 1 static", "A-1/Makefile.PL", script("A", "@needs = 'Y' unless eval { require Y }"))
	for range 2 {
		must(t, os.RemoveAll(f.Local))
		_, err := f.Install(t.Context(), rootedAt(f.graph("A-1", "Y-1"), 1))
		must(t, err)
		f.has("A Y")
	}
}

func TestCoreStandsInForACopyThatCannotBeBuilt(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "Carp 1", "Carp-1/Makefile.PL", "sleep 0; die")
	if plan := f.install("Carp-1").Plan; len(plan.Missing) > 0 {
		t.Errorf("it counts %v as installed", plan.Missing)
	}
	g := f.graph("Carp-1")
	g.Roots[0].Pinned = true
	_, err := f.Install(t.Context(), Request{Graph: g})
	wantError(t, err, "cannot build Carp-1")
}

func TestInstallRemovesOnlyWhatItsManifestAloneHad(t *testing.T) {
	f := newFixture(t, "A 1 static\nBoth 1 static\nZ 1 static")
	first, second := f.Manifest, f.Manifest+".tools"
	for _, step := range []struct{ manifest, stems, want string }{
		{first, "A-1 Both-1", "A Both"},
		{second, "Both-1 Z-1", "A Both Z"},
		{first, "", "Both Z"},
		{second, "Z-1", "Z"},
		{first, "A-1", "A Z"},
	} {
		f.Manifest = step.manifest
		f.install(strings.Fields(step.stems)...)
		f.has(step.want)
	}
	_, err := f.Clean(f.graph("A-1"), false)
	must(t, err)
	f.has("A")
}

func TestPlacesAreTakenOutOfArguments(t *testing.T) {
	words := `INSTALL_BASE=/a INC=-I/b --install_base /c --pureperl-only --prefix=/d LIBS=-le LIB=/f --config cc=g`
	if got := strings.Join(withoutPlaces(strings.Fields(words)), " "); got != "INC=-I/b --pureperl-only LIBS=-le --config cc=g" {
		t.Errorf("got %s", got)
	}
}

func TestExcerptKeepsTheFirstError(t *testing.T) {
	log := "cc a.c\na.c:1: error: first\n" + strings.Repeat("a.c:2: warning: more\n", logLines)
	if got := excerpt([]byte(log)); !strings.Contains(got, "error: first") || strings.Contains(got, "cc a.c") {
		t.Errorf("got %s", got)
	}
}

func TestFrozenRunMakesDoWithTheSystemsCopy(t *testing.T) {
	f := newFixture(t, "A 1 static\n requires Y 2")
	site, g := t.TempDir(), f.graph("A-1")
	g.Packages[0].Dependencies = nil
	// This stands in for perl, with another site folder.
	wrapper := filepath.Join(site, "perl")
	answer := "#!/bin/sh\nprintf '" + wrapper + "\\n5.036000\\nlinux\\n\\narchname\\tx\\nsitelibexp\\t" + site + "\\n\\n'\n"
	testenv.Tool(t, "sh")
	must(t, os.WriteFile(wrapper, []byte(answer), 0o755))
	f.Vars = f.Vars.Set("PATH", site)
	for _, c := range []struct {
		version          string
		frozen, revealed bool
	}{{"1", true, true}, {"2", false, true}, {"2", true, false}} {
		must(t, os.WriteFile(filepath.Join(site, "Y.pm"), []byte("package Y "+c.version+";"), 0o644))
		result, err := f.Install(t.Context(), Request{Graph: g, Frozen: c.frozen})
		if err != nil || (result.Revealed != nil) != c.revealed {
			t.Errorf("%+v: got %+v, %v", c, result.Revealed, err)
		}
	}
}

package dists

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"depsolve/internal/testenv"
)

const (
	menuFile   = libDir + "Menu.txt"
	menuMirror = "Menu 1\n configure strict\nMenu 2\n configure strict\nTea 1\n configure strict\n requires Menu\n" +
		"Milk 1\n configure strict\n requires Menu\nSoup 1\n configure strict"
)

// addsToMenu is a build that appends text, which is Perl, to Menu's file, and notes its name in a log.
func addsToMenu(name, text string) string {
	return toyBuildPL(`put('` + name + `', 1); open my $menu, '>>', "$base/` + menuFile + `" or die; print $menu ` + text + `;
		open my $log, '>>', "$ENV{HOME}/log"; print $log '` + name + ` '`)
}

func newMenuFixture(t *testing.T, teaAdds string) *fixture {
	return newFixture(t, menuMirror, "Menu-1/Build.PL", toyBuildPL(`put('`+menuFile+`', 'water')`),
		"Menu-2/Build.PL", toyBuildPL(`put('`+menuFile+`', 'juice')`),
		"Tea-1/Build.PL", addsToMenu("Tea", teaAdds), "Milk-1/Build.PL", addsToMenu("Milk", "' milk'"),
		"Soup-1/Build.PL", addsToMenu("Soup", "' soup'"))
}

// logged returns what the builds have noted since it was last called.
func (f *fixture) logged() string {
	log := filepath.Join(f.Home(), "log")
	text, _ := os.ReadFile(log)
	must(f.t, os.RemoveAll(log))
	return strings.TrimSpace(string(text))
}

func TestCachedEditsAreReplayedInTheirOrder(t *testing.T) {
	f := newMenuFixture(t, "' tea'")
	f.install("Menu-1", "Tea-1")
	f.install("Menu-1", "Tea-1", "Milk-1")
	f.logged()
	f.Local, f.Jobs = f.Abs("other"), 1
	f.install("Menu-1", "Milk-1", "Tea-1")
	if menu, built := f.text(menuFile), f.logged(); menu != "water tea milk" || built != "" {
		t.Errorf("the menu is %q, and %q was built", menu, built)
	}
	// Without Tea, Milk finds another file than its cached build did.
	f.Local = f.Abs("third")
	f.install("Menu-1", "Milk-1")
	if menu, built := f.text(menuFile), f.logged(); menu != "water milk" || built != "Milk" {
		t.Errorf("the menu is %q, and %q was built", menu, built)
	}
}

func TestAnEditedFileFollowsWhatIsInstalled(t *testing.T) {
	f := newMenuFixture(t, "' tea'")
	f.install("Menu-1", "Tea-1")
	for _, step := range []struct{ dists, want string }{
		{"Menu-1 Tea-1 Milk-1", "water tea milk"},
		{"Menu-1 Milk-1", "water milk"},
		{"Menu-2 Milk-1", "juice milk"},
	} {
		if f.install(strings.Fields(step.dists)...); f.text(menuFile) != step.want {
			t.Errorf("%s: the menu is %q", step.dists, f.text(menuFile))
		}
	}
	_, err := f.Clean(f.graph("Menu-2"), false)
	must(t, err)
	if f.install("Menu-2"); f.text(menuFile) != "juice" {
		t.Errorf("after a clean, the menu is %q", f.text(menuFile))
	}
}

func TestEditsThatCannotBeReplayed(t *testing.T) {
	for name, c := range map[string]struct{ dist, teaAdds string }{
		"a large file":              {"Tea", "'x' x 70000"},
		"the project's own path":    {"Tea", "$base"},
		"a release that it ignores": {"Soup", ""},
	} {
		f := newMenuFixture(t, c.teaAdds)
		for _, folder := range []string{"one", "two"} {
			f.Local = f.Abs(folder)
			f.install("Menu-1")
			if f.install("Menu-1", c.dist+"-1"); f.logged() != c.dist {
				t.Errorf("%s: %s was not built for %s", name, c.dist, folder)
			}
		}
	}
}

func TestAnEditMayTouchOnlyAPrivateFileOfADependency(t *testing.T) {
	f := newMenuFixture(t, "")
	f.install("Menu-1")
	f.place("mine", "water")
	r, err := f.survey(f.graph("Menu-1", "Tea-1"), nil, nil)
	must(t, err)
	for path, want := range map[string]bool{"mine": false, "../local/" + menuFile: false, menuFile: true} {
		img := &image{Edits: []edit{{path, contentDigest([]byte("water")), []byte("water")}}}
		if fits, err := r.replayEdits(r.packages["Tea"], img); fits != want || err != nil {
			t.Errorf("%s: got %v, %v", path, fits, err)
		}
	}
}

func TestMakeGetsTheIdleJobsUnlessItFailsWithThem(t *testing.T) {
	testenv.Tool(t, "make")
	const script = `use ExtUtils::MakeMaker; WriteMakefile(NAME => 'A');
		sub MY::postamble { "all ::\n\tcase \"\$(MAKEFLAGS)\" in *-j*) echo many; VERDICT;; *) echo one;; esac >>\$(HOME)/log\n" }`
	for _, c := range []struct {
		jobs          int
		verdict, want string
	}{{2, "true", "many one"}, {2, "false", "many one one"}, {1, "true", "one one"}} {
		f := newFixture(t, "A 1", "A-1/Makefile.PL", strings.Replace(script, "VERDICT", c.verdict, 1),
			"A-1/src/a.c", ";", "A-1/src/b.c", ";")
		f.Jobs = c.jobs
		f.install("A-1")
		// The last word is from `make install`.
		if got := strings.Join(strings.Fields(f.logged()), " "); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestARecordReadsTheSameWithAnyListOfFiles(t *testing.T) {
	for _, files := range [][]string{nil, {"a"}, {"a", "b/c"}, {`a","b`}, {`a"]`, "é<"}, {",", "]"}} {
		want := record{Name: `,"files":["`, Files: files, Extras: []string{"x"}}
		data, err := json.Marshal(want)
		must(t, err)
		var got record
		if err := got.decode(data); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", data, got, err)
		}
	}
}

func TestAnyOneOfManyFilesIsMissed(t *testing.T) {
	f := newFixture(t, "")
	names := strings.Fields("top a/1 a/2 a/3 a/4 a/b/1 a/5")
	l := f.newLocal("arch")
	for _, name := range names {
		f.place(name, "")
	}
	for _, name := range names {
		whole := l.hasAll(names)
		must(t, os.Remove(l.path(name)))
		if !whole || l.hasAll(names) {
			t.Errorf("%s makes no difference", name)
		}
		f.place(name, "")
	}
}

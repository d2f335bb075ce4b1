package perl

import (
	"strings"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/testenv/cpanrepo"
)

func names(packages []model.Package) string {
	var words []string
	for _, pkg := range packages {
		words = append(words, pkg.Name+"-"+pkg.Version)
	}
	return strings.Join(words, " ")
}

func TestModuleLeftInAnOldRelease(t *testing.T) {
	const mirror = "Link 1 static\n provides Link::Legacy 1\nLink 2 static\nOther 1 static\n" +
		"libkit 1 static\n drops libkit\n provides Kit 1\n provides Kit::Legacy 1\nlibkit 2 static\n drops libkit\n provides Kit 2"
	old := locked("Link", "1")
	old.Provides = append(old.Provides, model.Module{Name: "Link::Legacy", Version: "1"})
	for _, c := range []struct {
		cpanfile string
		lock     []model.Package
		want     string
	}{
		{"requires 'Link::Legacy';", nil, "Link-1"},
		{"requires 'Link::Legacy'; requires 'Link';", nil, "Link-1 Link-2"},
		{"requires 'Kit::Legacy'; requires 'Kit', 2;", nil, "libkit-1 libkit-2"},
		{"requires 'Link::Legacy'; requires 'Link', 2;", []model.Package{old}, "Link-1 Link-2"},
		{"requires 'Link::Legacy'; requires 'Link'; requires 'Other';", []model.Package{old}, "Link-1 Other-1"},
		{
			"requires 'Link::Legacy'; requires 'Link'; requires 'Other';", []model.Package{old, locked("Link", "2")},
			"Link-1 Link-2 Other-1",
		},
	} {
		g, err := solved(t, openText(t, c.cpanfile, mirror), &model.Graph{Packages: c.lock})
		if err != nil || names(g.Packages) != c.want {
			t.Errorf("%s with %s: got %v, %v", c.cpanfile, names(c.lock), g, err)
		}
	}
}

func TestReopenedPackageIsNotProvided(t *testing.T) {
	reopener := locked("Words", "1")
	reopener.Checksum = ""
	reopener.Provides = append([]model.Module{{Name: "Hook", Version: "1"}}, reopener.Provides...)
	former := []model.Root{{Dependency: model.Dependency{Module: "Words"}}}
	for name, c := range map[string]struct {
		cpanfile, requires string
		locks              model.Locks
	}{
		"its own requirement": {cpanfile: "requires 'Words';", requires: "\n requires Hook"},
		"the cpanfile's":      {cpanfile: "requires 'Words'; requires 'Hook';"},
		"added to Carton's lock": {
			cpanfile: "requires 'Words'; requires 'Hook';",
			locks:    model.Locks{Locked: &model.Graph{Packages: []model.Package{reopener}}, FormerRoots: former},
		},
	} {
		p := openText(t, c.cpanfile, "")
		releases, err := cpanrepo.Parse("Hook 1 static\nWords 1 static noprovides" + c.requires)
		must(t, err)
		releases[1].Files = map[string]string{"lib/Words.pm": "package Words;\nour $VERSION = 1;\npackage Hook;\n1;\n"}
		must(t, cpanrepo.Build(p.settings.Mirrors[0], releases))
		result, err := p.Solve(t.Context(), model.Request{Locks: c.locks})
		if err != nil || result.Graph == nil || names(result.Graph.Packages) != "Hook-1 Words-1" {
			t.Errorf("%s: got %+v, %v", name, result.Graph, err)
		}
	}
}

func TestLockedReleaseOutranksCore(t *testing.T) {
	reopener := locked("Other", "1")
	reopener.Provides = []model.Module{{Name: "Carp", Version: "9"}, {Name: "Other"}, {Name: "Other::More"}}
	for _, c := range []struct {
		cpanfile string
		lock     []model.Package
		want     string
	}{
		{"requires 'Carp';", []model.Package{locked("Carp", "9")}, "Carp-9"},
		{"requires 'Carp';", []model.Package{reopener}, ""},
		{"requires 'Carp';", []model.Package{locked("Carp", "9", "Unlocked")}, ""},
		{"requires 'Carp'; requires 'A';", []model.Package{locked("Carp", "1"), locked("A", "1", "Carp >= 1.5")}, "A-1"},
	} {
		p := openText(t, c.cpanfile, "")
		core, err := p.target()
		must(t, err)
		w := newReleaseSet(p.declared, c.lock).walk(core, p.roots)
		if got := names(w.tree(p.roots).Packages); got != c.want || w.gaps != nil {
			t.Errorf("%s with %s: installs %q, with gaps %v", c.cpanfile, names(c.lock), got, w.gaps)
		}
	}
}

func TestSolvingDoesNotDemandWhatIsWithdrawnHere(t *testing.T) {
	a := locked("A", "1", "Elsewhere")
	a.Checksum = ""
	p := openText(t, "requires 'A'; requires 'Z';", "A 1 dynamic\nZ 1 static")
	if g, err := solved(t, p, &model.Graph{Packages: []model.Package{a}}); err != nil || names(g.Packages) != "A-1 Z-1" {
		t.Errorf("got %v, %v", g, err)
	}
}

func TestStaticReleaseLocksWithoutItsBuilder(t *testing.T) {
	p := openText(t, "requires 'A';", "A 1 static\n configure Module::Build::Tiny")
	if g, err := solved(t, p, nil); err != nil || names(g.Packages) != "A-1" {
		t.Errorf("got %v, %v", g, err)
	}
}

package perl

import (
	"fmt"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

func TestWhenALockedCopyOfACoreModuleMatters(t *testing.T) {
	withCarp := func(version string, others ...string) model.Package {
		pkg := locked("Kit", "1")
		pkg.Provides = append(pkg.Provides, model.Module{Name: "Carp", Version: version})
		for _, name := range others {
			pkg.Provides = append(pkg.Provides, model.Module{Name: name})
		}
		return pkg
	}
	const both = "requires 'Kit'; requires 'Carp', '1.20';"
	for name, c := range map[string]struct {
		cpanfile string
		lock     model.Package
		want     string
	}{
		"it hides a newer one": {both, withCarp("1.10"), "requires Carp (>= 1.20), but Kit 1 has 1.10"},
		"it is new enough":     {both, withCarp("1.30"), ""},
		"it only reopens it":   {both, withCarp("1.10", "Kit::More"), ""},
		"the core's is in conflict": {
			"requires 'Carp'; conflicts 'Carp', '< 9';", locked("Other", "1"), "requires Carp",
		},
		"a builder of the cpanfile": {
			"requires 'Module::Build::Tiny';", locked("Other", "1"), "requires Module::Build::Tiny",
		},
		"a mirror that cannot tell": {"requires 'A';", locked("A", "1", "Module::Build"), ""},
		"a perl for an unused phase": {
			"feature x => sub { requires 'A' }; suggests 'perl', '6';", locked("A", "1"), "",
		},
	} {
		review, err := openText(
			t,
			c.cpanfile,
			"",
		).Verify(t.Context(), model.Locks{Locked: &model.Graph{Packages: []model.Package{c.lock}}})
		reasons := strings.Join(review.Reasons, "\n")
		if err != nil || (reasons == "") != (c.want == "") || !strings.Contains(reasons, c.want) {
			t.Errorf("%s: got %q, %v", name, reasons, err)
		}
	}
}

func TestAPerlVersionThatMeansMoreThanItSeemsIsExplained(t *testing.T) {
	for version, want := range map[string]string{"5.10": "to perl, 5.10 means", "5.040": "put that perl on PATH"} {
		p := openText(t, fmt.Sprintf("requires 'perl', '%s';", version), "")
		_, err := p.Verify(t.Context(), model.Locks{Locked: &model.Graph{}})
		if _, _, hint := fault.Details(err); !strings.Contains(hint, want) {
			t.Errorf("%s: got %v with %q", version, err, hint)
		}
		if _, err := p.Solve(t.Context(), model.Request{Relax: []string{perlName}, Trial: true}); err != nil {
			t.Errorf("a trial without the requirement: %v", err)
		}
	}
}

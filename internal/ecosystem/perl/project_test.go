package perl

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/ecosystem"
	"depsolve/internal/model"
	"depsolve/internal/testenv/cpanrepo"
	"depsolve/internal/testenv/runenv"
)

// openText opens a cpanfile for perl 5.36, with a mirror of the described releases in a folder.
func openText(t *testing.T, cpanfile, releases string) *project {
	t.Helper()
	dir, mirror := t.TempDir(), t.TempDir()
	parsed, err := cpanrepo.Parse(releases)
	must(t, err)
	must(t, cpanrepo.Build(mirror, parsed))
	manifest := filepath.Join(dir, manifestName)
	must(t, os.WriteFile(manifest, []byte(cpanfile), 0o644))
	settings := Settings{PerlVersion: "5.36.0", Mirrors: []string{mirror}}
	p, err := open(t.Context(), runenv.New(t, dir), settings, manifest, ecosystem.Options{})
	must(t, err)
	return p
}

func TestEditsWorkInAnyOrder(t *testing.T) {
	add := func(name string, groups ...string) model.Edit { return model.Edit{Name: name, Groups: groups} }
	remove := func(name string) model.Edit { return model.Edit{Name: name, Remove: true} }
	for _, c := range []struct {
		before string
		edits  []model.Edit
		after  string
	}{
		{"requires 'A';\nrequires 'B';\nrequires 'C';\n", []model.Edit{remove("A"), remove("C")}, "requires 'B';\n"},
		{"requires 'A'; requires 'B';\n", []model.Edit{remove("A"), remove("B"), remove("A")}, ""},
		{"requires $_ for qw(A B C);\n", []model.Edit{remove("A"), remove("B")}, "requires $_ for qw(C);\n"},
		{"requires 'A', 2;\n", []model.Edit{add("A"), remove("A")}, "requires 'A';\n"},
		{
			"requires 'B';\nrequires 'D';\n", []model.Edit{add("A"), add("C"), add("T", "test")},
			"requires 'A';\nrequires 'B';\nrequires 'C';\nrequires 'D';\n\non 'test' => sub {\n    requires 'T';\n};\n",
		},
	} {
		p := openText(t, c.before, "")
		for range 2 {
			for turn := range c.edits {
				edits := slices.Concat(c.edits[turn:], c.edits[:turn])
				if got, err := p.Edit([]byte(c.before), edits); err != nil || string(got) != c.after {
					t.Errorf("%q with %v\n got %q, %v\nwant %q", c.before, edits, got, err, c.after)
				}
			}
			slices.Reverse(c.edits)
		}
	}
}

// locked makes a release that provides its main module. Each requirement is a module, or "MODULE RANGE".
func locked(name, version string, requirements ...string) model.Package {
	pkg := model.Package{
		Name: name, Version: version, Archive: fmt.Sprintf("A/AU/AUTHOR/%s-%s.tar.gz", name, version), Checksum: "sha256:00",
		Source: model.Source{Kind: model.SourceCPAN}, Provides: []model.Module{{Name: mainModule(name), Version: version}},
	}
	for _, requirement := range requirements {
		module, constraint, _ := strings.Cut(requirement, " ")
		pkg.Dependencies = append(pkg.Dependencies, model.Dependency{Module: module, Constraint: constraint})
	}
	return pkg
}

func TestVerify(t *testing.T) {
	const needsA, fromGit = "requires 'A';", "requires 'A', git => 'file:///r', ref => 'main';"
	a, b, unchecked := locked("A", "1"), locked("Z", "1"), locked("A", "1")
	unchecked.Checksum = ""
	git := func(revision string) model.Package {
		source := model.Source{Kind: model.SourceGit, Location: "file:///r", Ref: "main", Revision: revision}
		return model.Package{Name: "A", Version: "1", Source: source, Provides: a.Provides}
	}
	described := func(pkg model.Package) model.Package {
		pkg.Checksum = ""
		return pkg
	}
	type pkgs = []model.Package
	for name, c := range map[string]struct {
		cpanfile, mirror string
		lock             pkgs
		locks            model.Locks
		reason, note     string
	}{
		"whole":          {cpanfile: needsA, lock: pkgs{a}},
		"root missing":   {cpanfile: needsA, reason: "cpanfile:1 requires A, which neither"},
		"root too old":   {cpanfile: "requires 'A', 2;", lock: pkgs{a}, reason: "requires A (>= 2), but A 1 has 1"},
		"edge missing":   {cpanfile: needsA, lock: pkgs{locked("A", "1", "Z")}, reason: "A 1 requires Z"},
		"edge too old":   {cpanfile: needsA, lock: pkgs{locked("A", "1", "Z >= 2"), b}, reason: "but Z 1 has 1"},
		"newer perl":     {cpanfile: needsA, lock: pkgs{locked("A", "1", "perl >= 5.040")}, reason: "requires perl >= 5.40.0"},
		"twice":          {cpanfile: needsA, lock: pkgs{a, a}, reason: "A-1 is listed twice"},
		"conflict":       {cpanfile: needsA + "conflicts 'A', '< 2';", lock: pkgs{a}, reason: "conflicts with A (< 2)"},
		"other dist":     {cpanfile: "requires 'A', dist => 'AUTHOR/A-2.tar.gz';", lock: pkgs{a}, reason: "which is not locked"},
		"git":            {cpanfile: fromGit, lock: pkgs{git("abc")}},
		"git dropped":    {cpanfile: needsA, lock: pkgs{git("abc")}, reason: "which the cpanfile no longer names"},
		"git, no commit": {cpanfile: fromGit, lock: pkgs{git("")}, reason: "no checksum or revision"},
		"git not locked": {cpanfile: fromGit, reason: "from file:///r at main, which is not locked"},
		"pinned core":    {cpanfile: "requires 'Carp', dist => 'AUTHOR/Carp-1.tar.gz';"},
		"leftover":       {cpanfile: needsA, lock: pkgs{a, b}, note: "nothing requires, which are not installed: Z"},
		"no checksum":    {cpanfile: needsA, lock: pkgs{unchecked}, note: "no checksum is locked for A"},
		"removed": {
			cpanfile: needsA, lock: pkgs{a, b}, locks: model.Locks{Removed: []string{"Z"}}, reason: "Z 1 is locked, but nothing",
		},
		"former root": {
			cpanfile: needsA, lock: pkgs{a, b}, reason: "Z 1 is locked, but nothing",
			locks: model.Locks{FormerRoots: []model.Root{{Dependency: model.Dependency{Module: "Z"}}}},
		},
		"former root of another system": {
			cpanfile: needsA + "requires 'Z' if $^O eq 'VMS';", lock: pkgs{a, b}, note: "nothing requires",
			locks: model.Locks{FormerRoots: []model.Root{{Dependency: model.Dependency{Module: "Z"}}}},
		},
		"withdrawn here":     {cpanfile: needsA, mirror: "A 1 dynamic", lock: pkgs{described(locked("A", "1", "Z"))}, note: "no checksum"},
		"not withdrawn":      {cpanfile: needsA, mirror: "A 1 dynamic\n requires Z", lock: pkgs{described(locked("A", "1", "Z"))}, reason: "A 1 requires Z"},
		"static, no builder": {cpanfile: needsA, mirror: "A 1 static", lock: pkgs{locked("A", "1", "Module::Build")}},
		"no builder": {
			cpanfile: needsA, mirror: "A 1", lock: pkgs{locked("A", "1", "Module::Build")}, reason: "requires Module::Build",
		},
		"builder that a build asked for": {
			cpanfile: needsA, lock: pkgs{locked("A", "1", "Module::Build::Tiny")}, locks: model.Locks{Revealed: true},
			reason: "requires Module::Build::Tiny",
		},
	} {
		c.locks.Locked = &model.Graph{Packages: c.lock}
		p := openText(t, c.cpanfile, c.mirror)
		review, err := p.Verify(t.Context(), c.locks)
		// `lock --check` passes when solving changes nothing, and a frozen run must then pass too.
		result, _ := p.Solve(t.Context(), model.Request{Locks: c.locks})
		if result.Graph != nil && review.Reasons != nil && reflect.DeepEqual(result.Graph, newReleaseSet(p.declared, c.lock).graph()) {
			t.Errorf("%s: solving leaves a lock that does not stand", name)
		}
		reasons, notes := strings.Join(review.Reasons, "\n"), fmt.Sprint(review.Notes)
		switch {
		case err != nil, !strings.Contains(reasons, c.reason), c.reason == "" && reasons != "":
			t.Errorf("%s: got %q, %v", name, reasons, err)
		case !strings.Contains(notes, c.note), c.note == "" && review.Notes != nil:
			t.Errorf("%s: the notes are %s", name, notes)
		}
	}
}

func TestVerifyRefusesAnotherPerl(t *testing.T) {
	_, err := openText(t, "requires 'perl', '5.040';", "").Verify(t.Context(), model.Locks{Locked: &model.Graph{}})
	if err == nil || !strings.Contains(err.Error(), "requires perl >= 5.40.0") {
		t.Errorf("got %v", err)
	}
}

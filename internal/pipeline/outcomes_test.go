package pipeline

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/install"
	"depsolve/internal/model"
)

func TestAStaleLockIsShownByItsChangesOrElseByItsLines(t *testing.T) {
	f := newFolder(t, "a.txt", "x 1.0.1\n", "a.lock", "x 1.0.0\n")
	if _, err := f.open().CheckLocks(t.Context()); err == nil || strings.Contains(err.Error(), "+ x 1.0.1") {
		t.Errorf("got %v", err)
	}
}

func TestOnlyWhatChangedIsWritten(t *testing.T) {
	f := lockedFolder(t)
	for _, c := range []struct{ remove, want string }{
		{"", "[]"}, {"a.lock", "[a.lock]"}, {"depsolve.lock", "[depsolve.lock]"},
	} {
		if c.remove != "" {
			f.must(os.Remove(filepath.Join(f.top, c.remove)))
		}
		outcomes, err := f.sync(Plan{})
		if f.must(err); fmt.Sprint(outcomes[0].Written) != c.want || outcomes[0].Fresh {
			t.Errorf("without %q: got %+v", c.remove, outcomes[0])
		}
	}
	f = newFolder(t, "a.txt", "").lock()
	_, err := os.Stat(filepath.Join(f.top, "a.lock"))
	f.must(err)
}

func TestAFrozenInstallLeavesALockAsItIsSpelled(t *testing.T) {
	f := newFolder(t, "a.txt", "x\n", "a.lock", "x  1.0.0\n")
	_, err := f.sync(Plan{Goal: GoalInstall, Frozen: true})
	f.must(err)
	f.holds("a.lock", "x  1.0.0\n")
}

func TestAnEditThatCouldNotBeUndoneSaysSo(t *testing.T) {
	f := newFolder(t, "a.txt", "x\n")
	manifest := filepath.Join(f.top, "a.txt")
	f.a.onInstall = func(install.Request) (install.Result, error) {
		f.must(os.Remove(manifest))
		f.write("a.txt/in the way", "")
		return install.Result{}, fault.Outside("no room")
	}
	_, err := f.open().Edit(t.Context(), []model.Edit{{Name: "y", Constraint: "1.0.0"}}, Plan{Goal: GoalInstall})
	f.fails(err, fault.KindOutside, "no room\nand the manifest could not be put back")
}

func TestAnEditThatNeedsNoConstraintSolvesOnce(t *testing.T) {
	for _, edit := range []model.Edit{{Name: "x", Remove: true}, {Name: "z", Constraint: "1.0.0"}} {
		f := lockedFolder(t)
		_, err := f.open().Edit(t.Context(), []model.Edit{edit}, Plan{})
		if f.must(err); len(f.said) != 1 {
			t.Errorf("%+v: it said %q", edit, f.said)
		}
	}
}

func TestAnUnknownNameGetsANearOneOrAWayToLook(t *testing.T) {
	f := newFolder(t, "a.txt", "kettle\n")
	for name, want := range map[string]string{"ketle": "did you mean kettle?", "zzzzzzz": "list --declared"} {
		_, err := f.open().Edit(t.Context(), []model.Edit{{Name: name, Remove: true}}, Plan{})
		f.fails(err, fault.KindUnmet, want)
	}
}

func TestTreesAreOfTheEcosystemsThatHaveTheName(t *testing.T) {
	f := newFolder(t, "a.txt", "x\n", "b.txt", "y\n").lock()
	for from, want := range map[string]int{"": 2, "x": 1, "x y": 2} {
		if trees, err := f.open().
			Trees(t.Context(), graph.TreeOptions{From: strings.Fields(from)}); len(
			trees,
		) != want {
			t.Errorf("from %q: got %d trees, %v", from, len(trees), err)
		}
	}
}

func TestDirectNarrowsOnlyAnUpdateOfAll(t *testing.T) {
	for want, plan := range map[string]Plan{
		"true []":   {Update: model.Update{All: true}},
		"false [x]": {Update: model.Update{Names: []string{"x"}}, Direct: true},
	} {
		f := lockedFolder(t)
		_, err := f.sync(plan)
		if f.must(err); fmt.Sprint(f.a.requests[0].Update.All, f.a.requests[0].Update.Names) != want {
			t.Errorf("got %+v, want %s", f.a.requests[0].Update, want)
		}
	}
}

func TestAnIndirectPackageCanBeUpdatedByName(t *testing.T) {
	f := newFolder(t, "a.txt", "x\n", "a.lock", "x 1.0.0\nz 1.0.0\n")
	_, err := f.sync(Plan{Update: model.Update{Names: []string{"z"}}})
	f.must(err)
}

func TestTheRecordOfAnotherCommitAddsNothing(t *testing.T) {
	at := func(revision, checksum string) *model.Graph {
		source := model.Source{Kind: model.SourceGit, Revision: revision}
		return &model.Graph{Packages: []model.Package{{Name: "x", Source: source, Checksum: checksum}}}
	}
	for revision, want := range map[string]string{"": sumOne, commitOne: sumOne, commitTwo: ""} {
		if got := enrich(at(revision, ""), at(commitOne, sumOne)).Packages[0].Checksum; got != want {
			t.Errorf("at %q: got %q", revision, got)
		}
	}
}

func TestARemedyNamesTheVersionOfAModuleAndNoAncientOne(t *testing.T) {
	provider := model.Package{
		Name:     "dist",
		Version:  "1",
		Provides: []model.Module{{Name: "w", Version: "3"}, {Name: "x", Version: "8"}},
	}
	for want, packages := range map[string][]model.Package{
		"is changed to allow 8": {provider}, "is left without a version": nil, "": {{Name: "x", Version: "1.0"}},
	} {
		f := newFolder(t, "a.txt", "w 1.0.0\nx 9\n")
		f.with(quirks{solve: func(req model.Request, r model.Resolution) (model.Resolution, error) {
			if req.Trial {
				r = model.Resolution{Graph: &model.Graph{Packages: packages}}
			}
			return r, nil
		}})
		_, err := f.sync(Plan{})
		if want != "" {
			want = "it resolves if x 9 (a.txt:2) " + want + "\n"
		}
		if _, _, hint := fault.Details(err); hint != want+"own hint" {
			t.Errorf("got %q, want %q", hint, want)
		}
	}
}

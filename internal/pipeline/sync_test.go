package pipeline

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/model"
)

var (
	sumOne, sumTwo       = "sha256:" + strings.Repeat("1", 64), "sha256:" + strings.Repeat("2", 64)
	commitOne, commitTwo = strings.Repeat("a", 40), strings.Repeat("b", 40)
)

// lockedFolder has both locks, with a checksum for x and a commit for y.
func lockedFolder(t *testing.T) *folder {
	return newFolder(t, "a.txt", "x\ny - test\n", "a.lock", "x 1.0.0 "+sumOne+"\ny 1.0.0 - "+commitOne+"\n").lock()
}

func TestFrozenRefusals(t *testing.T) {
	const markers = "<<<<<<< ours\n=======\n>>>>>>> theirs\n"
	for name, c := range map[string]struct{ file, old, replacement, want string }{
		"another checksum":   {"a.lock", sumOne, sumTwo, "the checksum of x 1.0.0 is " + sumTwo},
		"another revision":   {"a.lock", commitOne, commitTwo, "aaaaaaaaaaaa -> bbbbbbbbbbbb"},
		"a new requirement":  {"a.txt", "x\n", "x\nz\n", "z is not locked"},
		"a surplus package":  {"a.txt", "x\n", "", "nothing requires x"},
		"markers in one":     {"a.lock", "y 1", markers + "y 1", "a.lock:2: the lock has an unresolved merge conflict"},
		"markers in another": {"depsolve.lock", "a:\n", markers + "a:\n", "unresolved merge conflict"},
	} {
		t.Run(name, func(t *testing.T) {
			f := lockedFolder(t)
			f.replace(c.file, c.old, c.replacement)
			f.a.onInstall = func(install.Request) (install.Result, error) { panic("a refused run installed") }
			before := f.read("a.lock") + f.read("depsolve.lock")
			_, err := f.sync(Plan{Goal: GoalInstall, Frozen: true})
			f.fails(err, fault.KindUnmet, c.want)
			_, err = f.open().CheckLocks(t.Context())
			f.fails(err, fault.KindUnmet, "depsolve lock")
			if f.read("a.lock")+f.read("depsolve.lock") != before {
				t.Error("a lock was changed")
			}
			_, err = f.lock().open().CheckLocks(t.Context())
			f.must(err)
		})
	}
}

func TestAFrozenInstallFollowsANativeLockThatMovedOn(t *testing.T) {
	for _, moved := range []string{"x 1.0.1 " + sumTwo + "\nz 1.0.0 - " + commitOne, "x 1.0.0\nz 1.0.0 - " + commitTwo} {
		f := newFolder(t, "a.txt", "x\nz\n", "a.lock", "x 1.0.0 "+sumOne+"\nz 1.0.0 - "+commitOne+"\n").lock()
		record := f.read("depsolve.lock")
		f.write("a.lock", moved+"\n")
		outcomes, err := f.sync(Plan{Goal: GoalInstall, Frozen: true})
		f.must(err)
		f.says("warning: depsolve.lock is behind a.lock")
		f.holds("depsolve.lock", record)
		x, z := outcomes[0].Graph.Packages[0], outcomes[0].Graph.Packages[1]
		f.contains(moved, "x "+x.Version)
		f.contains(moved, z.Source.Revision)

		_, err = f.open().CheckLocks(t.Context())
		f.fails(err, fault.KindUnmet, "it disagrees with a.lock")
		f.write(".depsolve.yml", "strict_locks: true")
		_, err = f.sync(Plan{Goal: GoalInstall, Frozen: true})
		f.fails(err, fault.KindUnmet, "it disagrees with a.lock")
	}
}

func TestWhichRefsMayNotMove(t *testing.T) {
	for _, c := range []struct {
		native, recorded model.Source
		fixed            bool
	}{
		{model.Source{Tag: "v1"}, model.Source{Tag: "v1"}, true},
		{model.Source{Tag: "v2"}, model.Source{Tag: "v1"}, false},
		{model.Source{Ref: "aaaaaaa"}, model.Source{Ref: "aaaaaaa", Revision: commitOne}, true},
		{model.Source{Ref: "aaaaaaa"}, model.Source{Branch: "main", Revision: commitOne}, false},
		{model.Source{Ref: "main"}, model.Source{Ref: "main", Revision: commitOne}, false},
		{model.Source{}, model.Source{Revision: commitOne}, false},
	} {
		if oneFixedRef(c.native, c.recorded) != c.fixed {
			t.Errorf("%+v", c)
		}
	}
}

func TestAFolderInPlaceOfTheRecord(t *testing.T) {
	f := newFolder(t, "a.txt", "x\n", "depsolve.lock/mounted", "")
	_, err := f.sync(Plan{Goal: GoalInstall})
	f.must(err)
	f.says("depsolve.lock is a folder")
	f.holds("a.lock", "x 2.0.0\n")
}

func TestFlawsOfARecord(t *testing.T) {
	whole := model.Package{Name: "x", Version: "1", Source: model.Source{Kind: model.SourceCPAN}}
	lost, loose, unpinned, pinned := whole, whole, whole, whole
	lost.ChecksumLost, loose.Source.Kind, unpinned.Source.Kind = true, model.SourceHg, model.SourceURL
	pinned.Source.Kind, pinned.Checksum = model.SourceURL, sumOne
	for _, c := range []struct {
		packages []model.Package
		want     string
	}{
		{[]model.Package{whole, pinned}, ""},
		{[]model.Package{whole, whole}, "x 1 is listed twice"},
		{[]model.Package{lost}, "x 1 has no checksum"},
		{[]model.Package{unpinned}, "x 1 has no checksum"},
		{[]model.Package{loose}, "x 1 has no revision"},
	} {
		if got := strings.Join(flaws(&model.Graph{Packages: c.packages}), "; "); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestWhatMakesARunFrozen(t *testing.T) {
	for name, c := range map[string]struct {
		plan                      Plan
		setting, deploy, isFrozen bool
	}{
		"nothing":             {plan: Plan{Goal: GoalInstall}},
		"the flag":            {plan: Plan{Frozen: true}, isFrozen: true},
		"deployment":          {plan: Plan{Goal: GoalInstall}, deploy: true, isFrozen: true},
		"a setting, install":  {plan: Plan{Goal: GoalInstall}, setting: true, isFrozen: true},
		"a setting, vendor":   {plan: Plan{Goal: GoalVendor}, setting: true, isFrozen: true},
		"a setting, but lock": {plan: Plan{Goal: GoalLock}, setting: true},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFolder(t, "a.txt", "x\n")
			f.a.frozen, f.config.Options.Deployment = c.setting, c.deploy
			if _, err := f.sync(c.plan); c.isFrozen {
				f.fails(err, fault.KindUnmet, "there is no a.lock")
			} else {
				f.holds("a.lock", "x 2.0.0\n")
			}
		})
	}
}

func TestAFrozenRunMovesNothing(t *testing.T) {
	f := lockedFolder(t)
	for _, plan := range []Plan{{Update: model.Update{All: true}}, {Groups: []string{"test"}}, {Strategy: model.Lowest}} {
		plan.Frozen = true
		_, err := f.sync(plan)
		f.fails(err, fault.KindUnmet, "a.lock may not change, because this run is frozen")
	}
	f.replace("a.txt", "x\n", "")
	record := f.read("depsolve.lock")
	_, err := f.sync(Plan{Goal: GoalInstall, Frozen: true, AllowSurplus: true})
	f.must(err)
	f.holds("depsolve.lock", record)
	if len(f.a.requests) > 0 {
		t.Error("a frozen run solved")
	}
}

func TestOnlyAnInstallWritesAMissingNativeLockWhenFrozen(t *testing.T) {
	f := lockedFolder(t)
	native := f.read("a.lock")
	f.must(os.Remove(filepath.Join(f.top, "a.lock")))
	_, err := f.sync(Plan{Goal: GoalLock, Frozen: true})
	f.must(err)
	f.holds("a.lock", "")
	_, err = f.sync(Plan{Goal: GoalInstall, Frozen: true})
	f.must(err)
	f.holds("a.lock", native)
}

func TestTheRecordFillsInOnlyForTheSameRelease(t *testing.T) {
	f := lockedFolder(t)
	f.replace("a.lock", " "+sumOne, "")
	f.contains(f.lock().read("a.lock"), "x 1.0.0 "+sumOne)
	f.replace("a.lock", "x 1.0.0 "+sumOne, "x 1.0.1")
	_, err := f.sync(Plan{})
	f.must(err)
	f.says("a.lock has changed, so depsolve.lock is being updated")
	f.contains(f.read("a.lock"), "x 1.0.1\n")
}

func TestUpdatesAreAimedAndKeepTheCooldown(t *testing.T) {
	for name, c := range map[string]struct {
		plan Plan
		want []string
	}{
		"a name":     {Plan{Update: model.Update{Names: []string{"x"}}}, []string{"x"}},
		"a group":    {Plan{Groups: []string{"test"}}, []string{"y"}},
		"all direct": {Plan{Update: model.Update{All: true}, Direct: true}, []string{"x", "y"}},
	} {
		f := lockedFolder(t)
		f.write(".depsolve.yml", "cooldown: 7")
		_, err := f.sync(c.plan)
		f.must(err)
		if req := f.a.requests[0]; req.Update.All || !slices.Equal(req.Update.Names, c.want) || req.Cooldown.Days != 7 {
			t.Errorf("%s: got %+v and %+v", name, req.Update, req.Cooldown)
		}
	}
}

func TestUpdatesOfWhatIsNotThere(t *testing.T) {
	f := lockedFolder(t)
	updateZ := Plan{Update: model.Update{Names: []string{"z"}}}
	_, err := f.sync(updateZ)
	f.fails(err, fault.KindUnmet, "z")
	_, err = f.sync(Plan{Groups: []string{"tset"}})
	f.fails(err, fault.KindUnmet, "the groups are: default, test")
	f.replace("a.txt", "x\n", "x\nz\n")
	_, err = f.sync(updateZ)
	f.must(err)
	_, err = newFolder(t, "a.txt", "x\n").sync(updateZ)
	f.must(err)
}

func TestLocksAreWrittenLastOrNotAtAll(t *testing.T) {
	f := newFolder(t, "a.txt", "x\n", "b.txt", "y\n")
	f.b.onInstall = func(install.Request) (install.Result, error) { return install.Result{}, fault.Outside("no room") }
	_, err := f.sync(Plan{Goal: GoalInstall})
	f.fails(err, fault.KindOutside, "no room")
	outcomes, err := f.sync(Plan{Goal: GoalPreview})
	f.must(err)
	f.holds("a.lock", "")
	f.holds("depsolve.lock", "")
	if o := outcomes[0]; !o.Fresh || len(o.Changes) != 1 || o.Written != nil {
		t.Errorf("got %+v", o)
	}
	for _, want := range [][]string{{"b.lock", "depsolve.lock"}, nil} {
		outcomes, err = f.sync(Plan{})
		if f.must(err); !slices.Equal(outcomes[1].Written, want) {
			t.Errorf("wrote %v, want %v", outcomes[1].Written, want)
		}
	}
}

func TestTheRecordKeepsAnEcosystemWhileItHasAManifest(t *testing.T) {
	f := newFolder(t, "a.txt", "x\n", "b.txt", "y\n").lock()
	f.config.Only = []string{"a"}
	f.contains(f.lock().read("depsolve.lock"), "\nb:\n")
	f.must(os.Remove(filepath.Join(f.top, "b.txt")))
	if record := f.lock().read("depsolve.lock"); strings.Contains(record, "\nb:\n") {
		t.Error(record)
	}
}

func TestSomeProjectsHaveNoRecord(t *testing.T) {
	newFolder(t, "a.txt", "x\n", ".depsolve.yml", "native_lock_only: true").lock().holds("depsolve.lock", "")
	newFolder(t, "edge.txt", "x\n", "a.choice", "edge.txt").lock().holds("depsolve.lock", "")
}

func TestWhatAnInstallLearnsIsLocked(t *testing.T) {
	f := newFolder(t, "a.txt", "x\n")
	f.a.onInstall = func(req install.Request) (install.Result, error) {
		if req.Revealed {
			return install.Result{Checksums: map[model.PackageID]string{req.Graph.Packages[0].ID(): sumOne}}, nil
		}
		g := req.Graph.Clone()
		g.Packages[0].Dependencies = []model.Dependency{{Module: "Hidden"}}
		return install.Result{Revealed: &install.Revealed{Graph: g, Reasons: []string{"x needs Hidden"}}}, nil
	}
	_, err := f.sync(Plan{Goal: GoalInstall})
	f.must(err)
	f.says("x needs Hidden")
	f.holds("a.lock", "x 2.0.0 "+sumOne+"\n")
	f.contains(f.read("depsolve.lock"), "Hidden")
	if !f.a.requests[1].Revealed {
		t.Error("the second solve was not told why")
	}
	_, err = f.sync(Plan{Goal: GoalInstall, Frozen: true})
	f.fails(err, fault.KindUnmet, "without --frozen")
}

func TestRevealingEnds(t *testing.T) {
	f := newFolder(t, "a.txt", "x\n")
	f.a.onInstall = func(req install.Request) (install.Result, error) {
		return install.Result{Revealed: &install.Revealed{Graph: req.Graph, Reasons: []string{"more"}}}, nil
	}
	_, err := f.sync(Plan{Goal: GoalInstall})
	f.fails(err, fault.KindUnmet, "a.lock is out of date")
}

func TestAConflictNamesTheChangeThatResolvesIt(t *testing.T) {
	f := newFolder(t, "a.txt", "x 2.5\n")
	_, err := f.sync(Plan{})
	f.fails(err, fault.KindUnmet, "it resolves if x 2.5 (a.txt:1) is changed to allow 2.0.0\nown hint")
	if want := []string{"warning: solving a"}; !slices.Equal(f.said, want) {
		t.Errorf("the trial spoke too: %q", f.said)
	}
}

func TestAWithdrawnReleaseNamesTheSmallestUpdate(t *testing.T) {
	for _, c := range []struct{ manifest, locked, want string }{
		{"x", "1.0.0", "gone; the nearest version that fits is 1.0.1\nrun `depsolve update x --patch`, which takes 1.0.1\nown"},
		{"x", "1.0.1", "run `depsolve update x --minor`, which takes 1.1.0"},
		{"x", "1.1.0", "run `depsolve update x`, which takes 2.0.0"},
		{"x", "2.0.0", "the nearest version that fits is 1.1.0"},
		{"x 1.0.0", "1.0.0", "gone\nno other release fits"},
	} {
		f := newFolder(t, "a.txt", c.manifest, "a.lock", "x "+c.locked+"\n")
		f.a.onInstall = func(install.Request) (install.Result, error) {
			return install.Result{}, fault.Unmet("%w", model.Withdraw("x", "x is gone")).WithHint("own")
		}
		for _, goal := range []Goal{GoalInstall, GoalVendor} {
			_, err := f.sync(Plan{Goal: goal, Frozen: true})
			f.fails(err, fault.KindUnmet, c.want)
		}
	}
}

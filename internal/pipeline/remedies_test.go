package pipeline

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/install"
	"depsolve/internal/model"
)

// quirks make a toy do what a real ecosystem does now and then.
type quirks struct {
	// solve, if set, may change the toy's answer.
	solve func(model.Request, model.Resolution) (model.Resolution, error)
	// failure is the error of Verify and Plan.
	failure      error
	noNativeLock bool
	noEdges      bool
}

type quirkyToy struct {
	*toy
	quirks
}

type quirkyProject struct {
	ecosystem.Project
	quirks
}

// with gives the ecosystem a quirks.
func (f *folder) with(q quirks) *folder {
	f.config.Ecosystems[0] = quirkyToy{f.a, q}
	return f
}

func (t quirkyToy) Open(
	ctx context.Context,
	e *env.Env,
	path string,
	opts ecosystem.Options,
) (ecosystem.Project, error) {
	p, err := t.toy.Open(ctx, e, path, opts)
	return quirkyProject{p, t.quirks}, err
}

func (p quirkyProject) Info() ecosystem.Info {
	info := p.Project.Info()
	if p.noNativeLock {
		info.LockPath = ""
	}
	return info
}

func (p quirkyProject) ParseLock(text []byte) (*model.Graph, error) {
	g, err := p.Project.ParseLock(text)
	for i := range g.Packages {
		g.Packages[i].EdgesUnknown = p.noEdges
	}
	return g, err
}

func (p quirkyProject) Solve(ctx context.Context, req model.Request) (model.Resolution, error) {
	result, err := p.Project.Solve(ctx, req)
	if p.solve == nil {
		return result, err
	}
	return p.solve(req, result)
}

func (p quirkyProject) Verify(ctx context.Context, locks model.Locks) (model.Review, error) {
	if p.failure != nil {
		return model.Review{}, p.failure
	}
	return p.Project.Verify(ctx, locks)
}

func (p quirkyProject) Plan(ctx context.Context, g *model.Graph) (*install.Plan, error) {
	plan, _ := p.Project.Plan(ctx, g)
	return plan, p.failure
}

func solvingFails(err error) quirks {
	return quirks{
		solve: func(model.Request, model.Resolution) (model.Resolution, error) { return model.Resolution{}, err },
	}
}

func (f *folder) neverSays(text string) {
	f.Helper()
	if said := strings.Join(f.said, "\n"); strings.Contains(said, text) {
		f.Errorf("it said %q", said)
	}
}

func TestWithoutTheNetworkOnlyAPlainlyStaleLockIsCalledStale(t *testing.T) {
	down := fault.Outside("no network")
	for _, c := range []struct {
		manifest string
		failure  error
		kind     fault.Kind
		want     string
	}{
		{"x\n", down, fault.KindOutside, "no network"},
		{"x\nz\n", down, fault.KindUnmet, "z is not locked"},
		{"x\nz\n", fault.Input("no such source"), fault.KindInput, "no such source"},
	} {
		f := newFolder(t, "a.txt", c.manifest, "a.lock", "x 1.0.0\n").with(solvingFails(c.failure))
		_, err := f.open().CheckLocks(t.Context())
		f.fails(err, c.kind, c.want)
	}
}

func TestALockThatDiffersOnlyInLayoutIsStale(t *testing.T) {
	for before, want := range map[string]string{
		"b\na\n": "its lines would be laid out differently", "a\n\nb\n": "its lines would be laid out differently",
		"a\nb\nb\n": "- b", "a\nb\n": "",
	} {
		if got := strings.Join(lineDifference([]byte(before), []byte("a\nb\n")), ";"); got != want {
			t.Errorf("%q: got %q", before, got)
		}
	}
}

func TestACheckThatCouldNotLookIsAnErrorAndNoFinding(t *testing.T) {
	for _, failure := range []error{fault.Outside("no interpreter"), errors.New("no interpreter")} {
		f := lockedFolder(t).with(quirks{failure: failure})
		_, err := f.open().Check(t.Context(), CheckPolicy{})
		f.fails(err, fault.KindOf(failure), "no interpreter")
	}
}

func TestWhichRemediesAConflictGets(t *testing.T) {
	for _, c := range []struct {
		manifest string
		// needs is how many constraints must go before it resolves.
		needs int
		want  string
	}{
		{"p 2.0.0\nq 2.0.0\nr 2.0.0\ns 2.0.0", 1, "p|q|r|"},
		{"p 2.0.0\nq 2.0.0\nr 0\ns *", 1, "p|q|"},
		{"p 2.0.0\nq 2.0.0\nr\ns", 2, "p q|"},
		{"p 2.0.0\nq 2.0.0\nr\ns", 3, ""},
	} {
		f := newFolder(
			t,
			"a.txt",
			c.manifest,
		).with(quirks{solve: func(req model.Request, r model.Resolution) (model.Resolution, error) {
			if len(req.Relax) < c.needs {
				r = model.Resolution{
					Conflict: &model.Conflict{Steps: []string{"no"}, Roots: []string{"p", "q", "r", "s"}},
				}
			} else {
				r = model.Resolution{Graph: &model.Graph{}}
				for _, name := range req.Relax {
					r.Graph.Packages = append(r.Graph.Packages, model.Package{Name: name, Version: "2.0.1"})
				}
			}
			return r, nil
		}})
		_, err := f.sync(Plan{})
		_, _, hint := fault.Details(err)
		var got string
		for line := range strings.Lines(hint) {
			got += strings.Join(
				slices.DeleteFunc(strings.Fields(line), func(word string) bool { return len(word) > 1 }),
				" ",
			) + "|"
		}
		if got != c.want {
			t.Errorf("%q: got %q", c.manifest, hint)
		}
	}
}

func TestAVersionIsTooOldOnlyBesideNumbers(t *testing.T) {
	for _, c := range []struct {
		version, constraint string
		want                bool
	}{{"abc", ">= 5", false}, {"1.0", "branch main", false}, {"0.0.1", "~> 0.1", false}, {"0.0.1", "~> 0.2", true}} {
		if farBelow(c.version, []string{c.constraint}) != c.want {
			t.Errorf("%+v", c)
		}
	}
}

func TestAWithdrawalThatNoUpdateMends(t *testing.T) {
	withdraws := func(f *folder, name string) error {
		f.a.onInstall = func(install.Request) (install.Result, error) {
			return install.Result{}, fault.Unmet("%w", model.Withdraw(name, "it is gone")).WithHint("own")
		}
		_, err := f.sync(Plan{Goal: GoalInstall, Frozen: true})
		return err
	}
	if _, _, hint := fault.Details(withdraws(lockedFolder(t), "unlocked")); hint != "own" {
		t.Errorf("for a package that is not locked: %q", hint)
	}
	dropsIt := quirks{solve: func(model.Request, model.Resolution) (model.Resolution, error) {
		return model.Resolution{Graph: &model.Graph{}}, nil
	}}
	for _, q := range []quirks{solvingFails(fault.Outside("no network")), dropsIt} {
		f := lockedFolder(t).with(q)
		f.fails(withdraws(f, "x"), fault.KindUnmet, "no other release fits")
	}
}

func TestOutdatedSaysWhatAnUpdateWouldTake(t *testing.T) {
	start := func() *folder {
		return newFolder(
			t,
			"a.txt",
			"x\ny 1.0.0\nz\n",
			"a.lock",
			"x 1.0.0\ny 1.0.0\nz 2.0.0\n",
			"b.txt",
			"w\n",
			"b.lock",
			"w 1.0.0\n",
		)
	}
	outdated := func(f *folder, query OutdatedQuery, want string) {
		t.Helper()
		rows, err := f.open().Outdated(t.Context(), query)
		f.must(err)
		var got []string
		for _, row := range rows {
			got = append(got, fmt.Sprint(row.Name, " ", row.Allowed, " ", len(row.Holders)))
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("%+v: got %q, want %q", query, got, want)
		}
	}
	f := start()
	outdated(f, OutdatedQuery{}, "x 2.0.0 0, y 1.0.0 1, w 2.0.0 0")
	f.neverSays("warning")
	f.b.requests = nil
	outdated(f, OutdatedQuery{Names: []string{"x"}}, "x 2.0.0 0")
	if len(f.b.requests) > 0 {
		t.Error("an ecosystem that was not asked about was solved")
	}

	f = start().with(solvingFails(fault.Unmet("x is gone")))
	outdated(f, OutdatedQuery{Names: []string{"x"}}, "x 2.0.0 0")
	f.says("an update would fail")
	_, err := f.with(solvingFails(fault.Outside("no network"))).open().Outdated(t.Context(), OutdatedQuery{})
	f.fails(err, fault.KindOutside, "no network")

	for _, noEdges := range []bool{false, true} {
		f = start().with(quirks{noEdges: noEdges})
		f.replace("a.txt", "y 1.0.0", "y 9")
		outdated(f, OutdatedQuery{Names: []string{"x"}}, "x 2.0.0 0")
		if said := strings.Join(
			f.said,
			"\n",
		); strings.Count(said, "a.lock is out of date") != 1 ||
			!strings.Contains(said, "would fail") {
			t.Errorf("it said %q", said)
		}
		_, err = f.open().Outdated(t.Context(), OutdatedQuery{RefuseStale: true})
		f.fails(err, fault.KindUnmet, "y is not locked")
	}
}

func TestHowLongACooldownStillLasts(t *testing.T) {
	now := time.Date(2025, 1, 10, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		days, age int
		exempt    string
		want      string
	}{
		{7, 5, "y", "2 more days"}, {7, 5, "x@1", "2 more days"},
		{7, 5, "x", ""}, {7, 5, "x@2", ""}, {7, 7, "y", ""}, {7, 9, "y", ""}, {0, -1, "y", ""},
	} {
		row := &graph.Versions{Name: "x", Newest: "2", Published: now.AddDate(0, 0, -c.age)}
		got := cooldownLeft(model.Cooldown{Days: c.days, Now: now, Exempt: []string{c.exempt}}, row)
		if !strings.HasSuffix(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestAQueryGoesOnWithoutEdgesThatCannotBeLookedUp(t *testing.T) {
	f := newFolder(
		t,
		"a.txt",
		"x\n",
		"a.lock",
		"x 1.0.0\n",
	).with(quirks{noEdges: true, failure: fault.Outside("no network")})
	w := f.open()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := w.List(ctx, graph.Groups{}); !errors.Is(err, context.Canceled) || f.said != nil {
		t.Errorf("an interrupted query gave %v, and said %q", err, f.said)
	}
	if listed, err := w.List(t.Context(), graph.Groups{}); len(listed) != 1 {
		t.Errorf("got %v, %v", listed, err)
	}
	f.says("could not be looked up: no network")
}

func TestAProjectWithNoNativeLockKeepsItsPinsInTheRecord(t *testing.T) {
	f := newFolder(t, "a.txt", "x 1.0.0\n").with(quirks{noNativeLock: true})
	_, err := f.sync(Plan{Frozen: true})
	f.fails(err, fault.KindUnmet, "there is no depsolve.lock")
	f.lock().write("a.txt", "x\n")
	outcomes, err := f.sync(Plan{})
	if f.must(err); outcomes[0].Graph.Packages[0].Version != "1.0.0" {
		t.Errorf("got %+v", outcomes[0].Graph)
	}
	f.neverSays("There is no")
}

func TestWhereThePinsComeFromIsSaid(t *testing.T) {
	conflict := func(ours, theirs string) string {
		return "<<<<<<< ours\n" + ours + "=======\n" + theirs + ">>>>>>> theirs\n"
	}
	record := func(version string) string {
		return newFolder(t, "a.txt", "x\n", "a.lock", "x "+version).lock().read("depsolve.lock")
	}
	old, newer, empty := record("1.0.0"), record("1.1.0"), newFolder(t, "b.txt", "").lock().read("depsolve.lock")
	for _, c := range []struct{ native, record, says, locks string }{
		{"", "", "", "2.0.0"},
		{"x 1.0.0\n", old, "", "1.0.0"},
		{"", old, "There is no a.lock: taking the versions from depsolve.lock", "1.0.0"},
		{"", conflict(old, newer), "Repairing the merge conflict in depsolve.lock", "1.0.0"},
		{"", conflict(empty, newer), "There is no a.lock", "1.1.0"},
		{conflict("x 1.0.1\n", "x 1.1.0\n"), old, "Repairing the merge conflict in a.lock", "1.0.1"},
		{"x 1.0.1\n", conflict(old, "spoilt: [\n"), "", "1.0.1"},
	} {
		f := newFolder(t, "a.txt", "x\n")
		for name, text := range map[string]string{"a.lock": c.native, "depsolve.lock": c.record} {
			if text != "" {
				f.write(name, text)
			}
		}
		_, err := f.sync(Plan{})
		f.must(err)
		f.holds("a.lock", "x "+c.locks+"\n")
		if f.says(c.says); c.says == "" && len(f.said) > 1 {
			t.Errorf("%+v: it said %q", c, f.said)
		}
	}
	_, err := newFolder(t, "a.txt", "x\n", "depsolve.lock", conflict(old, "spoilt: [\n")).sync(Plan{})
	if err == nil {
		t.Error("a spoilt side was passed over, though no native lock has the pins")
	}
}

func TestEachFolderHasItsOwnRecord(t *testing.T) {
	f := newFolder(t, "sub/a.txt", "x\n", "b.txt", "y\n")
	f.env.Vars = f.env.Vars.Set("a_FILE", "sub/a.txt")
	f.lock()
	if top, sub := f.read(
		"depsolve.lock",
	), f.read(
		"sub/depsolve.lock",
	); strings.Contains(sub, "\nb:") ||
		!strings.Contains(top, "\nb:") {
		t.Errorf("got %q and %q", top, sub)
	}
	f = newFolder(t, "edge.txt", "x\n", "a.choice", "edge.txt", "b.txt", "y\n")
	f.contains(f.lock().read("depsolve.lock"), "\nb:")
}

func TestSettingsEndAtARepositorysTop(t *testing.T) {
	f := newFolder(t, "app/b.txt", "", ".depsolve.yml", "cooldown: 7", "other/.git", "", "other/matrix/edge.txt", "")
	f.env.Dir, f.env.Vars = filepath.Join(f.top, "app"), f.env.Vars.Set("a_FILE", "../other/matrix/edge.txt")
	if days := f.open().projects[0].settings.Cooldown.Days; days != 0 {
		t.Errorf("the cooldown is %d", days)
	}
}

func TestAChecksumInOnlyOneLockIsNoDisagreement(t *testing.T) {
	f := newFolder(t, "a.txt", "x\n", "a.lock", "x 1.0.0\n").lock()
	f.write("a.lock", "x 1.0.0 "+sumOne+"\n")
	_, err := f.sync(Plan{Goal: GoalInstall, Frozen: true})
	f.must(err)
}

func TestWhatTheRecordAddsToANativeLock(t *testing.T) {
	edge := func(module, phase string) model.Dependency { return model.Dependency{Module: module, Phase: phase} }
	recorded := model.Package{Name: "x", ChecksumLost: true, Dependencies: []model.Dependency{edge("A", "build")}}
	native := model.Package{
		Name:         "x",
		Archive:      "x.zip",
		Checksum:     sumOne,
		Dependencies: []model.Dependency{edge("A", ""), edge("B", "")},
	}
	recorded.Archive = native.Archive
	only := func(pkg model.Package) *model.Graph { return &model.Graph{Packages: []model.Package{pkg}} }
	got := enrich(only(native), only(recorded)).Packages[0]
	if got.ChecksumLost || !slices.Equal(got.Dependencies, []model.Dependency{edge("A", "build"), edge("B", "")}) {
		t.Errorf("got %+v", got)
	}
}

func TestAnEditLeavesOtherManifestsUntouched(t *testing.T) {
	f := newFolder(t, "a.txt", "x\n", "b.txt", "y\n").lock()
	before, err := os.Stat(filepath.Join(f.top, "b.txt"))
	f.must(err)
	_, err = f.open().Edit(t.Context(), []model.Edit{{Name: "x", Remove: true}}, Plan{})
	f.must(err)
	if after, _ := os.Stat(filepath.Join(f.top, "b.txt")); !os.SameFile(before, after) {
		t.Error("b.txt was written anew")
	}
}

func TestOneRunAtATimeChangesAFolder(t *testing.T) {
	f := newFolder(t, "a.txt", "")
	f.config.Exclusive = true
	first := f.open()
	f.neverSays("Waiting")
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	if _, err := Open(ctx, f.env, f.config); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	f.says("Waiting for another depsolve")
	f.config.Exclusive = false
	f.open()
	first.Close()
	f.config.Exclusive = true
	f.open()
}

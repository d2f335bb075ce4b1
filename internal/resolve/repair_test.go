package resolve

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"depsolve/internal/model"
)

func refusing(releases ...string) *model.Repair {
	return &model.Repair{Refuse: func(name, version string) string {
		if slices.Contains(releases, name+" "+version) {
			return "is faulty"
		}
		return ""
	}}
}

func TestRepair(t *testing.T) {
	for name, c := range map[string]struct{ universe, refused, want string }{
		"takes the lowest release that will do": {
			"root: a, b\nlock: a 1.1, b 1.0\na 1.0 1.1 1.2 1.3 1.4:\nb 1.0 1.1:", "a 1.1, a 1.2", "a 1.3, b 1.0",
		},
		"raises a parent as little as will do": {
			"root: p\nlock: p 1.0, a 1.0\np 1.0 1.1: a <1.1\np 1.2 1.3: a\na 1.0 1.1 1.2:", "a 1.0", "a 1.1, p 1.2",
		},
		"gives a new package its newest release that is not refused": {
			"root: a\nlock: a 1.0\na 1.0:\na 1.1: n\na 1.2: n\nn 1.0 2.0 3.0:", "a 1.0, n 3.0", "a 1.1, n 2.0",
		},
		"goes further to spare another package": {
			"root: a, b\nlock: a 1.0, b 1.0\na 1.0:\na 1.1: n\na 1.2:\nb 1.0:\nn 1.0:", "a 1.0", "a 1.2, b 1.0",
		},
		"moves another package to spare a major version": {
			"root: b, a\nlock: a 1.0, b 1.0\na 1.0:\na 1.1: b >=1.1\na 2.0:\nb 1.0 1.1:", "a 1.0", "a 1.1, b 1.1",
		},
		"does not lower the package": {"root: a\nlock: a 1.1\na 1.0 1.1:", "a 1.1", "is faulty"},
		"does not lower another package": {
			"root: a, b\nlock: a 1.0, b 1.1\na 1.0:\na 1.1: b <1.1\nb 1.0 1.1:", "a 1.0", "older than the locked version",
		},
		"takes no prerelease": {"root: a\nlock: a 1.0\na 1.0 1.1rc:", "a 1.0", "is faulty"},
		"keeps to the cooldown": {
			"root: a\nlock: a 1.0\nset: cooldown=7\na 1.0: @99\na 1.1: @1", "a 1.0", "still in the cooldown",
		},
	} {
		u := parseUniverse(c.universe)
		u.problem.Request.Repair = refusing(strings.Split(c.refused, ", ")...)
		s, err := Resolve(t.Context(), u.problem)
		if err != nil && !strings.Contains(err.Error(), c.want) || err == nil && describe(s) != c.want {
			t.Errorf("%s: got %v, %v; want %s", name, s, err, c.want)
		}
	}
}

func TestAnUrgentRepairPassesTheCooldownAndSaysSo(t *testing.T) {
	u := parseUniverse("root: a\nlock: a 1.0\nset: cooldown=7\na 1.0: @99\na 1.1 1.2: @1")
	u.problem.Request.Repair = refusing("a 1.0")
	u.problem.Request.Repair.Urgent = []string{"a"}
	s, err := Resolve(t.Context(), u.problem)
	if err != nil || describe(s) != "a 1.1" || !strings.Contains(fmt.Sprint(s.Notes), "a 1.1 is still in the cooldown") {
		t.Errorf("got %v, %v", s, err)
	}
}

// drawRepairUniverse has no modules and no prereleases, so that a choice is whole if it is what the roots lead to.
func drawRepairUniverse(t *rapid.T) (text string, releases []string) {
	names, versions := []string{"a", "b", "c", "d", "e"}, []string{"1.0", "1.1", "1.2", "2.0"}
	requirements := func(among []string, least, most int) (list []string) {
		for range rapid.IntRange(least, most).Draw(t, "requirements") {
			text := rapid.SampledFrom(among).Draw(t, "name")
			if op := rapid.SampledFrom([]string{"", ">=", ">=", "<=", "="}).Draw(t, "operator"); op != "" {
				text += " " + op + rapid.SampledFrom(versions).Draw(t, "bound")
			}
			list = append(list, text)
		}
		return list
	}
	text = "root: a, " + rapid.SampledFrom(names).Draw(t, "root") + "\n"
	for i, name := range names {
		for _, version := range versions {
			others := slices.Delete(slices.Clone(names), i, i+1)
			text += fmt.Sprintf("%s %s: %s\n", name, version, strings.Join(requirements(others, 0, 2), ", "))
			releases = append(releases, name+" "+version)
		}
	}
	return text, releases
}

// wholeSolutions leaves out the choices with a package that nothing leads to.
func (u *universe) wholeSolutions() []map[string]int {
	return slices.DeleteFunc(u.solutions(), func(chosen map[string]int) bool {
		reached := map[string]bool{}
		for queue := slices.Clone(u.problem.Roots); len(queue) > 0; queue = queue[1:] {
			if name := queue[0].Name; !reached[name] {
				reached[name], queue = true, append(queue, u.releases[name][chosen[name]].requirements...)
			}
		}
		return len(reached) < len(chosen)
	})
}

// heldAt returns a Source that offers only the locked release of a package until a conflict names it.
func heldAt(text string, locked map[string]int) (Source, func(context.Context, []string) (bool, error)) {
	held, whole := parseUniverse(text), parseUniverse(text)
	for name, c := range locked {
		held.packages[name].Candidates = held.packages[name].Candidates[c : c+1]
		held.releases[name] = held.releases[name][c : c+1]
	}
	return held, func(_ context.Context, names []string) (wider bool, _ error) {
		for _, name := range names {
			wider = wider || len(held.releases[name]) < len(whole.releases[name])
			held.packages[name].Candidates, held.releases[name] = whole.packages[name].Candidates, whole.releases[name]
		}
		return wider, nil
	}
}

func TestNoRepairIsSmaller(t *testing.T) {
	withChoice, impossible := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		text, releases := drawRepairUniverse(t)
		u := parseUniverse(text)
		all := u.wholeSolutions()
		if len(all) == 0 {
			return
		}
		locked := rapid.SampledFrom(all).Draw(t, "lock")
		version := func(name string, c int) string { return u.packages[name].Candidates[c].Version }
		faulty := rapid.SampledFrom(slices.Sorted(maps.Keys(locked))).Draw(t, "faulty")
		repair := refusing(append(rapid.SliceOfN(rapid.SampledFrom(releases), 0, 2).Draw(t, "refused"),
			faulty+" "+version(faulty, locked[faulty]))...)
		t.Log(text, locked, faulty)

		// size is the documented measure, written anew. It is nil for a choice that is no repair.
		size := func(chosen map[string]int) []int {
			var majors, others int
			for name, c := range chosen {
				was, isLocked := locked[name]
				if repair.Refuse(name, version(name, c)) != "" || isLocked && c < was {
					return nil
				}
				if isLocked && version(name, c)[0] != version(name, was)[0] {
					majors++
				}
				if !isLocked || c != was && repair.Refuse(name, version(name, was)) == "" {
					others++
				}
			}
			return []int{majors, others}
		}
		repairs := slices.DeleteFunc(all, func(chosen map[string]int) bool { return size(chosen) == nil })
		u.problem.Request = model.Request{Locks: model.Locks{Locked: u.lock(locked)}, Repair: repair}
		if rapid.Bool().Draw(t, "held") {
			u.problem.Source, u.problem.Widen = heldAt(text, locked)
		}
		s, err := Resolve(t.Context(), u.problem)
		if _, conflict := errors.AsType[*model.Conflict](err); conflict && len(repairs) == 0 {
			impossible++
			return
		}
		if err != nil {
			t.Fatalf("%v\nbut these are repairs: %v", err, repairs)
		}
		got := map[string]int{}
		for _, choice := range s.Choices {
			isChosen := func(c Candidate) bool { return c.Version == choice.Version }
			got[choice.Name] = slices.IndexFunc(u.packages[choice.Name].Candidates, isChosen)
		}
		if !u.valid(got) || size(got) == nil {
			t.Fatalf("%s is no repair", describe(s))
		}
		hasNewPackage := slices.ContainsFunc(s.Choices, func(c Choice) bool { _, ok := locked[c.Name]; return !ok })
		for _, other := range repairs {
			if slices.Compare(size(other), size(got)) < 0 {
				t.Fatalf("%v is smaller than %s", other, describe(s))
			}
			noHigher := maps.EqualFunc(other, got, func(theirs, ours int) bool { return theirs <= ours })
			if noHigher && !maps.Equal(other, got) && !hasNewPackage {
				t.Fatalf("%v has lower versions than %s", other, describe(s))
			}
		}
		if len(repairs) > 1 {
			withChoice++
		}
		u.problem.Source, u.problem.Widen, u.problem.Request.Locked = u, nil, u.lock(got)
		if again, err := Resolve(t.Context(), u.problem); err != nil || describe(again) != describe(s) {
			t.Fatalf("a second repair changes %s: %v, %v", describe(s), again, err)
		}
	})
	if withChoice < 100 || impossible < 100 {
		t.Errorf("the generator is lopsided: %d cases had a choice of repairs, and %d had none", withChoice, impossible)
	}
}

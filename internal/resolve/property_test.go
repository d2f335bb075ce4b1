package resolve

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"depsolve/internal/model"
)

func TestMain(m *testing.M) {
	// Defaults only: the command line is parsed later.
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "1500")
	_ = flag.Set("rapid.nofailfile", "true")
	os.Exit(m.Run())
}

// drawUniverse writes a small universe with cycles, modules, constraints and unusable versions.
func drawUniverse(t *rapid.T) string {
	names := []string{"a", "b", "c", "d", "e", "f"}[:rapid.IntRange(2, 6).Draw(t, "packages")]
	oneIn := func(n int) bool { return rapid.IntRange(1, n).Draw(t, "chance") == n }
	requirements := func(least, most int) (list []string) {
		for range rapid.IntRange(least, most).Draw(t, "requirements") {
			text := rapid.SampledFrom(names).Draw(t, "name")
			if oneIn(8) {
				text = "Mod"
			}
			if oneIn(8) {
				text = "?" + text
			}
			if op := rapid.SampledFrom([]string{"", ">=", "<=", "=", "<>"}).Draw(t, "operator"); op != "" {
				text += fmt.Sprintf(" %s%d", op, rapid.IntRange(1, 3).Draw(t, "bound"))
			}
			list = append(list, text)
		}
		return list
	}
	text := "root: " + strings.Join(requirements(1, 3), ", ") + "\n"
	for _, name := range names {
		var items []string
		for _, version := range []string{"1", "2", "3", "4rc"} {
			if oneIn(8) {
				continue
			}
			if !oneIn(3) {
				items = requirements(0, 3)
			}
			line := slices.Clone(items)
			for _, extra := range []string{"!is broken", "-is foreign", "+Mod", "+Mod"} {
				if oneIn(10) {
					line = append(line, extra)
				}
			}
			text += fmt.Sprintf("%s %s: %s\n", name, version, strings.Join(line, ", "))
		}
	}
	if oneIn(4) {
		text += "set: " + rapid.SampledFrom([]string{"costly", "lowest", "lowest-direct"}).Draw(t, "setting") + "\n"
	}
	return text
}

// holds reports whether a requirement is met by chosen, a candidate for each package that is present.
func (u *universe) holds(req Requirement, chosen map[string]int) bool {
	providers := []string{req.Name}
	if isModule(req.Name) {
		providers = u.modules[req.Name]
	}
	for _, name := range providers {
		if c, ok := chosen[name]; ok && u.meets(req, name, c) != req.IfPresent {
			return !req.IfPresent
		}
	}
	return req.IfPresent
}

func (u *universe) valid(chosen map[string]int) bool {
	broken := func(req Requirement) bool { return !u.holds(req, chosen) }
	for name, c := range chosen {
		r := u.releases[name][c]
		if r.unusable != "" || u.packages[name].Candidates[c].Excluded != "" || slices.ContainsFunc(r.requirements, broken) {
			return false
		}
	}
	return !slices.ContainsFunc(u.problem.Roots, broken)
}

// solutions finds every valid choice by brute force.
func (u *universe) solutions() (all []map[string]int) {
	chosen := map[string]int{}
	var extend func(names []string)
	extend = func(names []string) {
		if len(names) == 0 {
			if u.valid(chosen) {
				all = append(all, maps.Clone(chosen))
			}
			return
		}
		for c := range u.releases[names[0]] {
			chosen[names[0]] = c
			extend(names[1:])
		}
		delete(chosen, names[0])
		extend(names[1:])
	}
	extend(slices.Sorted(maps.Keys(u.releases)))
	return all
}

func chosenBy(s *Solution) map[string]int {
	chosen := map[string]int{}
	for _, c := range s.Choices {
		chosen[c.Name] = c.Candidate
	}
	return chosen
}

func (u *universe) lock(chosen map[string]int) *model.Graph {
	g := &model.Graph{}
	for _, name := range slices.Sorted(maps.Keys(chosen)) {
		g.Packages = append(g.Packages, model.Package{Name: name, Version: u.packages[name].Candidates[chosen[name]].Version})
	}
	return g
}

func TestAgreesWithBruteForce(t *testing.T) {
	solved, failed := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		text := drawUniverse(t)
		t.Log(text)
		u := parseUniverse(text)
		if rapid.Bool().Draw(t, "locked") {
			pins := map[string]int{}
			for _, name := range slices.Sorted(maps.Keys(u.releases)) {
				pins[name] = rapid.IntRange(0, len(u.releases[name])-1).Draw(t, "pin")
			}
			u.problem.Request.Locked = u.lock(pins)
			u.problem.Request.Update.Names = rapid.SliceOfN(rapid.SampledFrom([]string{"a", "b"}), 0, 2).Draw(t, "update")
		}
		s, err := Resolve(t.Context(), u.problem)
		again, errAgain := Resolve(t.Context(), u.problem)
		if err == nil {
			solved++
			if !u.valid(chosenBy(s)) {
				t.Fatalf("invalid solution: %s", describe(s))
			}
			if errAgain != nil || describe(again) != describe(s) {
				t.Fatalf("a second run differs from %s", describe(s))
			}
			return
		}
		failed++
		var conflict *model.Conflict
		if !errors.As(err, &conflict) || len(conflict.Steps) == 0 || len(conflict.Roots) == 0 {
			t.Fatalf("not an explained conflict: %v", err)
		}
		if all := u.solutions(); len(all) > 0 {
			t.Fatalf("%v\nbut this is a solution: %v", err, all[0])
		}
		if errAgain == nil || errAgain.Error() != err.Error() {
			t.Fatalf("a second run gives %v, the first %v", errAgain, err)
		}
		u.problem.Roots = slices.DeleteFunc(u.problem.Roots, func(r Requirement) bool { return !slices.Contains(conflict.Roots, r.Name) })
		if all := u.solutions(); len(all) > 0 {
			t.Fatalf("the roots %v do not conflict by themselves", conflict.Roots)
		}
	})
	if solved < failed/5 || failed < solved/5 {
		t.Errorf("the generator is lopsided: %d solved, %d failed", solved, failed)
	}
}

func TestKeepsAnyValidLock(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := drawUniverse(t)
		t.Log(text)
		u := parseUniverse(text)
		all := u.solutions()
		if len(all) == 0 {
			return
		}
		locked := rapid.SampledFrom(all).Draw(t, "lock")
		u.problem.Request = model.Request{Locks: model.Locks{Locked: u.lock(locked)}}
		s, err := Resolve(t.Context(), u.problem)
		if err != nil {
			t.Fatal(err)
		}
		for name, c := range chosenBy(s) {
			if was, ok := locked[name]; !ok || was != c {
				t.Fatalf("%s moved: %s", name, describe(s))
			}
		}
	})
}

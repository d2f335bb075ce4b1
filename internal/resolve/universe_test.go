package resolve

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"depsolve/internal/model"
)

// universe is a Source written in a small language, a statement a line:
//
//	root: a >=1.0, b           the manifest
//	a 1.0 1.1: b <2.0, ?c =1.0 two versions of a; "?" only constrains
//	a 2.0: !needs a newer Ruby an unusable version; "-reason" excludes it
//	a 3.0: +Mod                provides a module, at its own version
//	a 4.0: @3                  was published three days ago
//	core: Mod                  the runtime provides a module
//	lock: a 1.0, b 1.0         also theirs, force, update, free, relax and exempt
//	set: lowest                also lowest-direct, all, minor, patch, prefer, in-turn, costly, asked and cooldown=N
//
// Versions are listed oldest first, and one with a letter is a prerelease.
type universe struct {
	problem  Problem
	packages map[string]*Package
	releases map[string][]release
	modules  map[string][]string
	settings []string
	reads    int
}

type release struct {
	requirements []Requirement
	unusable     string
	provides     []string
}

var today = time.Date(2026, 1, 31, 0, 0, 0, 0, time.UTC)

func parseUniverse(text string) *universe {
	u := &universe{packages: map[string]*Package{}, releases: map[string][]release{}, modules: map[string][]string{}}
	u.problem = Problem{Manifest: "Gemfile", Source: u}
	req := &u.problem.Request
	req.Cooldown.Now = today
	for line := range strings.Lines(text) {
		head, tail, _ := strings.Cut(line, ":")
		var items []string
		for item := range strings.SplitSeq(tail, ",") {
			if item = strings.TrimSpace(item); item != "" {
				items = append(items, item)
			}
		}
		switch words := strings.Fields(head); strings.Join(words, " ") {
		case "":
		case "root":
			for _, item := range items {
				u.problem.Roots = append(u.problem.Roots, parseRequirement(item))
			}
		case "core":
			for _, module := range items {
				u.modules[module] = append(u.modules[module], "")
			}
		case "lock":
			req.Locked = parseGraph(items)
		case "theirs":
			req.Theirs = parseGraph(items)
		case "force":
			for _, p := range parseGraph(items).Packages {
				req.Force = append(req.Force, model.Pin{Name: p.Name, Version: p.Version})
			}
		case "update":
			req.Update.Names = items
		case "free":
			req.Update.Dependencies = items
		case "relax":
			req.Relax = items
		case "exempt":
			req.Cooldown.Exempt = items
		case "set":
			u.set(items)
		default:
			for _, version := range words[1:] {
				u.add(words[0], version, items)
			}
		}
	}
	return u
}

func (u *universe) set(settings []string) {
	u.settings = settings
	req := &u.problem.Request
	for _, s := range settings {
		switch name, value, _ := strings.Cut(s, "="); name {
		case "lowest":
			req.Strategy = model.Lowest
		case "lowest-direct":
			req.Strategy = model.LowestDirect
		case "all":
			req.Update.All = true
		case "minor":
			req.Update.Level = model.Minor
		case "patch":
			req.Update.Level = model.Patch
		case "prefer":
			req.Update.PreferLevel = true
		case "in-turn":
			u.problem.LockedInTurn = true
		case "cooldown":
			req.Cooldown.Days, _ = strconv.Atoi(value)
			req.Cooldown.Set = true
		}
	}
}

func parseGraph(items []string) *model.Graph {
	g := &model.Graph{}
	for _, item := range items {
		name, version, _ := strings.Cut(item, " ")
		g.Packages = append(g.Packages, model.Package{Name: name, Version: version})
	}
	return g
}

func parseRequirement(text string) Requirement {
	text, ifPresent := strings.CutPrefix(text, "?")
	name, constraint, _ := strings.Cut(text, " ")
	return Requirement{Name: name, Constraint: constraint, IfPresent: ifPresent}
}

func (u *universe) add(name, version string, items []string) {
	c, r := Candidate{Version: version, Prerelease: isPrerelease(version)}, release{}
	for _, item := range items {
		switch rest := item[1:]; item[0] {
		case '!':
			r.unusable = rest
		case '-':
			c.Excluded = rest
		case '@':
			days, _ := strconv.Atoi(rest)
			c.Published = today.AddDate(0, 0, -days)
		case '+':
			r.provides = append(r.provides, rest)
			if !slices.Contains(u.modules[rest], name) {
				u.modules[rest] = append(u.modules[rest], name)
			}
		default:
			r.requirements = append(r.requirements, parseRequirement(item))
		}
	}
	p := u.lookup(name)
	p.Candidates = append(p.Candidates, c)
	u.releases[name] = append(u.releases[name], r)
}

func (u *universe) lookup(name string) *Package {
	if u.packages[name] == nil {
		u.packages[name] = &Package{
			Origin: "the index",
			Requirements: func(_ context.Context, c int) ([]Requirement, error) {
				u.reads++
				return u.releases[name][c].requirements, nil
			},
			Unusable: func(c int) string { return u.releases[name][c].unusable },
		}
	}
	return u.packages[name]
}

var errFetch = errors.New("the fetch failed")

func (u *universe) Package(_ context.Context, name string) (*Package, error) {
	if name == "unreachable" {
		return nil, errFetch
	}
	p := u.lookup(name)
	p.Costly = slices.Contains(u.settings, "costly")
	if slices.Contains(u.settings, "asked") {
		p.Prereleases = WhenAsked
	}
	return p, nil
}

func isModule(name string) bool { return name[0] >= 'A' && name[0] <= 'Z' }

func (u *universe) Match(_ context.Context, req Requirement) ([]Option, error) {
	providers := []string{req.Name}
	if isModule(req.Name) {
		providers = u.modules[req.Name]
	}
	var options []Option
	for _, name := range providers {
		options = append(options, Option{Package: name, Prerelease: isPrerelease(req.Constraint), Allows: func(c int) bool {
			return u.meets(req, name, c)
		}})
	}
	return options, nil
}

func (u *universe) meets(req Requirement, name string, c int) bool {
	if isModule(req.Name) && !slices.Contains(u.releases[name][c].provides, req.Name) {
		return req.IfPresent
	}
	for clause := range strings.FieldsSeq(req.Constraint) {
		bound := strings.TrimLeft(clause, "<=>")
		order := compareVersions(u.packages[name].Candidates[c].Version, bound)
		if !strings.Contains(clause[:len(clause)-len(bound)], "<=>"[order+1:order+2]) {
			return false
		}
	}
	return true
}

func isPrerelease(version string) bool { return strings.Contains(version, "rc") }

func compareVersions(a, b string) int {
	key := func(version string) []int {
		rest, pre := strings.CutSuffix(version, "rc")
		first, second, _ := strings.Cut(rest, ".")
		major, _ := strconv.Atoi(first)
		minor, _ := strconv.Atoi("0" + second)
		if pre {
			return []int{major, minor, 0}
		}
		return []int{major, minor, 1}
	}
	return slices.Compare(key(a), key(b))
}

func describe(s *Solution) string {
	var parts []string
	for _, c := range s.Choices {
		parts = append(parts, c.Name+" "+c.Version)
	}
	return strings.Join(parts, ", ")
}

package pipeline

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

// A conflict is already a whole answer, so the search for a remedy is kept short.
const (
	maxTrials      = 8
	maxSuggestions = 3
	trialTime      = 15 * time.Second
)

// explainConflict returns the error for a conflict, with the remedies that were shown to resolve.
func (p *project) explainConflict(ctx context.Context, req model.Request, conflict *model.Conflict) error {
	ctx, cancel := context.WithTimeout(ctx, trialTime)
	defer cancel()
	hints := append(p.suggestions(ctx, req, conflict), conflict.Hint)
	return fault.Unmet("%w", conflict).WithHint("%s", strings.TrimSpace(strings.Join(hints, "\n")))
}

// try returns the graph that a request would lead to, or nil if there is none to be had.
func (p *project) try(ctx context.Context, req model.Request) *model.Graph {
	req.Trial = true
	resolution, _ := p.Solve(ctx, req)
	return resolution.Graph
}

func (p *project) suggestions(ctx context.Context, req model.Request, conflict *model.Conflict) []string {
	var constrained, hints []string
	for _, name := range conflict.Roots {
		if p.constrained(name) != nil && !slices.Contains(req.Relax, name) {
			constrained = append(constrained, name)
		}
	}
	for _, name := range constrained[:min(len(constrained), maxTrials)] {
		if hint := p.tryWithout(ctx, req, name); hint != "" {
			hints = append(hints, hint)
			if len(hints) == maxSuggestions {
				break
			}
		}
	}
	if len(hints) == 0 && len(constrained) > 1 {
		if hint := p.tryWithout(ctx, req, constrained...); hint != "" {
			hints = append(hints, hint)
		}
	}
	return hints
}

// constrained returns the manifest's requirement on name, if it limits the version.
func (p *project) constrained(name string) *model.Requirement {
	requirements := p.info.Manifest.Requirements
	i := slices.IndexFunc(requirements, func(r model.Requirement) bool {
		return r.Name == name && slices.ContainsFunc(r.Constraints, limitsVersion)
	})
	if i < 0 {
		return nil
	}
	return &requirements[i]
}

// tryWithout resolves without the constraints on names, and words the result as a hint.
// It returns "" if that fails, or is no real remedy.
func (p *project) tryWithout(ctx context.Context, req model.Request, names ...string) string {
	req.Relax = slices.Concat(req.Relax, names)
	g := p.try(ctx, req)
	if g == nil {
		return ""
	}
	var changes []string
	for _, name := range names {
		r := p.constrained(name)
		change := fmt.Sprintf("%s %s (%s:%d) is ", name, strings.Join(r.Constraints, ", "), r.File, r.Line)
		pkg := p.index(g).Find(name)
		switch version := versionOf(pkg, name); {
		case r.Relationship == "conflicts":
			change = fmt.Sprintf("the `conflicts` line for %s (%s:%d) is removed", name, r.File, r.Line)
		case version == "" || p.info.Recommend(pkg, name) == "": // No requirement can ask for a bare commit.
			change += "left without a version"
		case farBelow(version, r.Constraints):
			return ""
		default:
			change += "changed to allow " + version
		}
		changes = append(changes, change)
	}
	return "it resolves if " + strings.Join(changes, " and ")
}

// farBelow reports whether version lies more than one series below all that the constraints name. Such a
// release fits only because it is too old to have the dependency at fault, and nobody would go back to it.
func farBelow(version string, constraints []string) bool {
	leadingNumbers := regexp.MustCompile(`(\d+)(?:\.(\d+))?[\w.]*`)
	series := func(text string) (major, minor int, ok bool) {
		m := leadingNumbers.FindStringSubmatch(text)
		if m != nil {
			major, _ = strconv.Atoi(m[1])
			minor, _ = strconv.Atoi(m[2])
		}
		return major, minor, m != nil
	}
	major, minor, ok := series(version)
	named := leadingNumbers.FindAllString(strings.Join(constraints, " "), -1)
	return ok && len(named) > 0 && !slices.ContainsFunc(named, func(text string) bool {
		wantedMajor, wantedMinor, _ := series(text)
		if major == 0 && minor == 0 {
			return wantedMajor == 0 && wantedMinor <= 1
		}
		return wantedMajor <= major+1
	})
}

// versionOf is Package.VersionOf for a package that may be nil.
func versionOf(pkg *model.Package, name string) string {
	if pkg == nil {
		return ""
	}
	return pkg.VersionOf(name)
}

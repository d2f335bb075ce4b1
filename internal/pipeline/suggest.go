package pipeline

import (
	"context"
	"errors"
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

// suggest adds to a conflict, or a withdrawn release, the remedies that were shown to resolve. Other errors pass through.
func (p *part) suggest(ctx context.Context, req model.Request, err error) error {
	ctx, cancel := context.WithTimeout(ctx, trialTime)
	defer cancel()
	var hints []string
	if conflict, ok := errors.AsType[*model.Conflict](err); ok {
		hints = p.suggestions(ctx, req, conflict)
	} else if gone, ok := errors.AsType[*model.Withdrawn](err); ok && req.Locked != nil {
		hints = []string{p.smallestUpdate(ctx, req, gone.Name)}
	}
	if len(hints) == 0 {
		return err
	}
	if _, _, own := fault.Details(err); own != "" {
		hints = append(hints, own)
	}
	return fault.No("%w", err).WithHint("%s", strings.Join(hints, "\n"))
}

// smallestUpdate words the narrowest update that moves a package off its locked version.
func (p *part) smallestUpdate(ctx context.Context, req model.Request, name string) string {
	req.Frozen = false
	for _, update := range []struct {
		level model.Level
		flag  string
	}{{model.Patch, " --patch"}, {model.Minor, " --minor"}, {model.Major, ""}} {
		req.Update = model.Update{Names: []string{name}, Level: update.level}
		g, err := p.project.Resolve(ctx, req)
		if err != nil {
			continue
		}
		if now, was := lookup(g, name), lookup(req.Locked, name); now != nil && was != nil && now.Version != was.Version {
			return fmt.Sprintf("run `depsolve update %s%s`, which takes %s", name, update.flag, now.Version)
		}
	}
	return fmt.Sprintf("no other release was found to fit; once one does, run `depsolve update %s`", name)
}

func (p *part) suggestions(ctx context.Context, req model.Request, conflict *model.Conflict) []string {
	var constrained, hints []string
	for _, name := range conflict.Roots {
		if p.constrained(name) != nil {
			constrained = append(constrained, name)
		}
	}
	for _, name := range constrained[:min(len(constrained), maxTrials)] {
		if hint := p.tryWithout(ctx, req, name); hint != "" {
			if hints = append(hints, hint); len(hints) == maxSuggestions {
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
func (p *part) constrained(name string) *model.Requirement {
	requirements := p.info.Manifest.Requirements
	i := slices.IndexFunc(requirements, func(r model.Requirement) bool {
		return r.Name == name && slices.ContainsFunc(r.Constraints, func(c string) bool { return c != ">= 0" && c != "0" && c != "*" })
	})
	if i < 0 {
		return nil
	}
	return &requirements[i]
}

// tryWithout resolves without the constraints on names, and words the result as a hint. It returns "" if that fails, or is no real remedy.
func (p *part) tryWithout(ctx context.Context, req model.Request, names ...string) string {
	req.Relax = names
	g, err := p.project.Resolve(ctx, req)
	if err != nil {
		return ""
	}
	var changes []string
	for _, name := range names {
		r := p.constrained(name)
		change := fmt.Sprintf("%s %s (%s:%d) is ", name, strings.Join(r.Constraints, ", "), r.File, r.Line)
		switch version := versionOf(g, name); {
		case version == "":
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

// versionOf returns the version of a package or module in g, or "".
func versionOf(g *model.Graph, name string) string {
	pkg := lookup(g, name)
	if pkg == nil {
		return ""
	}
	for _, m := range pkg.Provides {
		if m.Name == name {
			return m.Version
		}
	}
	return pkg.Version
}

package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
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

// tryWithout resolves without the constraints on names, and words the result as a hint. It returns "" if that fails.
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
		if version := versionOf(g, name); version != "" {
			change += "changed to allow " + version
		} else {
			change += "left without a version"
		}
		changes = append(changes, change)
	}
	return "it resolves if " + strings.Join(changes, " and ")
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

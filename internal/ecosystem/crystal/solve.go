package crystal

import (
	"context"
	"errors"
	"fmt"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/resolve"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/version/shardver"
)

// errOtherSource says that the catalog has changed a shard's source, and must be solved again.
var errOtherSource = errors.New("a shard's source changed")

// solution is what one search chose.
type solution struct {
	releases []shardsource.Release
	graph    *model.Graph
	notes    model.Notes
	cuts     []cut
}

// solve searches until all who ask for a shard agree on its source.
func (c *catalog) solve(ctx context.Context) (solution, error) {
	releases, notes, err := c.search(ctx)
	for errors.Is(err, errOtherSource) {
		releases, notes, err = c.search(ctx)
	}
	if err != nil {
		return solution{}, err
	}
	g := c.newGraph()
	for _, release := range releases {
		if err := checkName(release); err != nil {
			return solution{}, err
		}
		g.Packages = append(g.Packages, c.newPackage(release))
	}
	g.Finish()
	return solution{releases: releases, graph: g, notes: notes}, nil
}

// search runs the solver once, and returns the chosen releases and the solver's notes.
func (c *catalog) search(ctx context.Context) ([]shardsource.Release, model.Notes, error) {
	problem := resolve.Problem{
		Manifest: shardyml.FileName, Source: c, Request: c.request, Compare: shardver.Compare,
		Prefetch: func(requirements []resolve.Requirement) {
			for _, req := range requirements {
				c.prefetch(dependencyOf(req))
			}
		},
	}
	var demands []demand
	for _, r := range c.wanted {
		by := fmt.Sprintf("%s:%d", shardyml.FileName, r.Line)
		problem.Roots = append(problem.Roots, c.requirement(r.Dependency, by))
		demands = append(demands, demand{Dependency: r.Dependency, by: by})
	}
	result, err := resolve.Resolve(ctx, problem)
	if err != nil {
		return nil, nil, err
	}
	releases := make([]shardsource.Release, len(result.Choices))
	for i, choice := range result.Choices {
		e := c.entries[choice.Name]
		if releases[i], err = c.release(ctx, e, *e.add(choice.Version)); err != nil {
			return nil, nil, err
		}
		if spec := releases[i].Spec; spec != nil {
			for _, d := range spec.Dependencies {
				by := choice.Name + " " + shardver.Short(choice.Version)
				demands = append(demands, demand{Dependency: d, by: by})
			}
		}
	}
	var notes model.Notes
	for _, note := range result.Notes {
		notes.Notef("%s", note)
	}
	return releases, notes, c.checkSources(demands)
}

// checkSources makes sure that all who ask for a shard name the source that it was taken from.
func (c *catalog) checkSources(demands []demand) error {
	first := map[string]demand{}
	for _, d := range demands {
		d.Dependency = c.effective(d.Dependency)
		if other, ok := first[d.Name]; !ok {
			first[d.Name] = d
		} else if shardsource.Origin(other.Source) != shardsource.Origin(d.Source) {
			return twoSources(other, d)
		}
	}
	for _, d := range demands {
		d = first[d.Name]
		source, used := shardsource.Origin(d.Source), c.entries[d.Name].source
		if source == used {
			continue
		}
		if _, again := c.settled[d.Name]; again {
			other := demand{Dependency: shardyml.Dependency{Source: used}, by: "another version of a shard"}
			return twoSources(d, other)
		}
		c.settled[d.Name], c.otherSources[d.Name] = source, used
		delete(c.entries, d.Name)
		return errOtherSource
	}
	return nil
}

func twoSources(a, b demand) error {
	entry := fmt.Sprintf("  dependencies:\n    %s:\n      %s: %s",
		a.Name, a.Source.Kind, shardyml.Scalar(a.Source.Location))
	if attribute, name := shardyml.RefOf(a.Source); attribute != "" {
		entry += fmt.Sprintf("\n      %s: %s", attribute, shardyml.Scalar(name))
	} else if a.Version != "" {
		entry += "\n      version: " + shardyml.Scalar(a.Version)
	}
	return fault.Unmet("%s is required from two sources:\n  %s takes it from %s\n  %s takes it from %s",
		a.Name, a.by, shardsource.Origin(a.Source), b.by, shardsource.Origin(b.Source)).
		WithHint("choose one source for the whole project, in %s:\n%s", shardyml.OverrideFileName, entry)
}

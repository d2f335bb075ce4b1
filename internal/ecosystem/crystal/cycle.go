package crystal

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
)

// maxCuts bounds the search for a solution without cycles. Real ones need one or two cuts.
const maxCuts = 64

// cut rules out every version of one shard that depends on another.
type cut struct {
	from, to string
	cycle    string // the one that it breaks, for messages
}

// solveWithoutCycles falls back to other versions where shards would depend on each other, as Shards does.
// Any solution without a given cycle lacks one of its edges, so it is enough to try cutting each in turn.
func (c *catalog) solveWithoutCycles(ctx context.Context) (solution, error) {
	found, err := c.solve(ctx)
	if err != nil {
		return found, err
	}
	cycle := findCycle(found.graph)
	if cycle == nil {
		return found, nil
	}
	for _, edge := range c.cutsOf(cycle) {
		if c.cutsTried == maxCuts {
			break
		}
		c.cutsTried++
		c.cuts = append(c.cuts, edge)
		found, err := c.solveWithoutCycles(ctx)
		if err == nil || fault.KindOf(err) != fault.KindUnmet {
			return found, err
		}
		c.cuts = c.cuts[:len(c.cuts)-1]
	}
	path := strings.Join(cycle, " -> ")
	return solution{}, fault.Unmet("these shards depend on each other, which Shards does not allow: %s", path).
		WithHint("allow a version of one of them that is not in the cycle")
}

// cutsOf returns a cycle's edges in the order in which Shards gives way: locked shards last,
// and otherwise the one that was decided last comes first.
func (c *catalog) cutsOf(cycle []string) []cut {
	var cuts []cut
	for i, name := range cycle[1:] {
		cuts = append(cuts, cut{cycle[i], name, strings.Join(cycle, " -> ")})
	}
	slices.SortFunc(cuts, func(a, b cut) int {
		return cmp.Or(len(c.kept(a.from))-len(c.kept(b.from)), c.entries[b.from].rank-c.entries[a.from].rank)
	})
	return cuts
}

// ruledOutByCut says why a release with this shard.yml, which may be nil, cannot be used, or returns "".
func (c *catalog) ruledOutByCut(name string, spec *shardyml.Spec) string {
	if spec == nil {
		return ""
	}
	for _, d := range spec.Dependencies {
		if slices.ContainsFunc(c.cuts, func(edge cut) bool { return edge.from == name && edge.to == d.Name }) {
			return "would be in a cycle with " + d.Name
		}
	}
	return ""
}

// findCycle returns a path in g that ends where it starts, or nil.
func findCycle(g *model.Graph) []string {
	byName, done := g.ByName(), map[string]bool{}
	var path []string
	var visit func(name string) []string
	visit = func(name string) []string {
		if finished, seen := done[name]; finished {
			return nil
		} else if seen {
			return append(path[slices.Index(path, name):], name)
		}
		done[name], path = false, append(path, name)
		for _, d := range byName[name][0].Dependencies {
			if cycle := visit(d.Name); cycle != nil {
				return cycle
			}
		}
		done[name], path = true, path[:len(path)-1]
		return nil
	}
	for _, pkg := range g.Packages {
		if cycle := visit(pkg.Name); cycle != nil {
			return cycle
		}
	}
	return nil
}

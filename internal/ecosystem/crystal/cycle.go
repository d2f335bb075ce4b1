package crystal

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/version/shardver"
)

// maxCuts bounds the search for a solution without cycles. Real ones need a few cuts.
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
		found.cuts = slices.Clone(c.cuts)
		return found, nil
	}
	path := strings.Join(cycle, " -> ")
	var best solution
	for i := len(cycle) - 1; i > 0 && c.cutsTried < maxCuts; i-- {
		c.cutsTried++
		c.cuts = append(c.cuts, cut{cycle[i-1], cycle[i], path})
		other, err := c.solveWithoutCycles(ctx)
		c.cuts = c.cuts[:len(c.cuts)-1]
		if err != nil && fault.KindOf(err) != fault.KindUnmet {
			return other, err
		}
		if err == nil && (best.graph == nil || c.prefers(other.graph, best.graph)) {
			best = other
		}
	}
	if best.graph == nil {
		return best, fault.Unmet("these shards depend on each other, which Shards does not allow: %s", path).
			WithHint("allow a version of one of them that is not in the cycle")
	}
	return best, nil
}

// prefers reports whether Shards would come to a before b: it keeps what is locked,
// and otherwise gives way in the shards that it decides last.
func (c *catalog) prefers(a, b *model.Graph) bool {
	if movedInA, movedInB := c.countMoved(a), c.countMoved(b); movedInA != movedInB {
		return movedInA < movedInB
	}
	inA, inB := a.ByName(), b.ByName()
	byRank := func(x, y *entry) int { return cmp.Or(x.rank-y.rank, cmp.Compare(x.name, y.name)) }
	for _, e := range slices.SortedFunc(maps.Values(c.entries), byRank) {
		if inA[e.name] == nil || inB[e.name] == nil {
			continue
		}
		if order := shardver.Compare(inA[e.name][0].Version, inB[e.name][0].Version); order != 0 {
			return (order > 0) != (c.request.Strategy == model.Lowest)
		}
	}
	return false
}

// countMoved counts the packages of g that have left a locked version which they were to keep.
func (c *catalog) countMoved(g *model.Graph) (moved int) {
	for _, pkg := range g.Packages {
		if pins := c.kept(pkg.Name); len(pins) > 0 && pins[0].Version != pkg.Version {
			moved++
		}
	}
	return moved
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

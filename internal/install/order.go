package install

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

// Needs lists the names that a package depends on directly.
type Needs func(name string) []string

// NeedsOf returns the edges of g, through any variant and in any phase.
func NeedsOf(g *model.Graph) Needs {
	byName := g.ByName()
	return func(name string) (names []string) {
		for _, p := range byName[name] {
			for _, d := range p.Dependencies {
				names = append(names, d.Name)
			}
		}
		return names
	}
}

// Order returns names, each once and after all that it needs, directly or through packages
// that are not among names. Members of a cycle stay together, the one reached first coming last.
// The result depends only on the order of names and of what needs returns.
func Order(names []string, needs Needs) []string {
	var order []string
	for _, c := range components(names, needs) {
		order = append(order, c.names...)
	}
	return order
}

// SkipDependents is what a job returns so that Run starts nothing that needs it, and goes on with the rest.
var SkipDependents = errors.New("skip what depends on this job") //nolint:staticcheck // named like fs.SkipDir

// Schedule says how to run a job for each of some packages.
type Schedule struct {
	Needs Needs
	// Jobs is how many run at a time.
	Jobs int
	// Cost, if set, says how long a job is expected to take. Of the jobs that are ready, the one that heads the
	// longest chain starts first, so that no long one is left to run alone at the end.
	Cost func(name string) time.Duration
	// Urgent, if set, marks the jobs that start as early as they can, and that end by waiting for the others under
	// way. Until they are through, the others start shortest first, which keeps that wait short.
	Urgent func(name string) bool
}

// Run is a Schedule that takes the jobs in the order in which they become ready.
func Run(ctx context.Context, names []string, needs Needs, jobs int, job func(context.Context, string) error) error {
	return Schedule{Needs: needs, Jobs: jobs}.Run(ctx, names, job)
}

// Run calls job for each name, as soon as all that Order puts before it
// by need has finished. Members of a cycle run one after another. The first error or panic
// cancels the other jobs' context, and is returned once they have ended.
func (s Schedule) Run(ctx context.Context, names []string, job func(context.Context, string) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var ready []*component
	all := components(names, s.Needs)
	urgentLeft := s.weigh(all)
	for _, c := range all {
		if c.waiting == 0 {
			ready = append(ready, c)
		}
	}
	var first error
	done := make(chan *component)
	for running := 0; ; {
		for ; first == nil && len(ready) > 0 && running < max(s.Jobs, 1); running++ {
			c := next(ready, urgentLeft > 0)
			ready = slices.DeleteFunc(ready, func(other *component) bool { return other == c })
			go func() {
				c.err = c.run(ctx, job)
				done <- c
			}()
		}
		if running == 0 {
			return first
		}
		c := <-done
		running--
		if c.urgent {
			urgentLeft--
		}
		if errors.Is(c.err, SkipDependents) {
			continue // Its dependents go on waiting, and so do theirs.
		}
		if c.err != nil && first == nil {
			first = c.err
			cancel()
		}
		for _, d := range c.dependents {
			d.waiting--
			if d.waiting == 0 {
				ready = append(ready, d)
			}
		}
	}
}

// weigh fills in the costs of components that come dependencies first, and returns how many are urgent.
func (s Schedule) weigh(all []*component) (urgent int) {
	for _, c := range slices.Backward(all) {
		for _, name := range c.names {
			if s.Cost != nil {
				c.cost += s.Cost(name)
			}
			c.urgent = c.urgent || s.Urgent != nil && s.Urgent(name)
		}
		c.chain = c.cost
		for _, d := range c.dependents {
			c.chain, c.urgent = max(c.chain, c.cost+d.chain), c.urgent || d.urgent
		}
		if c.urgent {
			urgent++
		}
	}
	return urgent
}

// next chooses which of the ready components to start. Of equals it takes the first.
func next(ready []*component, urgentLeft bool) *component {
	if i := slices.IndexFunc(ready, func(c *component) bool { return c.urgent }); i >= 0 {
		return ready[i]
	}
	if urgentLeft {
		return slices.MinFunc(ready, func(a, b *component) int { return cmp.Compare(a.cost, b.cost) })
	}
	return slices.MaxFunc(ready, func(a, b *component) int { return cmp.Compare(a.chain, b.chain) })
}

// component is a package, or all the packages of a cycle.
type component struct {
	names      []string // those that were asked for
	dependents []*component
	waiting    int
	err        error
	// chain is the cost together with that of the longest chain of dependents.
	cost, chain time.Duration
	urgent      bool // it is, or one of its dependents is
}

func (c *component) run(ctx context.Context, job func(context.Context, string) error) (err error) {
	defer fault.Recover(&err)
	for _, name := range c.names {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := job(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

// components finds the strongly connected components, dependencies first, by Tarjan's method.
func components(names []string, needs Needs) []*component {
	type vertex struct {
		name       string
		index, low int
		edges      []*vertex
		component  *component
	}
	wanted := make(map[string]bool, len(names))
	for _, name := range names {
		wanted[name] = true
	}
	var (
		result   []*component
		finished []*vertex // not yet in a component
		vertices = map[string]*vertex{}
		visit    func(name string) *vertex
	)
	visit = func(name string) *vertex {
		if v := vertices[name]; v != nil {
			return v
		}
		v := &vertex{name: name, index: len(vertices), low: len(vertices)}
		vertices[name] = v
		start := len(finished)
		for _, needed := range needs(name) {
			w := visit(needed)
			v.edges = append(v.edges, w)
			if w.component == nil {
				v.low = min(v.low, w.low)
			}
		}
		finished = append(finished, v)
		if v.low < v.index {
			return v
		}
		c := &component{}
		for _, member := range finished[start:] {
			member.component = c
			if wanted[member.name] {
				c.names = append(c.names, member.name)
			}
			for _, w := range member.edges {
				if w.component != nil && w.component != c {
					w.component.dependents = append(w.component.dependents, c)
					c.waiting++
				}
			}
		}
		finished = finished[:start]
		result = append(result, c)
		return v
	}
	for _, name := range names {
		visit(name)
	}
	return result
}

package resolve

import (
	"context"

	"depsolve/internal/solver"
)

// catalog keeps the Source's answers, so that starting again is cheap.
type catalog struct {
	source  Source
	entries map[string]*entry
	matches map[Requirement][]match
}

// entry is a package with the requirements read so far. It is replaced when the candidates grow.
type entry struct {
	Package
	name         string
	requirements [][]Requirement
	read         []bool
	outdated     bool
}

// match is an Option applied to every candidate.
type match struct {
	entry      *entry // nil for the runtime
	allowed    solver.Set
	prerelease bool
}

func newCatalog(source Source) *catalog {
	return &catalog{source: source, entries: map[string]*entry{}, matches: map[Requirement][]match{}}
}

// entry asks the Source for a package, and keeps the known entry unless the candidates have changed.
func (c *catalog) entry(ctx context.Context, name string) (*entry, error) {
	p, err := c.source.Package(ctx, name)
	if err != nil {
		return nil, err
	}
	n := len(p.Candidates)
	if known := c.entries[name]; known != nil {
		if len(known.Candidates) == n {
			return known, nil
		}
		known.outdated = true
	}
	e := &entry{Package: *p, name: name, requirements: make([][]Requirement, n), read: make([]bool, n)}
	c.entries[name] = e
	return e, nil
}

// refresh reports whether any of the named packages has new candidates.
func (c *catalog) refresh(ctx context.Context, names []string) (grown bool, err error) {
	for _, name := range names {
		known := c.entries[name]
		e, err := c.entry(ctx, name)
		if err != nil {
			return false, err
		}
		grown = grown || e != known
	}
	return grown, nil
}

func (c *catalog) match(ctx context.Context, req Requirement) ([]match, error) {
	matches, ok := c.matches[req]
	for _, m := range matches {
		ok = ok && (m.entry == nil || !m.entry.outdated)
	}
	if ok {
		return matches, nil
	}
	options, err := c.source.Match(ctx, req)
	if err != nil {
		return nil, err
	}
	matches = make([]match, len(options))
	for i, o := range options {
		if o.Package == "" {
			continue
		}
		e, err := c.entry(ctx, o.Package)
		if err != nil {
			return nil, err
		}
		matches[i] = match{e, o.allowed(len(e.Candidates)), o.Prerelease}
	}
	c.matches[req] = matches
	return matches, nil
}

func (o Option) allowed(candidates int) solver.Set {
	within := solver.Range(0, candidates)
	if o.Within != nil {
		within = solver.Range(o.Within.From, o.Within.To)
	}
	if o.Allows == nil {
		return within
	}
	return within.Filter(o.Allows)
}

func (e *entry) requirementsOf(ctx context.Context, candidate int) ([]Requirement, error) {
	if !e.read[candidate] {
		list, err := e.Requirements(ctx, candidate)
		if err != nil {
			return nil, err
		}
		e.requirements[candidate], e.read[candidate] = list, true
	}
	return e.requirements[candidate], nil
}

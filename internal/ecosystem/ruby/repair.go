package ruby

import (
	"context"
	"slices"
)

// repair solves a Request.Repair. An audit makes many of those, and each moves only a few gems, so the others are held
// at their locked variants until a conflict names them. That spares the requests for them too.
func (r *resolution) repair(ctx context.Context) (*catalog, specSet, error) {
	c := newCatalog(r, true)
	c.released, c.parents = map[string]bool{}, map[string][]string{}
	var refused []string
	for i := range r.locked.Packages {
		pkg := &r.locked.Packages[i]
		for _, d := range pkg.Dependencies {
			c.parents[d.Name] = append(c.parents[d.Name], pkg.Name)
		}
		if r.req.Repair.Refuse(pkg.Name, pkg.Version) != "" {
			refused = append(refused, pkg.Name)
		}
	}
	c.release(c.withParents(slices.Concat(refused, r.req.Repair.Urgent, r.req.Relax)))
	chosen, err := c.solve(ctx)
	return c, chosen, r.withBundlerHint(err)
}

// widen is the solver's hook for the gems of a conflict.
func (c *catalog) widen(_ context.Context, names []string) (bool, error) {
	if c.released == nil || !slices.ContainsFunc(names, c.isHeld) {
		return false, nil
	}
	c.release(c.withParents(names))
	return true, nil
}

// withParents adds the gems that the next conflict would most often name, since each conflict costs a new start.
func (c *catalog) withParents(names []string) []string {
	wider := slices.Clone(names)
	for _, name := range names {
		wider = append(wider, c.parents[name]...)
	}
	return wider
}

func (c *catalog) isHeld(name string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.held && !c.released[name]
}

// release lets gems leave their locked variants.
func (c *catalog) release(names []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, name := range names {
		if !c.released[name] {
			c.released[name] = true
			delete(c.gems, name)
		}
	}
}

package perl

import (
	"fmt"
	"path/filepath"
	"slices"

	"depsolve/internal/lockfile"
	"depsolve/internal/model"
	"depsolve/internal/phrase"
)

// dropped returns the modules that have left the cpanfile since the lock was written. A cpanfile with conditions may
// be leaving a module out on this machine alone, so for such a file only those that `remove` took out count.
func (p *project) dropped(locks model.Locks) []string {
	modules := slices.Clip(locks.Removed)
	if p.file.Conditional || len(locks.FormerRoots) == 0 {
		return modules
	}
	declared := make(map[string]bool, len(p.roots))
	for _, r := range p.roots {
		declared[r.Module] = true
	}
	for _, r := range locks.FormerRoots {
		if !declared[r.Module] {
			modules = append(modules, r.Module)
		}
	}
	return modules
}

// splitOrphans sets apart the releases that only the dropped modules were leading to.
func (p *project) splitOrphans(packages []model.Package, dropped []string) (kept, orphans []model.Package) {
	if len(dropped) == 0 {
		return packages, nil
	}
	s := newReleaseSet(p.declared, packages)
	wasNeeded, stillNeeded := s.reach(dropped), s.graph().Reachable(func(model.Root) bool { return true })
	for i := range s.packages {
		if pkg := &s.packages[i]; stillNeeded[pkg.Name] || !wasNeeded[pkg] {
			kept = append(kept, *pkg)
		} else {
			orphans = append(orphans, *pkg)
		}
	}
	return kept, orphans
}

// tolerated warns a frozen run of the faults in g that it accepts, because Carton's own snapshots have them.
func (p *project) tolerated(g *model.Graph) (notes model.Notes) {
	const shown = 3
	var unused, unchecked []string
	for i := range g.Packages {
		switch pkg := &g.Packages[i]; {
		case len(pkg.Groups) == 0:
			unused = append(unused, pkg.Name)
		case pkg.Checksum == "" && pkg.Archive != "":
			unchecked = append(unchecked, pkg.Name)
		}
	}
	lock := filepath.Base(p.lock)
	if unused != nil {
		notes.Warnf(
			"%s has entries that nothing requires, which are not installed: %s; `depsolve update NAME` drops one",
			lock, phrase.Abridge(slices.Compact(unused), shown, ", "))
	}
	if unchecked != nil {
		remedy := fmt.Sprintf("; `depsolve lock --add-checksums` records them in %s", lockfile.Name)
		if p.secondary() {
			remedy = ""
		}
		notes.Warnf("no checksum is locked for %s, so a replaced archive would go unnoticed%s",
			phrase.Abridge(slices.Compact(unchecked), shown, ", "), remedy)
	}
	return notes
}

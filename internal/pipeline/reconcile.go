package pipeline

import (
	"cmp"
	"fmt"
	"slices"

	"depsolve/internal/graph"
	"depsolve/internal/lockfile"
	"depsolve/internal/model"
)

// reconcile adds to the native lock's pins what depsolve.lock says, and lists where the two differ.
func (l *locked) reconcile(pins model.Locks) (_ model.Locks, disagreement []string) {
	recorded := l.recorded()
	var theirRecord *model.Graph
	if l.record != nil {
		theirRecord = l.record.theirs.Graph(l.name())
	}
	if recorded != nil {
		pins.FormerRoots = recorded.Roots
	}
	switch {
	case !l.native.exists && recorded == nil:
		pins.Locked = theirRecord
		return pins, nil
	case !l.native.exists:
		pins.Locked, pins.Theirs = recorded, theirRecord
		return pins, nil
	case l.native.merge != nil:
		pins.Theirs = enrich(enrich(pins.Theirs, theirRecord), recorded)
	case recorded != nil && l.record.merge == nil:
		disagreement = l.differences(recorded, pins.Locked)
	}
	pins.Locked = enrich(enrich(pins.Locked, recorded), theirRecord)
	return pins, disagreement
}

// flaws lists what an edit or a merge has spoilt in a graph of depsolve.lock, which may be nil.
func flaws(recorded *model.Graph) (reasons []string) {
	if recorded == nil {
		return nil
	}
	seen := make(map[model.PackageID]bool, len(recorded.Packages))
	for i := range recorded.Packages {
		p := &recorded.Packages[i]
		// Nothing but its checksum says what an archive at some URL must hold.
		unpinnedArchive := p.Source.Kind == model.SourceURL && p.Archive == "" && p.Checksum == ""
		switch {
		case seen[p.ID()]:
			reasons = append(reasons, p.Name+" "+p.Version+" is listed twice")
		case p.ChecksumLost, unpinnedArchive:
			reasons = append(reasons, p.Name+" "+p.Version+" has no checksum")
		case p.Source.Kind.Repository() && p.Source.Revision == "":
			reasons = append(reasons, p.Name+" "+p.Version+" has no revision")
		}
		seen[p.ID()] = true
	}
	return reasons
}

// eachShared calls visit for each release that both graphs lock, at one revision if the native lock names one.
func eachShared(native, recorded *model.Graph, visit func(native, recorded *model.Package)) {
	byID := make(map[model.PackageID]*model.Package, len(recorded.Packages))
	for i := range recorded.Packages {
		byID[recorded.Packages[i].ID()] = &recorded.Packages[i]
	}
	for i := range native.Packages {
		p := &native.Packages[i]
		if other := byID[p.ID()]; other != nil && cmp.Or(p.Source.Revision, other.Source.Revision) == other.Source.Revision {
			visit(p, other)
		}
	}
}

func (l *locked) differences(recorded, native *model.Graph) []string {
	lines := describe(l.diff(recorded, native))
	eachShared(native, recorded, func(p, other *model.Package) {
		if p.Checksum != "" && other.Checksum != "" && p.Checksum != other.Checksum {
			lines = append(lines, fmt.Sprintf("the checksum of %s %s is %s, but %s has %s",
				p.Name, p.Version, p.Checksum, lockfile.Name, other.Checksum))
		}
	})
	return lines
}

func describe(changes []graph.Change) []string {
	lines := make([]string, len(changes))
	for i, change := range changes {
		lines[i] = change.String()
	}
	return lines
}

// enrich returns native with what only depsolve.lock knows of the releases that both lock.
func enrich(native, recorded *model.Graph) *model.Graph {
	if recorded == nil {
		return native
	}
	g := native.Clone()
	eachShared(g, recorded, func(p, other *model.Package) {
		p.Checksum = cmp.Or(p.Checksum, other.Checksum)
		p.ChecksumLost = other.ChecksumLost && p.Checksum == ""
		p.Source.Revision = cmp.Or(p.Source.Revision, other.Source.Revision)
		p.SourceRule = cmp.Or(p.SourceRule, other.SourceRule)
		if p.Libraries == nil {
			p.Libraries = other.Libraries
		}
		switch {
		case p.EdgesUnknown:
			p.Dependencies, p.EdgesUnknown = other.Dependencies, other.EdgesUnknown
		case p.Archive != "":
			// A native lock that names archives lists their requirements without the phases.
			p.Dependencies = withPhases(p.Dependencies, other.Dependencies)
		}
	})
	return g
}

// withPhases prefers the recorded edges, which say in which phase each is needed, and keeps the native lock's others.
func withPhases(native, recorded []model.Dependency) []model.Dependency {
	edges := slices.Clip(recorded)
	for _, d := range native {
		if !slices.ContainsFunc(recorded, func(r model.Dependency) bool { return r.Label() == d.Label() }) {
			edges = append(edges, d)
		}
	}
	return edges
}

package pipeline

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/graph"
	"depsolve/internal/lockfile"
	"depsolve/internal/model"
)

// disagreement is how the native lock differs from depsolve.lock, with a line for each difference.
type disagreement struct {
	// moves are what any other tool's update leaves: other versions, sources or platforms, or a branch's newer commit.
	moves []string
	// clashes give one release two checksums or two commits, which no update does.
	clashes []string
}

func (d disagreement) all() []string { return slices.Concat(d.clashes, d.moves) }

// reconcile adds to the native lock's pins what depsolve.lock says, and lists where the two differ.
func (l *locked) reconcile(pins model.Locks) (_ model.Locks, found disagreement) {
	recorded := l.recorded()
	var theirRecord *model.Graph
	if l.record != nil {
		theirRecord = l.record.theirs.Graph(l.name())
	}
	if recorded != nil {
		pins.FormerRoots = recorded.Roots
	}
	switch {
	case !l.native.exists && l.config.NativeLockDecides && l.native.path != "":
		return pins, found
	case !l.native.exists && recorded == nil:
		pins.Locked = theirRecord
		return pins, found
	case !l.native.exists:
		pins.Locked, pins.Theirs = recorded, theirRecord
		return pins, found
	case l.native.merge != nil:
		pins.Theirs = enrich(enrich(pins.Theirs, theirRecord), recorded)
	case recorded != nil && l.record.merge == nil:
		found = l.differences(recorded, pins.Locked)
	}
	pins.Locked = enrich(enrich(pins.Locked, recorded), theirRecord)
	return pins, found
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

// eachShared calls visit for each package that both graphs have, whatever its revision.
func eachShared(native, recorded *model.Graph, visit func(native, recorded *model.Package)) {
	byID := make(map[model.PackageID]*model.Package, len(recorded.Packages))
	for i := range recorded.Packages {
		byID[recorded.Packages[i].ID()] = &recorded.Packages[i]
	}
	for i := range native.Packages {
		if other := byID[native.Packages[i].ID()]; other != nil {
			visit(&native.Packages[i], other)
		}
	}
}

// otherRevision reports whether the native lock names a commit, and another one than depsolve.lock.
func otherRevision(native, recorded *model.Package) bool {
	return native.Source.Revision != "" && native.Source.Revision != recorded.Source.Revision
}

// oneFixedRef reports whether both locks asked for the same tag or commit id, which unlike a branch should never move.
func oneFixedRef(native, recorded model.Source) bool {
	isCommitID := native.Ref != "" && strings.HasPrefix(recorded.Revision, native.Ref)
	sameTag := native.Tag != "" && native.Tag == recorded.Tag
	return sameTag || isCommitID && native.Ref == recorded.Ref
}

func (l *locked) differences(recorded, native *model.Graph) (found disagreement) {
	retagged := map[string]bool{}
	eachShared(native, recorded, func(p, other *model.Package) {
		if otherRevision(p, other) {
			retagged[p.Name] = oneFixedRef(p.Source, other.Source)
		} else if p.Checksum != "" && other.Checksum != "" && p.Checksum != other.Checksum {
			found.clashes = append(found.clashes, fmt.Sprintf("the checksum of %s %s is %s, but %s has %s",
				p.Name, p.Version, p.Checksum, lockfile.Name, other.Checksum))
		}
	})
	for _, change := range l.diff(recorded, native) {
		if retagged[change.Name] {
			found.clashes = append(found.clashes, change.String())
		} else {
			found.moves = append(found.moves, change.String())
		}
	}
	return found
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
		if otherRevision(p, other) {
			return
		}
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

// withPhases returns the native lock's edges. Where depsolve.lock has the same edge, that one is taken, since it says
// in which phase it is needed. An edge that only depsolve.lock has is dropped: the native tool found no need for it.
func withPhases(native, recorded []model.Dependency) []model.Dependency {
	has := func(edges []model.Dependency, d model.Dependency) bool {
		return slices.ContainsFunc(edges, func(other model.Dependency) bool { return other.Label() == d.Label() })
	}
	edges := slices.DeleteFunc(slices.Clone(recorded), func(d model.Dependency) bool { return !has(native, d) })
	for _, d := range native {
		if !has(recorded, d) {
			edges = append(edges, d)
		}
	}
	return edges
}

package pipeline

import (
	"cmp"
	"path/filepath"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/lockfile"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/proc"
)

// record is one folder's depsolve.lock.
type record struct {
	lockText
	ours, theirs *lockfile.File // nil when absent
}

// pins is what a part's two locks say together.
type pins struct {
	locked *model.Graph // nil when there is no lock
	theirs *model.Graph // the other side of a failed merge
	// disagreement is how the native lock differs from depsolve.lock.
	disagreement []string
}

// largeLock is the size from which reading the locks pays for preparing the heap.
const largeLock = 80 << 10

// readLocks gives every part its pins.
func (w *Workspace) readLocks() error {
	w.records = nil
	for _, p := range w.parts {
		var err error
		if p.native, err = readLockText(p.info.LockPath); err != nil {
			return err
		}
		if len(p.native.ours()) > largeLock {
			proc.PrepareHeap()
		}
		// Parsing the two locks is much of a run that has nothing to do.
		record := par.Start(func() (*record, error) { return w.recordFor(p) })
		native, nativeErr := p.parseNative()
		if p.record, err = record.Wait(); err != nil || nativeErr != nil {
			return cmp.Or(err, nativeErr)
		}
		p.pins = p.reconcile(native)
	}
	return nil
}

func (w *Workspace) recordFor(p *part) (*record, error) {
	if w.settings.NativeLockOnly || p.info.Secondary {
		return nil, nil
	}
	path := filepath.Join(filepath.Dir(p.manifest), lockfile.Name)
	if i := slices.IndexFunc(w.records, func(r *record) bool { return r.path == path }); i >= 0 {
		return w.records[i], nil
	}
	text, err := readLockText(path)
	if err != nil {
		return nil, err
	}
	r := &record{lockText: text}
	if r.exists {
		r.ours, err = lockfile.Parse(path, r.lockText.ours())
	}
	if r.merge != nil {
		var theirErr error
		r.theirs, theirErr = lockfile.Parse(path, r.merge.Theirs)
		// Git's merge of the lines around a conflict can spoil a side. The native lock still has the pins.
		if p.native.exists {
			err = nil
		} else if err == nil {
			err = theirErr
		}
	}
	w.records = append(w.records, r)
	return r, err
}

// parseNative returns the pins of the native lock alone.
func (p *part) parseNative() (found pins, err error) {
	if p.native.exists {
		found.locked, err = p.project.ParseLock(p.native.ours())
	}
	if err == nil && p.native.merge != nil {
		found.theirs, err = p.project.ParseLock(p.native.merge.Theirs)
	}
	return found, err
}

// reconcile adds to the native lock's pins what depsolve.lock says.
func (p *part) reconcile(found pins) pins {
	var recorded, theirRecord *model.Graph
	if p.record != nil {
		recorded, theirRecord = p.record.ours.Graph(p.name()), p.record.theirs.Graph(p.name())
	}
	switch {
	case !p.native.exists && recorded == nil:
		return pins{locked: theirRecord}
	case !p.native.exists:
		return pins{locked: recorded, theirs: theirRecord}
	case p.native.merge != nil:
		found.theirs = enrich(enrich(found.theirs, theirRecord), recorded)
	case recorded != nil && p.record.merge == nil:
		found.disagreement = disagreement(recorded, found.locked, p.info.Compare)
	}
	found.locked = enrich(enrich(found.locked, recorded), theirRecord)
	return found
}

// recorded returns the part's graph as depsolve.lock has it, or nil.
func (p *part) recorded() *model.Graph {
	if p.record == nil {
		return nil
	}
	return p.record.ours.Graph(p.name())
}

// flaws lists what an edit or a merge has spoilt in a graph of depsolve.lock, which may be nil.
func flaws(recorded *model.Graph) (reasons []string) {
	if recorded == nil {
		return nil
	}
	seen := make(map[pinKey]bool, len(recorded.Packages))
	for i := range recorded.Packages {
		p := &recorded.Packages[i]
		versioned := slices.Contains([]model.SourceKind{model.SourceGit, model.SourceHg, model.SourceFossil}, p.Source.Kind)
		switch {
		case seen[keyOf(p)]:
			reasons = append(reasons, p.Name+" "+p.Version+" is listed twice")
		case p.ChecksumLost, p.Source.Kind == model.SourceURL && p.Archive == "" && p.Checksum == "":
			reasons = append(reasons, p.Name+" "+p.Version+" has no checksum")
		case versioned && p.Source.Revision == "":
			reasons = append(reasons, p.Name+" "+p.Version+" has no revision")
		}
		seen[keyOf(p)] = true
	}
	return reasons
}

// refuseMarkers is for commands that may not repair a lock.
func (p *part) refuseMarkers() error {
	texts := []*lockText{&p.native}
	if p.record != nil {
		texts = append(texts, &p.record.lockText)
	}
	for _, l := range texts {
		if l.merge != nil {
			return fault.No("the lock has an unresolved merge conflict").At(l.path, l.merge.Line).
				WithHint("run `depsolve lock`, which repairs it with both sides as preferences")
		}
	}
	return nil
}

// pinKey identifies a package across the two locks.
type pinKey struct {
	name, version, platform string
	kind                    model.SourceKind
	location, archive       string
}

func keyOf(p *model.Package) pinKey {
	return pinKey{p.Name, p.Version, p.Platform, p.Source.Kind, p.Source.Location, p.Archive}
}

// eachTwin calls visit for each package of native that recorded pins alike.
func eachTwin(native, recorded *model.Graph, visit func(native, recorded *model.Package)) {
	twins := make(map[pinKey]*model.Package, len(recorded.Packages))
	for i := range recorded.Packages {
		twins[keyOf(&recorded.Packages[i])] = &recorded.Packages[i]
	}
	for i := range native.Packages {
		p := &native.Packages[i]
		if twin := twins[keyOf(p)]; twin != nil && (p.Source.Revision == "" || p.Source.Revision == twin.Source.Revision) {
			visit(p, twin)
		}
	}
}

func disagreement(recorded, native *model.Graph, compare func(a, b string) int) []string {
	var lines []string
	if !graph.SamePins(recorded, native) {
		lines = describe(graph.Diff(recorded, native, compare))
	}
	eachTwin(native, recorded, func(p, twin *model.Package) {
		if p.Checksum != "" && twin.Checksum != "" && p.Checksum != twin.Checksum {
			lines = append(lines, "the checksum of "+p.Name+" "+p.Version+" is "+p.Checksum+", but "+lockfile.Name+" has "+twin.Checksum)
		}
	})
	return lines
}

// enrich returns native with what only depsolve.lock knows of the packages that both pin alike.
func enrich(native, recorded *model.Graph) *model.Graph {
	if recorded == nil {
		return native
	}
	g := native.Clone()
	eachTwin(g, recorded, func(p, twin *model.Package) {
		fillIn(&p.Checksum, twin.Checksum)
		p.ChecksumLost = twin.ChecksumLost && p.Checksum == ""
		fillIn(&p.Source.Revision, twin.Source.Revision)
		fillIn(&p.SourceRule, twin.SourceRule)
		if p.Libraries == nil {
			p.Libraries = twin.Libraries
		}
		switch {
		case p.EdgesUnknown:
			p.Dependencies, p.EdgesUnknown = twin.Dependencies, twin.EdgesUnknown
		case p.Archive != "":
			p.Dependencies = withPhases(p.Dependencies, twin.Dependencies)
		}
	})
	return g
}

func fillIn(field *string, value string) {
	if *field == "" {
		*field = value
	}
}

// withPhases prefers the recorded edges of a distribution, since a snapshot merges their phases.
func withPhases(native, recorded []model.Dependency) []model.Dependency {
	edges := slices.Clip(recorded)
	for _, d := range native {
		if !slices.ContainsFunc(recorded, func(r model.Dependency) bool { return r.Label() == d.Label() }) {
			edges = append(edges, d)
		}
	}
	return edges
}

package pipeline

import (
	"context"
	"path/filepath"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/lockfile"
	"depsolve/internal/model"
	"depsolve/internal/textfile"
)

// pending is a lock's next text, which differs from what the file holds.
type pending struct {
	lock *lockText
	text []byte
}

// writeLocks replaces the locks that changed, and returns them. The native locks go last: after a
// kill in between the old ones win, and the next run starts over. The other order would lose what only depsolve.lock says.
func (w *Workspace) writeLocks(ctx context.Context, requests []model.Request, goal Goal) ([]pending, error) {
	var files []pending
	thawed := map[*record][]*part{}
	for i, p := range w.parts {
		if !requests[i].Frozen {
			thawed[p.record] = append(thawed[p.record], p)
		} else if p.native.exists || goal == GoalLock {
			continue // a frozen install writes only a missing native lock, which the runtime needs
		}
		text, err := p.nextNative()
		if err != nil {
			return nil, err
		}
		if text != nil {
			files = append(files, pending{&p.native, text})
		}
	}
	for _, r := range w.records {
		if parts := thawed[r]; parts != nil {
			if text := w.nextRecord(r, parts).Bytes(); !r.holds(text) {
				files = append(files, pending{&r.lockText, text})
			}
		}
	}
	var batch textfile.Batch
	defer batch.Discard()
	for _, file := range slices.Backward(files) {
		if err := batch.Stage(file.lock.path, file.lock.style.Encode(file.text)); err != nil {
			return nil, err
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return files, batch.Commit()
}

// nextNative returns the native lock's next text, or nil if the file should stay as it is.
func (p *part) nextNative() ([]byte, error) {
	if p.native.path == "" {
		return nil, nil
	}
	text, err := p.project.FormatLock(p.graph, p.native.ours())
	if err != nil || p.native.holds(text) {
		return nil, err
	}
	return text, nil
}

// nextRecord puts the parts' graphs in r. Other ecosystems keep theirs while they have a manifest.
func (w *Workspace) nextRecord(r *record, parts []*part) *lockfile.File {
	next := &lockfile.File{}
	for _, old := range []*lockfile.File{r.theirs, r.ours} {
		if old == nil {
			continue
		}
		for _, g := range old.Graphs {
			if !w.abandoned(g.Ecosystem, filepath.Dir(r.path)) {
				next.Set(g)
			}
		}
	}
	for _, p := range parts {
		next.Set(p.graph)
	}
	return next
}

// abandoned reports whether dir no longer has a manifest of an ecosystem that this release knows.
func (w *Workspace) abandoned(name, dir string) bool {
	if slices.ContainsFunc(w.parts, func(p *part) bool { return p.name() == name }) {
		return false
	}
	return slices.ContainsFunc(w.config.Ecosystems, func(e ecosystem.Ecosystem) bool {
		if e.Name() != name {
			return false
		}
		manifest, err := e.Find(dir)
		return manifest == "" && err == nil
	})
}

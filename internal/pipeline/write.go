package pipeline

import (
	"context"
	"path/filepath"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/lockfile"
	"depsolve/internal/textfile"
)

// rewrite is a lock's next text, which differs from what the file holds.
type rewrite struct {
	lock lockText
	text []byte
}

// writeLocks replaces the locks that changed, and returns their paths. The native locks go last, so that after
// a kill in between the old ones win and the next run starts over. The other order would lose what only
// depsolve.lock says.
func (w *Workspace) writeLocks(ctx context.Context, results []resolved, goal Goal) ([]string, error) {
	natives, err := nativeRewrites(results, goal)
	if err != nil {
		return nil, err
	}
	var batch textfile.Batch
	defer batch.Discard()
	var written []string
	for _, file := range natives {
		if err := batch.Stage(file.lock.path, file.encoded()); err != nil {
			return nil, err
		}
		written = append(written, file.lock.path)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	// A container's user often may write the native lock and nothing beside it, which is enough for the native tool.
	dispensable := goal.fetchesPackages() || hasNativeLocks(results)
	for _, file := range w.recordRewrites(results) {
		switch err := textfile.WriteFile(file.lock.path, file.encoded()); {
		case err == nil:
			written = append(written, file.lock.path)
		case textfile.IsRefusal(err) && dispensable:
			w.env.Report.Warnf("%v; continuing without it. To update it, run `depsolve lock` where it can be written",
				err)
		default:
			return nil, err
		}
	}
	return written, batch.Commit()
}

func (r rewrite) encoded() []byte { return r.lock.style.Encode(r.text) }

// hasNativeLocks reports whether the versions are kept even if depsolve.lock cannot be written.
func hasNativeLocks(results []resolved) bool {
	return !slices.ContainsFunc(results, func(r resolved) bool { return r.native.path == "" })
}

func nativeRewrites(results []resolved, goal Goal) (files []rewrite, _ error) {
	for _, r := range results {
		// A frozen install writes only a missing native lock, which the runtime needs.
		runtimeLacksLock := !r.native.exists && goal != GoalLock
		if r.info.Transient || r.frozen && !runtimeLacksLock {
			continue
		}
		text, err := r.nextNative()
		if err != nil {
			return nil, err
		}
		if text != nil {
			files = append(files, rewrite{r.native, text})
		}
	}
	return files, nil
}

// nextNative returns the native lock's next text, or nil if the file should stay as it is.
func (r resolved) nextNative() ([]byte, error) {
	if r.native.path == "" {
		return nil, nil
	}
	text, err := r.FormatLock(r.graph, r.native.ours())
	if err != nil || r.native.holds(text) {
		return nil, err
	}
	return text, nil
}

func (w *Workspace) recordRewrites(results []resolved) (files []rewrite) {
	var records []*record
	next := map[*record]*lockfile.File{}
	for _, r := range results {
		// A run that leaves packages out may not have read them, and the record must be whole.
		if r.frozen || r.record == nil || r.graph.LacksEdges() {
			continue
		}
		if next[r.record] == nil {
			records, next[r.record] = append(records, r.record), w.keptGraphs(r.record)
		}
		next[r.record].Set(r.graph)
	}
	for _, record := range records {
		if text := next[record].Bytes(); !record.holds(text) {
			files = append(files, rewrite{record.lockText, text})
		}
	}
	return files
}

// keptGraphs returns the graphs in r of the ecosystems that still have a manifest, or that this release does not know.
func (w *Workspace) keptGraphs(r *record) *lockfile.File {
	kept := &lockfile.File{}
	for _, side := range []*lockfile.File{r.theirs, r.ours} {
		if side == nil {
			continue
		}
		for _, g := range side.Graphs {
			if !w.lacksManifest(g.Ecosystem, filepath.Dir(r.path)) {
				kept.Set(g)
			}
		}
	}
	return kept
}

func (w *Workspace) lacksManifest(ecosystemName, dir string) bool {
	return slices.ContainsFunc(w.config.Ecosystems, func(e ecosystem.Ecosystem) bool {
		if e.Name() != ecosystemName {
			return false
		}
		manifest, err := e.Find(dir)
		return manifest == "" && err == nil
	})
}

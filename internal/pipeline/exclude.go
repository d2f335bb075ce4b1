package pipeline

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gofrs/flock"

	"depsolve/internal/cache"
	"depsolve/internal/textfile"
)

// exclude waits until no other run is changing the manifests' folders.
func (w *Workspace) exclude(ctx context.Context) error {
	var dirs []string
	for _, p := range w.parts {
		dir := filepath.Dir(p.manifest)
		if resolved, err := filepath.EvalSymlinks(dir); err == nil {
			dir = resolved
		}
		dirs = append(dirs, dir)
	}
	slices.Sort(dirs) // one order for all runs, so that two cannot wait for each other
	for _, dir := range slices.Compact(dirs) {
		unlock, err := w.lockFolder(ctx, dir)
		if err != nil {
			return err
		}
		w.unlocks = append(w.unlocks, unlock)
		textfile.SweepTemps(dir)
	}
	return nil
}

// lockFolder locks the folder itself, which leaves no file behind and holds between runs
// with different caches. Windows and NFS cannot do that, so there the lock is in the cache.
func (w *Workspace) lockFolder(ctx context.Context, dir string) (unlock func(), err error) {
	lock := flock.New(dir, flock.SetFlag(os.O_RDONLY))
	held, err := lock.TryLock()
	if err != nil {
		return w.config.Options.Cache.Lock(ctx, cache.Key{Kind: "projects", Name: dir})
	}
	if !held {
		w.report.Notef("Waiting for another depsolve in %s", dir)
		if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); err != nil {
			return nil, err
		}
	}
	return func() { _ = lock.Unlock() }, nil
}

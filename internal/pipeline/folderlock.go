package pipeline

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"depsolve/internal/cache"
	"depsolve/internal/env"
	"depsolve/internal/paths"
	"depsolve/internal/textfile"
)

// LockFolders waits until no other run is changing the manifests' folders. The result may be called more than once.
func LockFolders(ctx context.Context, e *env.Env, manifests []string) (unlock func(), _ error) {
	var dirs []string
	for _, manifest := range manifests {
		dirs = append(dirs, paths.Real(filepath.Dir(manifest)))
	}
	slices.Sort(dirs) // All runs use one order, so that two cannot wait for each other.
	var unlocks []func()
	unlockAll := sync.OnceFunc(func() {
		for _, unlock := range unlocks {
			unlock()
		}
	})
	for _, dir := range slices.Compact(dirs) {
		unlock, err := lockFolder(ctx, e, dir)
		if err != nil {
			unlockAll()
			return nil, err
		}
		unlocks = append(unlocks, unlock)
		textfile.SweepTemps(dir)
	}
	return unlockAll, nil
}

// lockFolder locks the folder itself, which leaves no file behind and holds between runs
// with different caches. Windows and NFS cannot do that, so there the lock is in the cache.
func lockFolder(ctx context.Context, e *env.Env, dir string) (unlock func(), err error) {
	lock := flock.New(dir, flock.SetFlag(os.O_RDONLY))
	held, err := lock.TryLock()
	if err != nil {
		return e.Cache.Lock(ctx, cache.Key{Kind: "projects", Name: dir})
	}
	if !held {
		e.Report.Notef("Waiting for another depsolve in %s", dir)
		if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); err != nil {
			return nil, err
		}
	}
	return func() { _ = lock.Unlock() }, nil
}

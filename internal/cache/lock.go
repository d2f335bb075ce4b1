package cache

import (
	"context"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
)

const lockPoll = 10 * time.Millisecond

// slot is what this process knows of one entry.
type slot struct {
	turn   chan struct{} // holds a value while a goroutine has the lock
	tree   atomic.Pointer[Tree]
	folder atomic.Pointer[string] // a stand-in for a folder that cannot be written
	read   atomic.Bool            // all of the tree's files were read to check it
	// removed hides an entry that a read-only store could not drop.
	removed atomic.Bool
}

func (c *Cache) slot(path string) *slot {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := c.slots[path]
	if s == nil {
		s = &slot{turn: make(chan struct{}, 1)}
		c.slots[path] = s
	}
	return s
}

// Lock excludes other goroutines and processes from a key until unlock is called.
// Tree, File and Update lock for themselves. It is not reentrant.
func (c *Cache) Lock(ctx context.Context, key Key) (unlock func(), err error) {
	return c.lock(ctx, c.path(key))
}

func (c *Cache) lock(ctx context.Context, path string) (unlock func(), err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	turn := c.slot(path).turn
	select {
	case turn <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	file := c.lockFile(path)
	// Any other failure means a store that is read-only or has no locks. Renames keep entries whole even so.
	if _, err := file.TryLockContext(ctx, lockPoll); err != nil && ctx.Err() != nil {
		<-turn
		return nil, ctx.Err()
	}
	return func() {
		_ = file.Unlock()
		<-turn
	}, nil
}

func (c *Cache) lockFile(entry string) *flock.Flock {
	_ = os.MkdirAll(filepath.Join(c.store, locksName), 0o777)
	return flock.New(c.lockPath(entry), flock.SetPermissions(0o666))
}

func (c *Cache) lockPath(entry string) string {
	return filepath.Join(c.store, locksName, filepath.Base(filepath.Dir(entry))+"-"+filepath.Base(entry))
}

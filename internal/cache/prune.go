package cache

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"depsolve/internal/fault"
)

// Freed counts what was removed.
type Freed struct {
	Entries int
	Bytes   int64
}

// Prune removes the entries that were last used more than age ago, the stores of older
// formats, and what killed runs left. It passes over an entry that another run is writing.
func (c *Cache) Prune(ctx context.Context, age time.Duration) (Freed, error) {
	cutoff := time.Now().Add(-age)
	return c.removeEntries(ctx, func(path string) bool { return !lastUse(path).After(cutoff) })
}

// Clean removes every entry. Like Prune, it leaves alone whatever else is in the cache folder.
func (c *Cache) Clean(ctx context.Context) (Freed, error) {
	return c.removeEntries(ctx, func(string) bool { return true })
}

// removeEntries goes on after a failure, so that one file in use does not keep the rest, and reports the first.
func (c *Cache) removeEntries(ctx context.Context, unwanted func(path string) bool) (Freed, error) {
	var freed Freed
	var failure error
	children := func(dir string) []string {
		paths, err := listFolder(dir)
		failure = cmp.Or(failure, err)
		return paths
	}
	for _, store := range children(c.dir) {
		if isOlderStore(store) {
			freed.Bytes += DiskUsage(store)
			failure = cmp.Or(failure, removeAll(store))
		}
	}
	failure = cmp.Or(failure, sweep(filepath.Join(c.store, scratchName)))
	for _, kind := range children(c.store) {
		if info, err := os.Lstat(kind); err != nil || !info.IsDir() || strings.HasPrefix(info.Name(), ".") {
			continue
		}
		for _, path := range children(kind) {
			if err := ctx.Err(); err != nil {
				return freed, err
			}
			if unwanted(path) {
				failure = cmp.Or(failure, c.removeIdle(path, &freed))
			}
		}
	}
	if failure != nil {
		return freed, fault.Outside("cannot remove part of the cache: %w", failure).
			WithHint("close the programs that use files in %s, check that you may delete them, and try again", c.dir)
	}
	return freed, nil
}

func (c *Cache) removeIdle(path string, freed *Freed) error {
	lock := c.lockFile(path)
	if held, err := lock.TryLock(); !held && err == nil {
		return nil
	}
	defer lock.Close()
	size := DiskUsage(path)
	c.slot(path).tree.Store(nil)
	// With a full disk there is no scratch folder to rename into, and that is when people clean.
	if err := cmp.Or(c.discard(path), removeAll(path)); err != nil {
		return err
	}
	_ = os.Remove(lock.Path())
	freed.Entries++
	freed.Bytes += size
	return nil
}

// isOlderStore wants our tag as well as our name, since the cache folder may hold the user's own files.
func isOlderStore(path string) bool {
	number, ok := strings.CutPrefix(filepath.Base(path), storePrefix)
	if _, err := strconv.Atoi(number); !ok || err != nil || storePrefix+number >= storeName {
		return false
	}
	_, err := os.Stat(filepath.Join(path, "CACHEDIR.TAG"))
	return err == nil
}

func lastUse(path string) time.Time {
	for _, name := range []string{filepath.Join(path, listingName), path} {
		if info, err := os.Lstat(name); err == nil {
			return info.ModTime()
		}
	}
	return time.Time{}
}

// listFolder returns the paths in a folder. One that does not exist is empty.
func listFolder(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	paths := make([]string, len(entries))
	for i, entry := range entries {
		paths[i] = filepath.Join(dir, entry.Name())
	}
	return paths, err
}

// DiskUsage adds up the sizes of the files at or below path. Files that vanish meanwhile are left out.
func DiskUsage(path string) (size int64) {
	_ = filepath.WalkDir(path, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			if info, err := entry.Info(); err == nil {
				size += info.Size()
			}
		}
		return nil
	})
	return size
}

package cache

import (
	"context"
	"os"
)

// Folder returns the folder under key, such as a repository's mirror, for reading.
// Its content is not checked: an owner that finds it damaged calls Remove and then Update.
func (c *Cache) Folder(key Key) (string, bool) {
	path := c.path(key)
	slot := c.slot(path)
	if standIn := slot.folder.Load(); standIn != nil {
		return *standIn, true
	}
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() || slot.removed.Load() {
		return "", false
	}
	markUsed(path, info.ModTime())
	return path, true
}

// Update calls change, under the key's lock, on the folder under key, and returns the folder's path.
// If there is none yet, change gets an empty one and fresh is true; that is renamed into the
// store only if change succeeds. A folder that cannot be written is copied for this run.
func (c *Cache) Update(ctx context.Context, key Key, change func(dir string, fresh bool) error) (string, error) {
	unlock, err := c.Lock(ctx, key)
	if err != nil {
		return "", err
	}
	defer unlock()
	path := c.path(key)
	dir, exists := c.Folder(key)
	if exists && (dir != path || c.writable() && canWrite(dir)) {
		return dir, change(dir, false)
	}
	temp, err := c.TempDir()
	if err == nil && exists {
		err = c.diskFault(os.CopyFS(temp, os.DirFS(dir)))
	}
	if err == nil {
		err = change(temp, !exists)
	}
	if err != nil {
		_ = removeAll(temp)
		return "", err
	}
	if !exists && c.publish(temp, path) == nil {
		return path, nil
	}
	c.slot(path).folder.Store(&temp)
	return temp, nil
}

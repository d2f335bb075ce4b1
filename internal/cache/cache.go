// Package cache is the per-user store of indexes, archives, unpacked trees, mirrors and build output.
//
// An entry is one of four things: bytes (Read, Write), a file (File), an unchanging tree (Tree),
// or a folder that its owner updates in place (Folder, Update). Bytes end in a checksum, and the others
// are made under a temporary name and renamed, so that processes can share the store and none sees half
// an entry. A damaged entry counts as missing. When the store cannot be written, new entries last until Close.
package cache

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"depsolve/internal/proc"
	"depsolve/internal/redact"
)

const (
	// storePrefix and the format's number name the one folder that we own inside the cache folder.
	storePrefix = "store-v"
	storeName   = storePrefix + "1"
	scratchName = ".tmp"
	locksName   = ".locks"

	// useInterval is how often an entry's last use is recorded.
	useInterval = time.Hour
	maxLabel    = 48
)

// Cache is one cache folder. It is safe for concurrent use.
type Cache struct {
	dir   string
	store string
	temp  string

	umaskSuffix string
	readAll     atomic.Bool

	mu      sync.Mutex
	slots   map[string]*slot
	scratch *scratch

	// closing is read-locked during each Write, which a prefetch may make at any time.
	closing sync.RWMutex
	closed  bool
}

// Key names an entry.
type Key struct {
	// Kind is a folder name of the caller's choosing, such as "gems".
	Kind string
	// Name is any text. Credentials in URLs are ignored, and the rest is hashed.
	Name string
}

// DefaultDir returns $DEPSOLVE_CACHE_DIR, else a folder in the user's cache folder, else one in the temporary folder.
func DefaultDir(scope proc.Scope) string {
	if dir := scope.Vars.Get("DEPSOLVE_CACHE_DIR"); dir != "" {
		return scope.Abs(dir)
	}
	if dir := userCacheDir(scope); filepath.IsAbs(dir) {
		return filepath.Join(dir, "depsolve")
	}
	return privateTempDir(scope.TempDir())
}

// userCacheDir follows os.UserCacheDir. The result is not absolute when the variables name no such folder.
func userCacheDir(scope proc.Scope) string {
	switch runtime.GOOS {
	case "windows":
		return scope.Vars.Get("LocalAppData")
	case "darwin":
		return filepath.Join(scope.Home(), "Library", "Caches")
	}
	return cmp.Or(scope.Vars.Get("XDG_CACHE_HOME"), filepath.Join(scope.Home(), ".cache"))
}

// Open returns the cache in dir. If that cannot be written, new entries go below temp until Close.
// Both paths are absolute. Open touches no file, and the caller must Close the result.
func Open(dir, temp string) *Cache {
	return &Cache{
		dir: dir, temp: temp, store: filepath.Join(dir, storeName), slots: map[string]*slot{},
		umaskSuffix: fmt.Sprintf("-%03o", uint32(proc.Umask())),
	}
}

// Dir returns the cache folder.
func (c *Cache) Dir() string { return c.dir }

// Close removes this run's temporary files, and the entries that could not be stored. Later calls of Write do nothing.
func (c *Cache) Close() {
	c.closing.Lock()
	defer c.closing.Unlock()
	c.closed = true
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.scratch != nil {
		_ = c.scratch.remove()
	}
	c.scratch, c.slots = nil, map[string]*slot{}
}

// Remove deletes an entry that its owner found to be unusable. It may be called from within Update.
func (c *Cache) Remove(key Key) {
	for _, path := range []string{c.path(key), c.treePath(key)} {
		slot := c.slot(path)
		slot.tree.Store(nil)
		slot.folder.Store(nil)
		_ = c.discard(path)
		slot.removed.Store(!c.writable())
	}
}

func (c *Cache) path(key Key) string {
	name := redact.Credentials(key.Name)
	sum := sha256.Sum256([]byte(name))
	return filepath.Join(c.store, label(key.Kind), label(name)+"-"+hex.EncodeToString(sum[:16]))
}

// label is the last word of a name, for people who look into the cache.
func label(name string) string {
	name, _, _ = strings.Cut(name, "?")
	name = strings.TrimRight(name, "/")
	name = name[strings.LastIndexByte(name, '/')+1:]
	out := []byte(name[:min(len(name), maxLabel)])
	for i, b := range out {
		alnum := b >= 'a' && b <= 'z' || b >= 'A' && b <= 'Z' || b >= '0' && b <= '9'
		if !alnum && (i == 0 || b != '.' && b != '-') {
			out[i] = '_'
		}
	}
	if len(out) == 0 {
		return "_"
	}
	return string(out)
}

// markUsed keeps an entry's last use in its modification time, which Prune reads.
func markUsed(path string, last time.Time) {
	if now := time.Now(); now.Sub(last) > useInterval {
		_ = os.Chtimes(path, now, now)
	}
}

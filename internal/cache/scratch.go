package cache

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/gofrs/flock"

	"depsolve/internal/fault"
)

const lockSuffix = ".lock"

// scratch is one run's folder of temporary files. The run holds a lock beside it,
// so a folder whose lock is free was left by a run that was killed.
type scratch struct {
	dir      string
	lock     *flock.Flock
	count    atomic.Int64
	readOnly bool // the store cannot be written, and dir is elsewhere
}

// TempDir makes an empty folder, on the cache's file system if that can be written.
// Close removes it, or the next run does if this one is killed.
func (c *Cache) TempDir() (string, error) {
	path, err := c.tempName()
	if err != nil {
		return "", err
	}
	return path, c.diskFault(os.Mkdir(path, 0o777))
}

func (c *Cache) tempName() (string, error) {
	s, err := c.openScratch()
	if err != nil {
		return "", err
	}
	return filepath.Join(s.dir, strconv.FormatInt(s.count.Add(1), 10)), nil
}

func (c *Cache) writable() bool {
	s, err := c.openScratch()
	return err == nil && !s.readOnly
}

func (c *Cache) openScratch() (*scratch, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.scratch != nil {
		return c.scratch, nil
	}
	s, err := newScratch(filepath.Join(c.store, scratchName))
	if err == nil {
		tagForBackups(c.store)
	} else if !errors.Is(err, syscall.ENOSPC) {
		if s, err = newScratch(filepath.Join(privateTempDir(c.temp), storeName, scratchName)); err == nil {
			s.readOnly = true
		}
	}
	c.scratch = s
	return s, c.diskFault(err)
}

func newScratch(parent string) (*scratch, error) {
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return nil, err
	}
	_ = sweep(parent) // Prune and Clean report what cannot be removed.
	for {
		dir := filepath.Join(parent, rand.Text())
		lock := flock.New(dir + lockSuffix)
		held, err := lock.TryLock()
		if _, statErr := os.Stat(lock.Path()); err == nil && (!held || statErr != nil) {
			// Another run swept the lock file before we held it.
			_ = lock.Unlock()
			continue
		}
		s := &scratch{dir: dir, lock: lock}
		if err := os.Mkdir(dir, 0o777); err != nil {
			_ = s.remove()
			return nil, err
		}
		return s, nil
	}
}

func (s *scratch) remove() error {
	failure := removeAll(s.dir)
	// Unix must remove the file while it is held, and Windows can only afterwards.
	err := os.Remove(s.lock.Path())
	_ = s.lock.Unlock()
	if err != nil {
		_ = os.Remove(s.lock.Path())
	}
	return failure
}

// sweep removes the scratch folders of runs that have ended, and returns the first failure.
func sweep(parent string) (failure error) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		dir := filepath.Join(parent, strings.TrimSuffix(entry.Name(), lockSuffix))
		s := scratch{dir: dir, lock: flock.New(dir + lockSuffix)}
		if held, _ := s.lock.TryLock(); held {
			failure = cmp.Or(failure, s.remove())
		}
	}
	return failure
}

// publish renames a finished entry into the store, in place of whatever is there.
func (c *Cache) publish(temp, path string) error {
	if !c.writable() {
		return fs.ErrPermission
	}
	if os.Rename(temp, path) == nil {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	if os.Rename(temp, path) == nil {
		return nil
	}
	_ = c.discard(path)
	return os.Rename(temp, path)
}

// discard renames an entry away before deleting it, so that nobody finds half of it.
// An entry that cannot be renamed stays where it is, and that is no error.
func (c *Cache) discard(path string) error {
	if temp, err := c.tempName(); err == nil && os.Rename(path, temp) == nil {
		return removeAll(temp)
	}
	return nil
}

// removeTree is a variable so that a test can make deleting fail, for any user.
var removeTree = os.RemoveAll

// removeAll also removes the read-only folders that some builds leave.
func removeAll(path string) error {
	if removeTree(path) == nil {
		return nil
	}
	_ = filepath.WalkDir(path, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			_ = os.Chmod(name, 0o700)
		}
		return nil
	})
	return removeTree(path)
}

// tagForBackups writes the file by which tar, restic and others know to skip a folder.
func tagForBackups(store string) {
	path := filepath.Join(store, "CACHEDIR.TAG")
	if _, err := os.Lstat(path); err != nil {
		_ = os.WriteFile(path, []byte("Signature: 8a477f597d28d172789f06886806bc55\n"), 0o666)
	}
}

// privateTempDir returns this user's folder in the temporary folder. Anyone could have made
// one of that name first and filled it, so a folder that is not ours alone is passed over.
func privateTempDir(temp string) string {
	dir := filepath.Join(temp, fmt.Sprintf("depsolve-%d", os.Getuid()))
	_ = os.Mkdir(dir, 0o700)
	if info, err := os.Lstat(dir); err == nil && !isPrivate(info) {
		dir += "-" + rand.Text()
		_ = os.Mkdir(dir, 0o700)
	}
	return dir
}

func (c *Cache) diskFault(err error) error {
	if err == nil {
		return nil
	}
	return fault.Outside("cannot write to the cache: %w", err).
		WithHint("make room in %s, or set DEPSOLVE_CACHE_DIR to another folder", c.dir)
}

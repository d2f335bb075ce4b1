package cache

import (
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// fileState is what one stat says of a stored file.
type fileState struct {
	mode              fs.FileMode // with the bits for setuid, setgid and sticky as the system has them
	size              int64
	modified, changed int64 // mtime and ctime, in nanoseconds
	links             uint64
	foreign           bool // its owner or group is not its tree's
}

// verdict is the outcome of holding a tree against its listing.
type verdict int

const (
	damaged   verdict = iota
	untouched         // no file had to be read
	reread            // some files were read, and are as they were
	retimed           // likewise, but they have new times, which the entries now have too
)

// verify costs one stat a file, and notes which files a project holds. It reads a file whose time has changed,
// since a cache that CI restored has new times and is as good as before. It also reads one that a project holds
// and that has been touched in any way since the tree was last checked, since an edit can put the old time back.
func (t *Tree) verify(lastChecked time.Time, readAll bool) verdict {
	dir, err := openStatDir(t.Dir)
	if err != nil {
		return damaged
	}
	defer dir.close()
	result := untouched
	for i := range t.Entries {
		entry := &t.Entries[i]
		if !entry.Mode.IsRegular() {
			continue // Folders and symlinks are made from the listing.
		}
		now, ok := dir.statFile(entry.Path)
		if !ok || now.size != entry.Size || now.mode != entry.Mode || now.foreign {
			return damaged
		}
		entry.Held = now.links > 1
		newTime, touchedWhileHeld := now.modified != entry.modified, entry.Held && now.changed > lastChecked.UnixNano()
		if !readAll && !newTime && !touchedWhileHeld {
			continue
		}
		if sum, err := SumFile(filepath.Join(t.Dir, entry.Path)); err != nil || sum != entry.Sum {
			return damaged
		}
		if result = max(result, reread); newTime {
			entry.modified, result = now.modified, retimed
		}
	}
	return result
}

// AddSums reads the files of a tree that Scan made, and gives their entries a Sum.
func (t *Tree) AddSums() (err error) {
	for i := range t.Entries {
		if entry := &t.Entries[i]; entry.Size > 0 {
			if entry.Sum, err = SumFile(filepath.Join(t.Dir, entry.Path)); err != nil {
				return err
			}
		}
	}
	return nil
}

var sumBuffers = sync.Pool{New: func() any { return new([64 << 10]byte) }}

// SumFile returns the CRC-32 of a file's content. That shows damage and edits, but not a forgery.
func SumFile(path string) (uint32, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|noPoll, 0)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	buf := sumBuffers.Get().(*[64 << 10]byte)
	defer sumBuffers.Put(buf)
	var sum uint32
	for {
		n, err := file.Read(buf[:])
		sum = crc32.Update(sum, crc32.IEEETable, buf[:n])
		if errors.Is(err, io.EOF) {
			return sum, nil
		} else if err != nil {
			return 0, err
		}
	}
}

package link

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"depsolve/internal/cache"
)

func (l *Linker) transfer(tree *cache.Tree, dest string, mayShare bool) error {
	if err := os.MkdirAll(dest, 0o777); err != nil {
		return diskFault(dest, err)
	}
	ends, err := openPair(tree.Dir, dest)
	if err != nil {
		return diskFault(dest, err)
	}
	defer ends.close()
	for i := range tree.Entries {
		entry := &tree.Entries[i]
		err := l.put(ends, entry, mayShare)
		if errors.Is(err, fs.ErrExist) {
			err = l.putOver(ends, entry, mayShare)
		}
		if err != nil {
			return diskFault(ends.target(entry), err)
		}
	}
	return nil
}

// put fails with fs.ErrExist if the entry's name is taken.
func (l *Linker) put(ends *pair, entry *cache.Entry, mayShare bool) error {
	switch {
	case entry.Mode.IsDir():
		return ends.mkdir(entry)
	case entry.Mode&fs.ModeSymlink != 0:
		return os.Symlink(entry.Target, ends.target(entry))
	}
	if !l.noClone.Load() {
		err := ends.clone(entry)
		if err == nil || errors.Is(err, fs.ErrExist) {
			return err
		}
		l.noClone.Store(true)
	}
	if mayShare && !l.noHardLink.Load() {
		err := ends.hardLink(entry)
		if err == nil || errors.Is(err, fs.ErrExist) {
			return err
		}
		// Too many links is that one file's trouble.
		if !errors.Is(err, syscall.EMLINK) {
			l.noHardLink.Store(true)
		}
	}
	return ends.write(entry, func(dst, src *os.File) error {
		_, err := io.Copy(dst, src)
		return err
	})
}

// putOver tries a few times, since packages that are merged at once may contend for a name.
func (l *Linker) putOver(ends *pair, entry *cache.Entry, mayShare bool) (err error) {
	for range 8 {
		info, statErr := os.Lstat(ends.target(entry))
		if statErr == nil && info.IsDir() {
			if entry.Mode.IsDir() {
				return nil
			}
			return errors.New("a folder is in the way")
		}
		// Unlike os.Remove, this cannot take a folder that has just been made.
		_ = syscall.Unlink(ends.target(entry))
		if err = l.put(ends, entry, mayShare); !errors.Is(err, fs.ErrExist) {
			break
		}
	}
	return err
}

func (p *pair) source(entry *cache.Entry) string { return filepath.Join(p.from, entry.Path) }
func (p *pair) target(entry *cache.Entry) string { return filepath.Join(p.to, entry.Path) }

// write makes a file of its own for an entry, and leaves none if fill fails.
func (p *pair) write(entry *cache.Entry, fill func(dst, src *os.File) error) error {
	// O_NONBLOCK means nothing to a regular file, but spares package os four system calls.
	src, err := os.OpenFile(p.source(entry), os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	defer src.Close()
	path := p.target(entry)
	dst, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL|syscall.O_NONBLOCK, entry.Mode.Perm())
	if err != nil {
		return err
	}
	err = fill(dst, src)
	if closeErr := dst.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		_ = os.Remove(path)
		return err
	}
	// Some mounts refuse to set times, which only builds care about.
	_ = os.Chtimes(path, time.Time{}, entry.ModTime())
	return nil
}

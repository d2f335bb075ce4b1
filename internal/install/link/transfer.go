package link

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"depsolve/internal/archive"
	"depsolve/internal/cache"
)

// purpose says what a transfer's files may have in common with their sources.
type purpose int

const (
	private   purpose = iota // nothing
	exact                    // their modes
	lend                     // the files themselves, if they are the cache's and no other project has them
	duplicate                // the files themselves
)

// pair is the two ends of a transfer.
type pair struct {
	folders
	purpose purpose
	umask   fs.FileMode
}

func (l *Linker) transfer(tree *cache.Tree, dest string, purpose purpose) error {
	if err := os.MkdirAll(dest, 0o777); err != nil {
		return diskFault(dest, err)
	}
	opened, err := openFolders(tree.Dir, dest)
	if err != nil {
		return diskFault(dest, err)
	}
	ends := &pair{opened, purpose, l.umask}
	defer ends.close()
	if purpose == lend && (l.copyOnly || !ends.sameOwnership()) {
		ends.purpose = private
	}
	for i := range tree.Entries {
		entry := &tree.Entries[i]
		err := l.put(ends, entry)
		if errors.Is(err, fs.ErrExist) {
			err = l.putOver(ends, entry)
		}
		if err != nil {
			return diskFault(ends.target(entry), err)
		}
	}
	return nil
}

// put fails with fs.ErrExist if the entry's name is taken.
func (l *Linker) put(ends *pair, entry *cache.Entry) error {
	switch {
	case entry.Mode.IsDir():
		return ends.mkdir(entry)
	case entry.Mode&fs.ModeSymlink != 0:
		return archive.SymlinkOrFile(entry.Target, ends.target(entry))
	}
	if !l.noClone.Load() {
		err := ends.clone(entry)
		if err == nil || errors.Is(err, fs.ErrExist) {
			return err
		}
		l.noClone.Store(true)
	}
	if linked, err := l.tryHardLink(ends, entry); linked || err != nil {
		return err
	}
	if ends.copyQuickly(entry) {
		return nil
	}
	return ends.write(entry, func(dst, src *os.File) error {
		_, err := io.Copy(dst, src)
		return err
	})
}

// tryHardLink links a file where that is allowed and works. If it does neither that nor fail, the name is still free.
func (l *Linker) tryHardLink(ends *pair, entry *cache.Entry) (linked bool, err error) {
	lending := ends.purpose == lend && entry.Cached
	unchecked := ends.purpose == duplicate || lending && l.shareFreely
	available := lending && !entry.Held && countsLinks
	if l.copyOnly || l.noHardLink.Load() || !unchecked && !available {
		return false, nil
	}
	switch err := ends.hardLink(entry); {
	case errors.Is(err, fs.ErrExist):
		return false, err
	case errors.Is(err, syscall.EMLINK):
		return false, nil // Too many links is that one file's trouble.
	case err != nil:
		l.noHardLink.Store(true)
		return false, nil
	}
	// Another project may have taken the file since the lookup. If two take it at once, at least one sees the other.
	if unchecked || ends.links(entry) == 2 {
		return true, nil
	}
	return false, os.Remove(ends.target(entry))
}

// putOver tries a few times, since packages that are merged at once may contend for a name.
func (l *Linker) putOver(ends *pair, entry *cache.Entry) (err error) {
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
		if err = l.put(ends, entry); !errors.Is(err, fs.ErrExist) {
			break
		}
	}
	return err
}

func (f *folders) source(entry *cache.Entry) string { return filepath.Join(f.from, entry.Path) }
func (f *folders) target(entry *cache.Entry) string { return filepath.Join(f.to, entry.Path) }

// mode returns the permissions for a copy. A cached file that has some which the umask takes away was given
// them on purpose, by a build.
func (p *pair) mode(entry *cache.Entry) fs.FileMode {
	if entry.Cached || p.purpose == exact || p.purpose == duplicate {
		return entry.Mode.Perm()
	}
	return entry.Mode.Perm() &^ p.umask
}

// write makes a file of its own for an entry, and leaves none if fill fails.
func (p *pair) write(entry *cache.Entry, fill func(dst, src *os.File) error) error {
	// O_NONBLOCK means nothing to a regular file, but spares package os four system calls.
	src, err := os.OpenFile(p.source(entry), os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	defer src.Close()
	path, mode := p.target(entry), p.mode(entry)
	dst, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL|syscall.O_NONBLOCK, mode)
	if err != nil {
		return err
	}
	if mode&p.umask != 0 {
		_ = dst.Chmod(mode) // Some mounts have no modes.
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

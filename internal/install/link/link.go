// Package link puts cached trees into projects, so that nothing done to one project's files reaches another's.
//
// A file is a reflink where the file system has those. Otherwise the cache lends its own file, as a hard link, to one
// project at a time, and only if a new file would have had the same owner. Every other project gets a copy. What the
// holder does to a lent file does reach the cache, which notices that before it uses the tree again.
package link

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/textfile"
)

// Linker places trees under one destination, and remembers which methods fail there.
// It is safe for concurrent use.
type Linker struct {
	copyOnly, shareFreely bool
	umask                 fs.FileMode
	noClone, noHardLink   atomic.Bool
	swept                 sync.Map // folder to *sync.Once
}

// New returns a Linker for a run with these variables. DEPSOLVE_LINK=copy rules out hard links,
// and DEPSOLVE_LINK=hardlink lets any number of projects hold one file.
func New(vars proc.Environ) *Linker {
	setting := vars.Get("DEPSOLVE_LINK")
	return &Linker{copyOnly: setting == "copy", shareFreely: setting == "hardlink", umask: proc.Umask()}
}

// Place makes dest a folder that holds the tree, in place of whatever was there. A kill leaves dest
// whole or absent. Its files may be hard links into the cache: replace them, never write to them.
func (l *Linker) Place(tree *cache.Tree, dest string) error {
	return l.Replace(dest, func(dir string) error { return l.Merge(tree, dir) })
}

// Replace calls fill on an empty folder beside dest, then renames that to dest, in place of whatever was there.
func (l *Linker) Replace(dest string, fill func(dir string) error) error {
	parent := filepath.Dir(dest)
	if err := l.prepare(parent); err != nil {
		return diskFault(dest, err)
	}
	temp := textfile.TempName(parent)
	if err := os.Mkdir(temp, 0o777); err != nil {
		return diskFault(dest, err)
	}
	err := fill(temp)
	if err == nil && os.Rename(temp, dest) != nil {
		if err = Remove(dest); err == nil {
			err = diskFault(dest, os.Rename(temp, dest))
		}
	}
	if err != nil {
		_ = os.RemoveAll(temp)
	}
	return err
}

// Merge adds the tree's files to dest, which it makes if need be. A file or symlink that is in the
// way is replaced, never followed or written to. The files may be hard links into the cache.
func (l *Linker) Merge(tree *cache.Tree, dest string) error { return l.transfer(tree, dest, lend) }

// Copy is Merge with files that are private to dest, for a build or a script to change. They keep their times.
func (l *Linker) Copy(tree *cache.Tree, dest string) error { return l.transfer(tree, dest, private) }

// CopyExact is Copy for a build's output, whose modes stay as they are whatever the umask.
func (l *Linker) CopyExact(tree *cache.Tree, dest string) error { return l.transfer(tree, dest, exact) }

// Duplicate is Place for a tree that is in the same project as dest, so that the two may share their files.
func (l *Linker) Duplicate(tree *cache.Tree, dest string) error {
	return l.Replace(dest, func(dir string) error { return l.transfer(tree, dir, duplicate) })
}

// Remove deletes a file or folder so that a kill leaves it whole or absent. It need not exist.
func Remove(path string) error {
	aside := textfile.TempName(filepath.Dir(path))
	if err := os.Rename(path, aside); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		// Overlay file systems refuse to rename a folder of a lower layer.
		aside = path
	}
	if err := os.RemoveAll(aside); err != nil {
		return fault.Outside("cannot remove %s: %w", path, err)
	}
	return nil
}

// prepare makes a folder and, once a run, clears it of what killed runs left.
func (l *Linker) prepare(dir string) error {
	once, _ := l.swept.LoadOrStore(dir, new(sync.Once))
	once.(*sync.Once).Do(func() { textfile.SweepTemps(dir) })
	return os.MkdirAll(dir, 0o777)
}

func diskFault(dest string, err error) error {
	if err == nil {
		return nil
	}
	return fault.Outside("cannot write %s: %w", dest, err)
}

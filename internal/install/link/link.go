// Package link puts cached trees into projects: by reflink, else by hard link, else by copy.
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
	copyOnly            bool
	noClone, noHardLink atomic.Bool
	swept               sync.Map // folder to *sync.Once
}

// New returns a Linker for a run with these variables. DEPSOLVE_LINK=copy rules out hard links.
func New(vars proc.Environ) *Linker {
	return &Linker{copyOnly: vars.Get("DEPSOLVE_LINK") == "copy"}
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
func (l *Linker) Merge(tree *cache.Tree, dest string) error {
	return l.transfer(tree, dest, !l.copyOnly)
}

// Copy is Merge with files that are private to dest, for a build or a script to change. They keep their times.
func (l *Linker) Copy(tree *cache.Tree, dest string) error { return l.transfer(tree, dest, false) }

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

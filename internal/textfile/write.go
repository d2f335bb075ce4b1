package textfile

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
)

const (
	tempPrefix  = ".depsolve-tmp-"
	maxSymlinks = 40
)

var tempCount atomic.Int64

// WriteFile replaces the file at path, or the file that a symlink there names, so that a crash
// leaves the old content or the new. An existing file keeps its mode. The folder must exist.
// A file that may be written but not replaced is overwritten, which a crash can leave half done.
func WriteFile(path string, data []byte) error {
	var batch Batch
	if err := batch.Stage(path, data); err != nil {
		return err
	}
	return batch.Commit()
}

// Batch replaces several files only once all have been written, so that a full disk changes none.
// The zero value is empty. It is not safe for concurrent use.
type Batch struct {
	staged []stagedFile
}

// stagedFile has no temp if its folder cannot be written.
type stagedFile struct {
	temp, target string
	data         []byte
}

// Stage writes and syncs the future content of path. If it fails, the whole batch is discarded.
func (b *Batch) Stage(path string, data []byte) error {
	target := followLinks(path)
	dir := filepath.Dir(target)
	SweepTemps(dir)
	file := stagedFile{TempName(dir), target, data}
	// A file that is mounted read-only must fail now. Its rename would fail only after others had been replaced.
	inPlaceErr := checkWritable(target)
	if errors.Is(inPlaceErr, syscall.EROFS) {
		b.Discard()
		return writeFault(path, inPlaceErr)
	}
	if err := writeSynced(file.temp, target, data); err != nil {
		_ = os.Remove(file.temp)
		if !IsRefusal(err) || inPlaceErr != nil {
			b.Discard()
			return writeFault(path, err)
		}
		file.temp = ""
	}
	b.staged = append(b.staged, file)
	return nil
}

// IsRefusal reports whether a write failed because it is not allowed there, and not because the disk is full or broken.
func IsRefusal(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS)
}

func checkWritable(path string) error {
	if !IsFile(path) {
		return fs.ErrNotExist
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return file.Close()
}

// Commit puts the staged files in place, in the order they were staged.
func (b *Batch) Commit() error {
	defer b.Discard()
	dirs := map[string]bool{}
	for ; len(b.staged) > 0; b.staged = b.staged[1:] {
		file := b.staged[0]
		if err := file.commit(); err != nil {
			return writeFault(file.target, err)
		}
		dirs[filepath.Dir(file.target)] = true
	}
	for dir := range dirs {
		// Not every system can sync a folder; the files are whole either way.
		if folder, err := os.Open(dir); err == nil {
			_ = folder.Sync()
			_ = folder.Close()
		}
	}
	return nil
}

// commit renames the file into place. One that is mounted on its own, or that lies in someone
// else's folder, cannot be replaced, and is overwritten as the native tools would do it.
func (f stagedFile) commit() error {
	if f.temp != "" {
		err := os.Rename(f.temp, f.target)
		if !errors.Is(err, syscall.EBUSY) && !IsRefusal(err) {
			return err
		}
		_ = os.Remove(f.temp)
	}
	old, err := os.ReadFile(f.target)
	if err != nil {
		return err
	}
	if err = overwrite(f.target, f.data); err != nil {
		_ = overwrite(f.target, old)
	}
	return err
}

// overwrite cuts the file only after writing, so that it is never empty
// and a full disk still has room for the old text.
func overwrite(path string, data []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err == nil {
		err = cmp.Or(file.Truncate(int64(len(data))), file.Sync())
	}
	return cmp.Or(err, file.Close())
}

// Discard removes what was staged and not committed. It may be deferred.
func (b *Batch) Discard() {
	for _, file := range b.staged {
		_ = os.Remove(file.temp)
	}
	b.staged = nil
}

// TempName returns an unused path in dir, for a file or folder that is about to be renamed.
// If this process is killed first, SweepTemps removes it.
func TempName(dir string) string {
	return filepath.Join(dir, runPrefix()+strconv.FormatInt(tempCount.Add(1), 10))
}

// runPrefix has more than the process id, which in a container is the same for every run.
var runPrefix = sync.OnceValue(func() string { return ownPrefix() + rand.Text()[:8] + "-" })

func ownPrefix() string { return tempPrefix + strconv.Itoa(os.Getpid()) + "-" }

// SweepTemps removes from dir whatever got its name from TempName in a process that has ended.
func SweepTemps(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		rest, ok := strings.CutPrefix(entry.Name(), tempPrefix)
		if !ok || strings.HasPrefix(entry.Name(), runPrefix()) {
			continue
		}
		owner, _, _ := strings.Cut(rest, "-")
		if pid, err := strconv.Atoi(owner); err == nil && (pid == os.Getpid() || !proc.Alive(pid)) {
			_ = os.RemoveAll(filepath.Join(dir, entry.Name()))
		}
	}
}

// followLinks differs from filepath.EvalSymlinks in that the last file need not exist.
func followLinks(path string) string {
	for range maxSymlinks {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			dir, err := filepath.EvalSymlinks(filepath.Dir(path))
			if err != nil {
				break
			}
			target = filepath.Join(dir, target)
		}
		path = target
	}
	return path
}

func writeSynced(temp, target string, data []byte) error {
	old, statErr := os.Stat(target)
	mode := fs.FileMode(0o666)
	if statErr == nil {
		if !old.Mode().IsRegular() {
			return errors.New("it is not a regular file")
		}
		mode = old.Mode().Perm()
	}
	file, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if statErr == nil {
		// This undoes the umask. Some file systems have no modes and refuse.
		_ = file.Chmod(mode)
		keepOwner(file, old)
	}
	_, err = file.Write(data)
	if err == nil {
		err = file.Sync()
	}
	return cmp.Or(err, file.Close())
}

// writeFault names the user's file, not the temporary one.
func writeFault(path string, err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return fault.Outside("cannot be written: %w", err).At(path, 0)
}

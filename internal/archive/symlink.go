package archive

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// errNoPrivilege is what Windows says to a symlink outside Developer Mode.
const errNoPrivilege = syscall.Errno(1314)

// SymlinkOrFile makes a symlink. Where the system or the file system allows none, it does as git does,
// and writes a plain file that holds the target.
func SymlinkOrFile(target, path string) error {
	err := symlink(target, path)
	if !allowsNoSymlinks(err) {
		return err
	}
	file, err := create(path, false)
	if err != nil {
		return err
	}
	_, err = file.WriteString(filepath.ToSlash(target))
	return errors.Join(err, file.Close())
}

// symlink is replaced in a test.
var symlink = os.Symlink

func allowsNoSymlinks(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, errors.ErrUnsupported) ||
		runtime.GOOS == "windows" && errors.Is(err, errNoPrivilege)
}

// makeLink makes one of the Writer's symlinks. Where there can be none, RubyGems and Archive::Tar copy the target.
func (w *Writer) makeLink(name, target string) error {
	path, target := w.path(name), filepath.FromSlash(target)
	if w.opts.Checkout {
		return diskFault(SymlinkOrFile(target, path))
	}
	err := symlink(target, path)
	if !allowsNoSymlinks(err) {
		return diskFault(err)
	}
	source := filepath.Join(filepath.Dir(path), target)
	info, err := os.Stat(source)
	if err != nil || !info.Mode().IsRegular() {
		return diskFault(SymlinkOrFile(target, path))
	}
	file, err := os.Open(source)
	if err != nil {
		return diskFault(err)
	}
	defer file.Close()
	return w.writeFile(name, Entry{Mode: info.Mode(), ModTime: info.ModTime()}, file)
}

package archive

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"

	"depsolve/internal/fault"
)

// Writer puts entries into a folder under the package's rules. It is not safe for concurrent use.
type Writer struct {
	dir     string
	opts    Options
	used    budget
	types   map[string]Type
	links   map[string]string
	dropped []string
}

var copyBuffers = sync.Pool{New: func() any { return new([64 << 10]byte) }}

// NewWriter returns a Writer for dir, which must be empty or absent. The folder is whole only after Close.
func NewWriter(dir string, opts Options) *Writer {
	return &Writer{dir: dir, opts: opts, used: newBudget(opts), types: map[string]Type{}, links: map[string]string{}}
}

// Add writes one entry, and the folders above it. Only a file needs content; its Size may be left zero.
func (w *Writer) Add(entry Entry, content io.Reader) error {
	name, err := cleanName(entry.Name, w.opts.Checkout)
	if err != nil {
		return err
	}
	if entry.Type == TypeDir {
		return w.mkdir(name)
	}
	if err := w.mkdir(path.Dir(name)); err != nil {
		return err
	}
	if err := w.used.take(1, 0); err != nil {
		return err
	}
	old, exists := w.types[name]
	switch {
	case exists && old == TypeDir:
		return refuse(name, "is both a folder and a file")
	case exists && (old == TypeSymlink) != (entry.Type == TypeSymlink):
		return refuse(name, "is both a symlink and a file")
	case entry.Type == TypeSymlink:
		w.types[name], w.links[name] = TypeSymlink, entry.Target
		return nil
	case entry.Type == TypeHardLink:
		return w.copyEarlier(name, entry)
	}
	return w.writeFile(name, entry, content)
}

// Close strips the top folder, if asked to, and makes the symlinks.
func (w *Writer) Close() error {
	if err := w.mkdir("."); err != nil {
		return err
	}
	prefix := ""
	if top, ok := w.topFolder(); ok {
		if err := w.hoist(top); err != nil {
			return diskFault(err)
		}
		prefix = top + "/"
	}
	for _, full := range slices.Sorted(maps.Keys(w.links)) {
		name, kept := strings.CutPrefix(full, prefix)
		target, safe := safeTarget(name, w.links[full])
		switch {
		case !kept:
		case safe:
			if err := w.makeLink(name, target); err != nil {
				return err
			}
		case w.opts.Checkout:
			w.dropped = append(w.dropped, name)
		default:
			return refuseLink(name, w.links[full])
		}
	}
	return nil
}

// Dropped returns the symlinks that Close left out of a checkout.
func (w *Writer) Dropped() []string { return w.dropped }

func (w *Writer) path(name string) string { return filepath.Join(w.dir, filepath.FromSlash(name)) }

func (w *Writer) mkdir(name string) error {
	switch old, exists := w.types[name]; {
	case exists && old == TypeDir:
		return nil
	case exists && old == TypeSymlink:
		return refuse(name, "is a symlink that other entries would be written through, perhaps outside their folder")
	case exists:
		return refuse(name, "is both a file and a folder")
	case name == ".":
		w.types[name] = TypeDir
		return diskFault(os.MkdirAll(w.dir, 0o777))
	}
	if err := w.mkdir(path.Dir(name)); err != nil {
		return err
	}
	if err := w.used.take(1, 0); err != nil {
		return err
	}
	w.types[name] = TypeDir
	err := os.Mkdir(w.path(name), 0o777)
	if errors.Is(err, fs.ErrExist) {
		// The file system ignores case, and has this folder under another spelling.
		if info, statErr := os.Lstat(w.path(name)); statErr == nil && info.IsDir() {
			return nil
		}
	}
	return diskFault(err)
}

func (w *Writer) writeFile(name string, entry Entry, content io.Reader) error {
	if err := w.used.take(0, entry.Size); err != nil {
		return err
	}
	w.used.size -= max(entry.Size, 0) // what counts is what is really read
	file, err := create(w.path(name), entry.Mode&0o111 != 0)
	if err != nil {
		return diskFault(err)
	}
	w.types[name] = TypeFile
	buf := copyBuffers.Get().(*[64 << 10]byte)
	defer copyBuffers.Put(buf)
	// The wrapper hides the file's ReadFrom, which would allocate a buffer for each entry.
	size, err := io.CopyBuffer(struct{ io.Writer }{file}, io.LimitReader(content, w.used.maxSize-w.used.size+1), buf[:])
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err == nil && w.opts.KeepTimes {
		err = os.Chtimes(w.path(name), entry.ModTime, entry.ModTime)
	}
	if err != nil {
		return diskFault(err)
	}
	return w.used.take(0, size)
}

func create(path string, executable bool) (*os.File, error) {
	// O_NONBLOCK means nothing to a regular file, but spares package os four system calls.
	const flags = os.O_WRONLY | os.O_CREATE | os.O_EXCL | syscall.O_NONBLOCK
	mode := fs.FileMode(0o666)
	if executable {
		mode = 0o777
	}
	file, err := os.OpenFile(path, flags, mode)
	if errors.Is(err, fs.ErrExist) && syscall.Unlink(path) == nil {
		return os.OpenFile(path, flags, mode)
	}
	return file, err
}

func (w *Writer) copyEarlier(name string, entry Entry) error {
	source, err := cleanName(entry.Target, false)
	if kind, exists := w.types[source]; err != nil || !exists || kind != TypeFile {
		return refuse(name, "is a hard link to %.200q, outside the archive's files", entry.Target)
	}
	if source == name {
		return nil
	}
	file, err := os.Open(w.path(source))
	if err != nil {
		return diskFault(err)
	}
	defer file.Close()
	return w.writeFile(name, entry, file)
}

// topFolder overlooks the files that macOS adds beside it.
func (w *Writer) topFolder() (top string, ok bool) {
	if !w.opts.StripTop {
		return "", false
	}
	for name, kind := range w.types {
		if name == "." || strings.Contains(name, "/") || isMacJunk(name) {
			continue
		}
		if ok || kind != TypeDir {
			return "", false
		}
		top, ok = name, true
	}
	return top, ok
}

func isMacJunk(name string) bool {
	return name == "__MACOSX" || name == ".DS_Store" || strings.HasPrefix(name, "._")
}

func (w *Writer) hoist(top string) error {
	for name := range w.types {
		if isMacJunk(name) && !strings.Contains(name, "/") {
			if err := os.RemoveAll(w.path(name)); err != nil {
				return err
			}
		}
	}
	// The top folder may hold an entry of its own name.
	aside := w.path(rand.Text())
	if err := os.Rename(w.path(top), aside); err != nil {
		return err
	}
	children, err := os.ReadDir(aside)
	if err != nil {
		return err
	}
	for _, child := range children {
		if err := os.Rename(filepath.Join(aside, child.Name()), w.path(child.Name())); err != nil {
			return err
		}
	}
	return os.Remove(aside)
}

func diskFault(err error) error {
	var worded *fault.Error
	if err == nil || errors.As(err, &worded) {
		return err
	}
	return fault.Outside("cannot unpack: %w", err)
}

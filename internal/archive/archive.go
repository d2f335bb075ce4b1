// Package archive is the one extractor: tar, tar.gz, tar.bz2 and zip, and entries that a caller feeds to a Writer.
//
// Its rules:
//
//   - A name is relative, has no ".." element and no NUL, and is a local name on this system.
//   - On Windows, a name has no element that is a device, such as aux, and no character that is forbidden there.
//   - A name is at most MaxPathLength bytes long and MaxDepth folders deep.
//   - Symlinks are made last, so nothing is written through one, even where the file system ignores case.
//   - A symlink's target is relative and stays inside the folder. No entry lies beneath a symlink.
//   - Where no symlink can be made, a checkout gets a file that holds the target's name, and an archive a copy.
//   - A hard link names an earlier regular file of the archive, and becomes a copy of it.
//   - Of two files with one name, the later wins. A file and a folder may not share a name.
//   - Devices and pipes are left out. Of a file's mode only the executable bit is kept.
//   - There are at most MaxEntries entries and MaxSize bytes, by the headers and by what is read.
//   - Memory use does not grow with the size of the files.
//
// Errors are outside faults. After one, the folder may hold part of the archive.
package archive

import (
	"context"
	"io"
	"io/fs"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"depsolve/internal/fault"
)

// The limits on an archive.
const (
	MaxSize       = 2 << 30
	MaxEntries    = 250_000
	MaxPathLength = 1024
	MaxDepth      = 100
	// MaxMember is the most that ReadMember holds in memory.
	MaxMember = 32 << 20

	maxNameLength = 200
)

// Options change how entries are written.
type Options struct {
	// StripTop moves the content of the archive's only top folder up. An archive with no such folder stays as it is.
	StripTop bool
	// KeepTimes gives files the modification times of their entries, as make may need.
	KeepTimes bool
	// Checkout is for a repository's files: a symlink that leads outside is left out, not
	// refused (see Writer.Dropped), and an entry named .git is refused, as git refuses it.
	Checkout bool
	// OldDialects also takes the tars that only Perl's Archive::Tar and GNU tar still read.
	OldDialects bool
	// MaxSize and MaxEntries replace the package's limits when they are not zero.
	MaxSize    int64
	MaxEntries int
}

// Type is the kind of an Entry.
type Type int

// The kinds of entry.
const (
	TypeFile Type = iota
	TypeDir
	TypeSymlink
	TypeHardLink
)

// Entry is one member of an archive.
type Entry struct {
	Name    string // with forward slashes and no leading "./"; not yet checked
	Type    Type
	Mode    fs.FileMode
	Size    int64
	Target  string // of a link
	ModTime time.Time
}

// Extract unpacks a stream of tar, tar.gz or tar.bz2 into dir, which must be empty or absent.
func Extract(ctx context.Context, r io.Reader, dir string, opts Options) error {
	w := NewWriter(dir, opts)
	if err := walk(ctx, r, opts, w.Add); err != nil {
		return err
	}
	return w.Close()
}

// ExtractFile is Extract for a file, which may also be a zip. The content decides, not the name.
func ExtractFile(ctx context.Context, path, dir string, opts Options) error {
	w := NewWriter(dir, opts)
	if err := walkFile(ctx, path, opts, w.Add); err != nil {
		return err
	}
	return w.Close()
}

// ReadMember returns the first regular file in an archive whose name match accepts, and whether there is one.
func ReadMember(ctx context.Context, path string, match func(name string) bool) (data []byte, found bool, err error) {
	err = WalkFile(ctx, path, func(entry Entry, content io.Reader) (err error) {
		if entry.Type != TypeFile || !match(entry.Name) {
			return nil
		}
		if data, err = ReadAll(content, MaxMember); err != nil {
			return fault.Outside("%q: %w", entry.Name, err)
		}
		found = true
		return fs.SkipAll
	})
	return data, found, err
}

// SafeName checks that a package's name, its version or an executable's name, as what calls it,
// is one harmless element of a path on every system, and cannot be taken for an option.
func SafeName(what, name string) error {
	unsafe := func(r rune) bool { return unicode.IsControl(r) || strings.ContainsRune(`/\:`, r) }
	misleading := strings.Trim(name, ". ") == "" || strings.HasPrefix(name, "-")
	wellFormed := len(name) <= maxNameLength && utf8.ValidString(name) && !strings.ContainsFunc(name, unsafe)
	if misleading || !wellFormed || !isLocal(name) {
		return fault.Outside("the %s %.200q cannot be used as a file name", what, name)
	}
	return nil
}

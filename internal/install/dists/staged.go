package dists

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"strings"

	"depsolve/internal/cache"
)

// inspect tidies what a build installed, and finds what the result depends on.
func (b *build) inspect(out *outcome) error {
	// A distribution such as a Task may install nothing.
	if err := errors.Join(os.MkdirAll(b.staged, 0o777), os.RemoveAll(filepath.Join(b.staged, "man"))); err != nil {
		return err
	}
	tree, err := cache.Scan(b.staged)
	if err != nil {
		return err
	}
	compiled := false
	for _, entry := range tree.Entries {
		file := filepath.Join(b.staged, entry.Path)
		switch base := path.Base(entry.Path); {
		case entry.Mode.IsDir():
		case base == ".packlist":
			out.Packlist, err = entry.Path, os.Remove(file)
		case base == "perllocal.pod" || strings.HasPrefix(entry.Path, b.local.meta):
			err = os.Remove(file)
		case entry.Mode&fs.ModeSymlink != 0:
			if filepath.IsAbs(entry.Target) {
				out.conditions = append(out.conditions, onLocation)
			}
		default:
			compiled = compiled || path.Ext(base) == "."+b.perl.Config("dlext")
			// ExtUtils::Install leaves files read-only. Any other is a registry, such as XML::SAX's list of parsers.
			if entry.Mode&0o200 != 0 {
				out.Private = append(out.Private, entry.Path)
			}
			err = b.relocate(file, entry.Mode, out)
		}
		if err != nil {
			return err
		}
	}
	// Compiled code may have been built against the headers and libraries of its dependencies.
	for _, d := range b.pkg.Dependencies {
		if compiled && d.Name != "" && d.Phase != "configure" {
			out.conditions = append(out.conditions, onModule+d.Module)
		}
	}
	return nil
}

// relocate ties the image to this local/ if a file names it. Where the build had to be
// told a stand-in for local/, text that names the stand-in is corrected.
func (b *build) relocate(file string, mode fs.FileMode, out *outcome) error {
	named, err := fileContains(file, b.Local)
	if b.Site != nil && !named && err == nil {
		named, err = fileContains(file, b.Site.Arch)
	}
	if err == nil && b.base != b.Local {
		var stale bool
		if stale, err = fileContains(file, b.base); stale {
			named, err = true, replaceIn(file, mode, b.base, b.Local)
		}
	}
	if named {
		out.conditions = append(out.conditions, onLocation)
	}
	if runtime.GOOS == "windows" {
		return errors.Join(err, os.Chmod(file, installedMode(false)))
	}
	return err
}

func fileContains(name, text string) (bool, error) {
	file, err := os.Open(name)
	if err != nil {
		return false, err
	}
	defer file.Close()
	buffer, kept := make([]byte, 64<<10+len(text)), 0
	for {
		n, err := file.Read(buffer[kept:])
		seen := buffer[:kept+n]
		switch {
		case bytes.Contains(seen, []byte(text)):
			return true, nil
		case errors.Is(err, io.EOF):
			return false, nil
		case err != nil:
			return false, err
		}
		kept = copy(buffer, seen[max(0, len(seen)-len(text)):])
	}
}

func replaceIn(name string, mode fs.FileMode, from, to string) error {
	data, err := os.ReadFile(name)
	if err != nil {
		return err
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return errors.New(filepath.Base(name) + " needs to know where local/ is, and make cannot handle that path; " +
			"move the project to a path without spaces or special characters")
	}
	return errors.Join(os.Remove(name), os.WriteFile(name, bytes.ReplaceAll(data, []byte(from), []byte(to)), mode))
}

// moveStaged makes dir, which is empty, hold the staged files.
func (b *build) moveStaged(dir string) error {
	if err := os.Remove(dir); err != nil {
		return err
	}
	if os.Rename(b.staged, dir) == nil {
		return nil
	}
	tree, err := cache.Scan(b.staged)
	if err != nil {
		return err
	}
	return b.local.linker.CopyExact(tree, dir)
}

package gems

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"depsolve/internal/fault"
	"depsolve/internal/textfile"
)

// replaceFile makes path whole or not at all, and never writes through a link that is there.
// It does not sync: these files can be made again, and a sync costs more than a whole gem.
func replaceFile(path string, mode fs.FileMode, fill func(*os.File) error) error {
	temp := textfile.TempName(filepath.Dir(path))
	create := func() (*os.File, error) { return os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode) }
	file, err := create()
	if errors.Is(err, fs.ErrNotExist) {
		if err = os.MkdirAll(filepath.Dir(path), 0o777); err == nil {
			file, err = create()
		}
	}
	if err == nil {
		if err = errors.Join(fill(file), file.Close()); err == nil {
			err = os.Rename(temp, path)
		}
	}
	if err != nil {
		_ = os.Remove(temp)
		return fault.Outside("cannot write %s: %w", path, err)
	}
	return nil
}

func writeFile(path, text string, mode fs.FileMode) error {
	return replaceFile(path, mode, func(file *os.File) error {
		_, err := file.WriteString(text)
		return err
	})
}

func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	return replaceFile(to, 0o666, func(file *os.File) error {
		_, err := io.Copy(file, source)
		return err
	})
}

// removeFile removes a file that need not exist.
func removeFile(path string) error {
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// within reports whether path is dir or lies inside it, by their spelling.
func within(dir, path string) bool {
	relative, err := filepath.Rel(dir, path)
	return err == nil && filepath.IsLocal(relative)
}

package link

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"depsolve/internal/textfile"
)

// ReplaceFile makes path whole or not at all, and never writes through a link that is there.
// It does not sync: these files can be made again, and a sync costs more than a whole package.
func ReplaceFile(path string, mode fs.FileMode, fill func(*os.File) error) error {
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
		return diskFault(path, err)
	}
	return nil
}

// WriteFile is ReplaceFile with a text.
func WriteFile(path, text string, mode fs.FileMode) error {
	return ReplaceFile(path, mode, func(file *os.File) error {
		_, err := file.WriteString(text)
		return err
	})
}

// CopyFile is ReplaceFile with the content of another file.
func CopyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	return ReplaceFile(to, 0o666, func(file *os.File) error {
		_, err := io.Copy(file, source)
		return err
	})
}

package dists

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// noPoll means nothing to a regular file, but spares package os four system calls on each.
const noPoll = syscall.O_NONBLOCK

// readFile may return memory of buf, which spares a scan of many small files an allocation for each.
func readFile(buf *bytes.Buffer, name string) ([]byte, error) {
	file, err := os.OpenFile(name, os.O_RDONLY|noPoll, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	buf.Reset()
	_, err = buf.ReadFrom(file)
	return buf.Bytes(), err
}

// createFile makes a file, and its folder if that is missing.
func createFile(name string, content io.Reader, mode fs.FileMode) error {
	const flags = os.O_WRONLY | os.O_CREATE | os.O_EXCL | noPoll
	file, err := os.OpenFile(name, flags, mode)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrExist) {
		// A file in the way may be read-only, or a link into the cache.
		if errors.Is(err, fs.ErrExist) {
			err = os.Remove(name)
		} else {
			err = os.MkdirAll(filepath.Dir(name), 0o777)
		}
		if err == nil {
			file, err = os.OpenFile(name, flags, mode)
		}
	}
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Close())
}

func writeFile(name string, data []byte, mode fs.FileMode) error {
	return createFile(name, bytes.NewReader(data), mode)
}

func copyFile(from, to string, mode fs.FileMode) error {
	src, err := os.OpenFile(from, os.O_RDONLY|noPoll, 0)
	if err != nil {
		return err
	}
	defer src.Close()
	return createFile(to, src, mode)
}

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

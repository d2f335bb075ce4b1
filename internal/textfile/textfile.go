// Package textfile reads manifests, locks and settings as people save them, and replaces them atomically.
//
// Callers see UTF-8 with LF line ends, whatever the file holds. The Style that comes with the
// text turns it back: an unchanged text gives the same bytes, and so does each unchanged line.
package textfile

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"

	"depsolve/internal/fault"
)

// MaxSize is the size of the largest file that Read accepts.
const MaxSize = 32 << 20

// Read returns a file's text and style. Errors are input faults that name the file;
// for a missing file errors.Is(err, fs.ErrNotExist) holds.
func Read(path string) ([]byte, Style, error) {
	raw, err := readLimited(path)
	if err != nil {
		var pathErr *fs.PathError
		if errors.As(err, &pathErr) {
			err = pathErr.Err
		}
		return nil, Style{}, fault.Input("cannot be read: %w", err).At(path, 0)
	}
	text, style, err := Decode(raw)
	var refusal *fault.Error
	if errors.As(err, &refusal) {
		return nil, Style{}, refusal.At(path, 0)
	}
	return text, style, err
}

// readLimited reads at most one byte more than MaxSize.
func readLimited(path string) ([]byte, error) {
	// Looking first keeps a named pipe from blocking the open.
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errors.New("it is a folder")
	case info.Mode()&fs.ModeNamedPipe != 0:
		return nil, errors.New("it is a named pipe")
	}
	file, err := openUnpolled(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	buf := bytes.NewBuffer(make([]byte, 0, min(info.Size(), MaxSize)+bytes.MinRead+1))
	_, err = buf.ReadFrom(io.LimitReader(file, MaxSize+1))
	return buf.Bytes(), err
}

package pipeline

import (
	"bytes"
	"errors"
	"io/fs"
	"path/filepath"

	"depsolve/internal/lockfile"
	"depsolve/internal/textfile"
)

// lockText is a lockfile as it was found.
type lockText struct {
	path   string
	exists bool
	text   []byte
	style  textfile.Style
	merge  *lockfile.Sides // set when it has conflict markers
}

// readLockText reads the file at path, which may be empty or name no file.
func readLockText(path string) (l lockText, err error) {
	l.path = path
	if path == "" {
		return l, nil
	}
	l.text, l.style, err = textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return l, nil
	} else if err != nil {
		return l, err
	}
	l.exists = true
	l.merge, err = lockfile.SplitConflict(path, l.text)
	return l, err
}

func (l *lockText) name() string { return filepath.Base(l.path) }

// ours is the text, or our side of it after a merge that failed.
func (l *lockText) ours() []byte {
	if l.merge != nil {
		return l.merge.Ours
	}
	return l.text
}

func (l *lockText) holds(text []byte) bool { return l.exists && bytes.Equal(l.text, text) }

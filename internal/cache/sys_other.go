//go:build !unix

package cache

import (
	"io/fs"
	"os"
	"path/filepath"
)

const noPoll = 0

type statDir string

func openStatDir(path string) (statDir, error) {
	_, err := os.Stat(path)
	return statDir(path), err
}

func (statDir) close() {}

func (d statDir) statFile(path string) (fileState, bool) {
	info, err := os.Lstat(filepath.Join(string(d), path))
	if err != nil {
		return fileState{}, false
	}
	state := fileState{mode: info.Mode().Perm(), size: info.Size(), modified: info.ModTime().UnixNano()}
	return state, info.Mode().IsRegular()
}

// isPrivate has no owner to check: on Windows each user has a temporary folder.
func isPrivate(info fs.FileInfo) bool { return info.IsDir() }

func canWrite(string) bool { return true }

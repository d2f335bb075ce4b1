//go:build unix

package dists

import (
	"errors"

	"golang.org/x/sys/unix"
)

// allExist reports whether a folder has all of these files. A run with nothing to do asks about every installed
// file, so the path to the folder is followed only once.
func allExist(dir string, names []string) bool {
	const worthOpening = 4
	fd, prefix := unix.AT_FDCWD, dir+"/"
	if len(names) >= worthOpening {
		if opened, err := unix.Open(dir, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0); err == nil {
			defer unix.Close(opened)
			fd, prefix = opened, ""
		}
	}
	var stat unix.Stat_t
	for _, name := range names {
		var err error = unix.EINTR
		for errors.Is(err, unix.EINTR) {
			err = unix.Fstatat(fd, prefix+name, &stat, unix.AT_SYMLINK_NOFOLLOW)
		}
		if err != nil {
			return false
		}
	}
	return true
}

//go:build linux || darwin

package link

import (
	"os"
	"runtime"

	"golang.org/x/sys/unix"

	"depsolve/internal/cache"
)

// countsLinks says that it can be told whether another project holds a file.
const countsLinks = true

// folders are held open, so that the kernel does not walk their paths for each file.
type folders struct {
	from, to     string
	fromFD, toFD int
}

func openFolders(from, to string) (folders, error) {
	const flags = unix.O_RDONLY | unix.O_DIRECTORY | unix.O_CLOEXEC
	fromFD, err := unix.Open(from, flags, 0)
	if err != nil {
		return folders{}, &os.PathError{Op: "open", Path: from, Err: err}
	}
	toFD, err := unix.Open(to, flags, 0)
	if err != nil {
		_ = unix.Close(fromFD)
		return folders{}, err
	}
	return folders{from, to, fromFD, toFD}, nil
}

func (f *folders) close() {
	_ = unix.Close(f.fromFD)
	_ = unix.Close(f.toFD)
}

// sameOwnership reports whether a new file at the destination would get the owner, group and access control list
// of the source's files. The cache has checked that those have the owner and group of their folder.
func (f *folders) sameOwnership() bool {
	var from, to unix.Stat_t
	if unix.Fstat(f.fromFD, &from) != nil || unix.Fstat(f.toFD, &to) != nil {
		return false
	}
	group := uint32(os.Getegid())
	if to.Mode&unix.S_ISGID != 0 || runtime.GOOS == "darwin" {
		group = to.Gid
	}
	return from.Uid == uint32(os.Geteuid()) && from.Gid == group && defaultACL(f.fromFD) == defaultACL(f.toFD)
}

func (f *folders) mkdir(entry *cache.Entry) error { return unix.Mkdirat(f.toFD, entry.Path, 0o777) }

func (f *folders) hardLink(entry *cache.Entry) error {
	return unix.Linkat(f.fromFD, entry.Path, f.toFD, entry.Path, 0)
}

// links returns how many names the file at the destination has, or 0 if that cannot be told.
func (f *folders) links(entry *cache.Entry) int {
	var st unix.Stat_t
	if unix.Fstatat(f.toFD, entry.Path, &st, unix.AT_SYMLINK_NOFOLLOW) != nil {
		return 0
	}
	return int(st.Nlink)
}

//go:build unix

package cache

import (
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// noPoll means nothing to a regular file, but spares package os four system calls when it opens one.
const noPoll = unix.O_NONBLOCK

// statDir looks at files relative to an open folder, so that the kernel does not walk the whole path each time.
type statDir int

func openStatDir(path string) (statDir, error) {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	return statDir(fd), err
}

func (d statDir) close() { _ = unix.Close(int(d)) }

func (d statDir) statFile(path string) (Entry, bool) {
	var st unix.Stat_t
	err := unix.Fstatat(int(d), path, &st, unix.AT_SYMLINK_NOFOLLOW)
	entry := Entry{Mode: fs.FileMode(st.Mode).Perm(), Size: st.Size, modified: st.Mtim.Nano()}
	return entry, err == nil && st.Mode&unix.S_IFMT == unix.S_IFREG
}

func isPrivate(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && info.IsDir() && int(stat.Uid) == os.Getuid() && info.Mode().Perm()&0o022 == 0
}

func canWrite(path string) bool { return unix.Access(path, unix.W_OK) == nil }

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
type statDir struct {
	fd       int
	uid, gid uint32
}

func openStatDir(path string) (statDir, error) {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return statDir{}, err
	}
	var st unix.Stat_t
	if err = unix.Fstat(fd, &st); err != nil {
		_ = unix.Close(fd)
	}
	return statDir{fd, st.Uid, st.Gid}, err
}

func (d statDir) close() { _ = unix.Close(d.fd) }

func (d statDir) statFile(path string) (fileState, bool) {
	var st unix.Stat_t
	err := unix.Fstatat(d.fd, path, &st, unix.AT_SYMLINK_NOFOLLOW)
	return fileState{
		mode: fs.FileMode(st.Mode &^ unix.S_IFMT), size: st.Size, modified: st.Mtim.Nano(), changed: st.Ctim.Nano(),
		links:   uint64(st.Nlink), //nolint:unconvert // Its width depends on the system.
		foreign: st.Uid != d.uid || st.Gid != d.gid,
	}, err == nil && st.Mode&unix.S_IFMT == unix.S_IFREG
}

func isPrivate(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && info.IsDir() && int(stat.Uid) == os.Getuid() && info.Mode().Perm()&0o022 == 0
}

func canWrite(path string) bool { return unix.Access(path, unix.W_OK) == nil }

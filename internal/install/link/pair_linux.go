package link

import (
	"os"

	"golang.org/x/sys/unix"

	"depsolve/internal/cache"
)

func (p *pair) clone(entry *cache.Entry) error {
	return p.write(entry, func(dst, src *os.File) error { return unix.IoctlFileClone(int(dst.Fd()), int(src.Fd())) })
}

// defaultACL returns the access control list that an open folder passes on to new files, or "".
func defaultACL(fd int) string {
	var list [1024]byte
	n, err := unix.Fgetxattr(fd, "system.posix_acl_default", list[:])
	if err != nil {
		return ""
	}
	return string(list[:n])
}

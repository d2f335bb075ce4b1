package link

import (
	"os"

	"golang.org/x/sys/unix"

	"depsolve/internal/cache"
)

func (p *pair) clone(entry *cache.Entry) error {
	return p.write(entry, func(dst, src *os.File) error { return unix.IoctlFileClone(int(dst.Fd()), int(src.Fd())) })
}

package link

import (
	"golang.org/x/sys/unix"

	"depsolve/internal/cache"
)

func (p *pair) clone(entry *cache.Entry) error {
	return unix.Clonefileat(p.fromFD, entry.Path, p.toFD, entry.Path, unix.CLONE_NOFOLLOW)
}

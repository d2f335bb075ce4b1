package link

import (
	"golang.org/x/sys/unix"

	"depsolve/internal/cache"
)

func (p *pair) clone(entry *cache.Entry) error {
	err := unix.Clonefileat(p.fromFD, entry.Path, p.toFD, entry.Path, unix.CLONE_NOFOLLOW|unix.CLONE_NOOWNERCOPY)
	if mode := p.mode(entry); err == nil && mode != entry.Mode.Perm() {
		err = unix.Fchmodat(p.toFD, entry.Path, uint32(mode), 0)
	}
	return err
}

// defaultACL is not looked at here, since APFS makes reflinks, which are new files.
func defaultACL(int) string { return "" }

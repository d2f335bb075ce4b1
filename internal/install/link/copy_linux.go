package link

import (
	"golang.org/x/sys/unix"

	"depsolve/internal/cache"
)

// copyQuickly copies a file with few system calls and no long paths. If anything is out of the ordinary it leaves
// no file and returns false, and the ordinary copy then copes with that or reports it.
func (p *pair) copyQuickly(entry *cache.Entry) bool {
	mode := p.mode(entry)
	if mode&p.umask != 0 {
		return false
	}
	src, err := unix.Openat(p.fromFD, entry.Path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer unix.Close(src) //nolint:errcheck // it was only read
	dst, err := unix.Openat(p.toFD, entry.Path, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL|unix.O_CLOEXEC, uint32(mode))
	if err != nil {
		return false
	}
	// Asking for one byte more shows a file that has grown since it was listed.
	sent, err := unix.Sendfile(dst, src, nil, int(entry.Size)+1)
	if closeErr := unix.Close(dst); err != nil || closeErr != nil || int64(sent) != entry.Size {
		_ = unix.Unlinkat(p.toFD, entry.Path, 0)
		return false
	}
	// Some mounts refuse to set times, which only builds care about.
	times := []unix.Timespec{{Nsec: unix.UTIME_OMIT}, unix.NsecToTimespec(entry.ModTime().UnixNano())}
	_ = unix.UtimesNanoAt(p.toFD, entry.Path, times, 0)
	return true
}

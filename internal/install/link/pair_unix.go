//go:build linux || darwin

package link

import (
	"os"

	"golang.org/x/sys/unix"

	"depsolve/internal/cache"
)

// pair is the two ends of a transfer, held open so that the kernel does not walk their paths for each file.
type pair struct {
	from, to     string
	fromFD, toFD int
}

func openPair(from, to string) (*pair, error) {
	const flags = unix.O_RDONLY | unix.O_DIRECTORY | unix.O_CLOEXEC
	fromFD, err := unix.Open(from, flags, 0)
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: from, Err: err}
	}
	toFD, err := unix.Open(to, flags, 0)
	if err != nil {
		_ = unix.Close(fromFD)
		return nil, err
	}
	return &pair{from, to, fromFD, toFD}, nil
}

func (p *pair) close() {
	_ = unix.Close(p.fromFD)
	_ = unix.Close(p.toFD)
}

func (p *pair) mkdir(entry *cache.Entry) error { return unix.Mkdirat(p.toFD, entry.Path, 0o777) }

func (p *pair) hardLink(entry *cache.Entry) error {
	return unix.Linkat(p.fromFD, entry.Path, p.toFD, entry.Path, 0)
}

//go:build !linux && !darwin

package link

import (
	"errors"
	"os"

	"depsolve/internal/cache"
)

// countsLinks says that it can be told whether another project holds a file. Here no file is lent unasked.
const countsLinks = false

type folders struct{ from, to string }

func openFolders(from, to string) (folders, error) { return folders{from, to}, nil }

func (*folders) close()                 {}
func (*folders) sameOwnership() bool    { return true }
func (*folders) links(*cache.Entry) int { return 0 }

func (*pair) clone(*cache.Entry) error { return errors.ErrUnsupported }

func (f *folders) mkdir(entry *cache.Entry) error { return os.Mkdir(f.target(entry), 0o777) }

func (f *folders) hardLink(entry *cache.Entry) error {
	return os.Link(f.source(entry), f.target(entry))
}

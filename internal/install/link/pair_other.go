//go:build !linux && !darwin

package link

import (
	"errors"
	"os"

	"depsolve/internal/cache"
)

// pair is the two ends of a transfer.
type pair struct{ from, to string }

func openPair(from, to string) (*pair, error) { return &pair{from, to}, nil }

func (*pair) close() {}

func (*pair) clone(*cache.Entry) error { return errors.ErrUnsupported }

func (p *pair) mkdir(entry *cache.Entry) error { return os.Mkdir(p.target(entry), 0o777) }

func (p *pair) hardLink(entry *cache.Entry) error { return os.Link(p.source(entry), p.target(entry)) }

package cpanfile

import (
	"context"

	"depsolve/internal/fault"
	"depsolve/internal/progress"
)

// Options say how a cpanfile is run. The zero value is usable.
type Options struct {
	// NoExec makes it an error when the file needs the real perl.
	NoExec bool
	Report progress.Reporter
	// PerlVersion gives $] of the target perl, such as "5.036000". It is called only if the file asks.
	PerlVersion func() (string, error)
	// OS gives $^O of the target perl. It is called only if the file asks. Nil means this machine's.
	OS func() (string, error)
}

// Load runs the cpanfile at path, which is absolute.
func Load(ctx context.Context, path string, opts Options) (*File, error) {
	return nil, fault.Input("cannot be read").At(path, 0)
}

// Package dists installs CPAN distributions into local/, as Carton lays it out.
package dists

import (
	"context"

	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/progress"
)

// Archives supplies releases. Its methods are safe for concurrent use.
type Archives interface {
	// Unpacked returns a folder in the cache that holds the verified release, with its
	// Makefile.PL or Build.PL at the top, and a digest of its content. The folder is not modified.
	Unpacked(ctx context.Context, pkg *model.Package) (dir, digest string, err error)
	// Archive returns the path of the release's verified archive, or "" for a git source.
	Archive(ctx context.Context, pkg *model.Package) (string, error)
}

// Options describe a project's tree and how to fill it.
type Options struct {
	Project  string // the cpanfile's folder, which holds vendor/cache
	Local    string // absolute path of local/
	CacheDir string
	Archives Archives
	// Wanted says whether a root is installed. Nil installs all.
	Wanted func(model.Root) bool
	Report progress.Reporter
	NoExec bool
	Jobs   int // 0 for the CPUs available
}

// Installer manages one local/.
type Installer struct {
	install.Installer
	opts Options
}

// New returns an Installer. It opens nothing.
func New(opts Options) *Installer { return &Installer{opts: opts} }

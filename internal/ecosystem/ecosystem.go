// Package ecosystem is the seam between the pipeline and a language. Its sub-packages
// join that language's parser, sources, lockfile and installer behind these interfaces.
package ecosystem

import (
	"context"
	"errors"

	"depsolve/internal/env"
	"depsolve/internal/install"
	"depsolve/internal/model"
)

// Ecosystem is one language, with the settings that a front end chose for it. It never changes,
// so one value may open many projects at once.
type Ecosystem interface {
	// Name is the word for --only and depsolve.lock.
	Name() string
	// Find returns the absolute path of the manifest that dir has under a usual name, or "".
	Find(dir string) (string, error)
	// Named returns the absolute path of the manifest that a flag, a variable or one of the native tool's
	// settings for dir names, or "". It is an error if that file is missing.
	Named(e *env.Env, dir string) (string, error)
	// Open reads the manifest and the ecosystem's settings. It uses no network and writes nothing.
	Open(ctx context.Context, e *env.Env, manifest string, opts Options) (Project, error)
}

// Options are the choices that mean something in every ecosystem.
type Options struct {
	Jobs int // 0 leaves it to the ecosystem's settings and the CPUs available

	// Path, With and Without are nil when they were not given.
	Path    *string
	With    []string
	Without []string
	// Deployment asks for the native tool's deployment layout. It implies a frozen run.
	Deployment bool
	// AddChecksums asks for a checksum of every archive in the locks.
	AddChecksums bool
	// OneOfMany says that the run works on other projects too.
	OneOfMany bool
	// SharesFolder says that the run also works on another manifest of the same folder. The two have one place
	// for installed and vendored packages, from which neither may remove what it does not need itself.
	SharesFolder bool
}

// Project is one manifest with its settings. It does not change once it is open: every method takes
// values and returns values, changes no Graph that it is given, and is safe for concurrent use.
type Project interface {
	Info() Info
	// ParseLock reads a native lock, given as UTF-8 with LF line ends, as it stands. It uses
	// no network. The manifest supplies the roots' groups, and the roots if the lock has none.
	ParseLock(text []byte) (*model.Graph, error)
	// FormatLock writes g as a native lock, in the style of previous, which may be nil.
	// When previous says the same as g, the result is previous.
	FormatLock(g *model.Graph, previous []byte) ([]byte, error)

	// Verify holds locks, whose Locked is not nil, against the manifest. It solves nothing and asks no index.
	// It reads a locked package only for what the locks do not say of it.
	Verify(ctx context.Context, locks model.Locks) (model.Review, error)
	// Solve returns a finished Graph with all its edges, or the Conflict that forbids one. While the
	// request's lock satisfies the manifest, it keeps every pin and asks no index.
	Solve(ctx context.Context, req model.Request) (model.Resolution, error)
	install.Installer

	// Releases lists what the source of one of g's packages offers, oldest first. With cached set
	// it uses no network, and returns nothing if nothing is known.
	Releases(ctx context.Context, g *model.Graph, pkg *model.Package, cached bool) ([]model.Release, error)
	// Edit returns the manifest's text, given as it was opened but as UTF-8 with LF line ends,
	// with all the edits made. Their order does not matter.
	Edit(text []byte, edits []model.Edit) ([]byte, error)
	// Validate holds the project's own package description against its format's rules.
	Validate(ctx context.Context) ([]Problem, error)
}

// Info is what the pipeline needs to know of a project.
type Info struct {
	Manifest *model.Manifest
	LockPath string // absolute; empty when the manifest turns the native lock off
	// Frozen says that the ecosystem's own settings or flags ask for a frozen run.
	Frozen bool
	// Secondary marks a manifest that is not its folder's usual one (gemfiles/rails_7.gemfile).
	// It gets no part in depsolve.lock, which has room for one Graph per ecosystem.
	Secondary bool
	// Transient says that a resolution is for this machine as it now is. No lock is written, though LockPath is read.
	Transient bool
	// AnyPlatform is the ecosystem's name for the platform of a package that runs anywhere, if it has one.
	AnyPlatform string
	// Compare orders two versions of a package. It accepts any text.
	Compare func(a, b string) int
	// Recommend gives the constraint that `add` writes for a version, such as "~> 7.1".
	// The module is the name that was asked for, where that differs from the package's.
	Recommend func(pkg *model.Package, module string) string
	// Companions are the further locks that the manifest itself declares, each after its leader.
	Companions []Companion
}

// Companion is a lock that is kept in step with a project's own.
type Companion struct {
	Manifest, Lock string // absolute
	// Vars are the variables, as KEY=value, with which opening Manifest gives the project of this lock.
	Vars []string
	// Leader is the lock whose versions and targets it takes. Without one, it gets the same updates as the project.
	Leader string
	// Installed says that its packages are installed together with the project's.
	Installed bool
}

// Problem is one breach of a format's validity rules.
type Problem struct {
	File    string
	Line    int
	Message string
	Warning bool // the native tool only warns
}

// Includer is a Project whose manifest may take in other files that declare requirements.
type Includer interface {
	// RemoveIncluded is Edit for such a file, given by its absolute path. The edits are all removals.
	RemoveIncluded(path string, text []byte, removals []model.Edit) ([]byte, error)
}

// Builder is a Project with targets to compile.
type Builder interface {
	// Build compiles the named targets, or all, passing args to the compiler.
	Build(ctx context.Context, targets, args []string) error
}

// BranchReader is a Project whose packages may be locked at a commit.
type BranchReader interface {
	// Behind reports whether one of g's packages is at a commit other than the tip of its branch,
	// which is the default branch unless a requirement names one.
	Behind(ctx context.Context, g *model.Graph, pkg *model.Package) (bool, error)
}

// EarlyStarter is a Project that can look at its installed tree while the locks are being read.
type EarlyStarter interface {
	// StartInstaller returns at once, with an Installer for one Install that has begun to look.
	StartInstaller(ctx context.Context) install.Installer
}

// Unsolved is what Solve returns after err. A conflict is an answer, and any other error stays one.
// The notes are kept either way, since they may explain the failure.
func Unsolved(err error, notes model.Notes) (model.Resolution, error) {
	if conflict, ok := errors.AsType[*model.Conflict](err); ok {
		return model.Resolution{Conflict: conflict, Notes: notes}, nil
	}
	return model.Resolution{Notes: notes}, err
}

// Package ecosystem is the seam between the pipeline and a language. Its sub-packages
// join that language's parser, sources, lockfile and installer behind these interfaces.
package ecosystem

import (
	"context"

	"github.com/spf13/pflag"

	"depsolve/internal/cache"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/progress"
)

// Ecosystem is one language. A value serves one run and holds that run's flag values.
type Ecosystem interface {
	// Name is the word for --only and depsolve.lock.
	Name() string
	// Flags registers the ecosystem's own flags for a stage. It may be called for many flag sets.
	Flags(stage Stage, flags *pflag.FlagSet)
	// Find returns the absolute path of the manifest in dir, or "" if there is none. Where a
	// setting such as BUNDLE_GEMFILE names the manifest, it returns that for any dir.
	Find(dir string) (string, error)
	// Open reads the manifest and the ecosystem's settings. It uses no network and writes nothing.
	Open(ctx context.Context, manifest string, opts *Options) (Project, error)
}

// Stage is a kind of command, for choosing flags.
type Stage int

// The stages.
const (
	StageRead    Stage = iota // every command that opens a project
	StageLock                 // `lock` alone
	StageInstall              // every command that installs or looks at the installed tree
)

// Options are the settings common to all ecosystems.
type Options struct {
	Cache   *cache.Cache
	Report  progress.Reporter
	Offline bool
	NoExec  bool
	Jobs    int // 0 leaves it to the ecosystem's settings and the CPUs available

	// Path, With and Without are nil when the flag was not given.
	Path    *string
	With    []string
	Without []string
	// Deployment is --deployment. It implies a frozen run.
	Deployment bool
}

// Project is one ecosystem's part of a folder.
type Project interface {
	Info() Info
	// ParseLock reads a native lock, given as UTF-8 with LF line ends, as it stands. It uses
	// no network. The manifest supplies the roots' groups, and the roots if the lock has none.
	ParseLock(text []byte) (*model.Graph, error)
	// FormatLock writes g as a native lock, in the style of previous, which may be nil.
	// When previous says the same as g, the result is previous.
	FormatLock(g *model.Graph, previous []byte) ([]byte, error)
	// Resolve returns a finished Graph with all its edges. While the request's lock satisfies
	// the manifest it keeps every pin and asks no index. It may be called many times.
	Resolve(ctx context.Context, req model.Request) (*model.Graph, error)
	// Releases lists what the source of a locked package offers, oldest first. With cached set
	// it uses no network, and returns nothing if nothing is known. It is safe for concurrent use.
	Releases(ctx context.Context, pkg *model.Package, cached bool) ([]model.Release, error)
	// Installer returns the manager of the installed tree.
	Installer(ctx context.Context) (install.Installer, error)
	// Edit returns the manifest's text, given as UTF-8 with LF line ends, with one change made.
	Edit(text []byte, edit Edit) ([]byte, error)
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
	// Compare orders two versions of a package. It accepts any text.
	Compare func(a, b string) int
	// Recommend gives the constraint that `add` writes for a version, such as "~> 7.1".
	// The module is the name that was asked for, where that differs from the package's.
	Recommend func(pkg *model.Package, module string) string
}

// Edit is the addition or removal of one requirement.
type Edit struct {
	Remove     bool
	Name       string
	Constraint string // clauses joined by commas; may be empty
	Groups     []string
	Source     model.Source
}

// Problem is one breach of a format's validity rules.
type Problem struct {
	File    string
	Line    int
	Message string
	Warning bool // the native tool only warns
}

// Builder is a Project with targets to compile.
type Builder interface {
	// Build compiles the named targets, or all, passing args to the compiler.
	Build(ctx context.Context, targets, args []string) error
}

// EarlyStarter is a Project that can look at its installed tree while the locks are being read.
type EarlyStarter interface {
	// ExpectInstall says that Install will be called, unless the run fails first. It does not wait.
	ExpectInstall(ctx context.Context)
}

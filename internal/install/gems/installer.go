// Package gems installs a Graph where Bundler looks for it.
//
// A run chooses one variant of each wanted gem (choose.go) and sees which are whole (survey.go).
// Each of the others is then fetched, unpacked into the cache, linked into place and built, all
// at once except that a build waits for its dependencies (run.go). A gem counts as installed by
// its specification, and a git gem by its folder and its gem.build_complete, so those come last.
package gems

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/gofrs/flock"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/install"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/source/gemserver"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/version/gemver"
)

// Options are what an Installer needs beside a Graph.
type Options struct {
	// Gemfile says which of the Graph's roots this machine wants.
	Gemfile *gemfile.Gemfile
	// Config is the result of Configure.
	Config *bundleconfig.Config
	Run    *ecosystem.Options
	// Frozen leaves vendor/cache as it is during an install.
	Frozen bool
	// LockPath is the native lock, for messages. It may be empty.
	LockPath string
	Host     *rubyhost.Host
	Folders  *gemsource.Folders
	// Servers has been told of the Gemfile's URLs that hold credentials.
	Servers *gemserver.Pool
	// RubyVersion is the target's, or empty. It lets gems that need no build be installed where there is no Ruby.
	RubyVersion string
	// Override, unless nil, applies the Gemfile's `override` lines to what a gem requires.
	Override func(name string, field gemfile.OverrideField, r gemver.Requirement) gemver.Requirement
}

// Installer is the install.Installer of a Ruby project. Its methods are called one at a time.
type Installer struct {
	Options
	linker        link.Linker
	digestOrigins func() map[string]string
	vendoredNames func() []string // as they were when first asked for

	// These outlast an Install that ends in MoreNeeded.
	added         map[string]*gem // the gems installed, by name
	resolvedAgain bool

	// These are set by open.
	ruby          *rubyhost.Ruby
	home          gemHome
	lockedBundler string
}

var _ install.Installer = (*Installer)(nil)

// New returns an Installer. It does no I/O.
func New(opts Options) *Installer {
	in := &Installer{Options: opts, added: map[string]*gem{}}
	in.digestOrigins = sync.OnceValue(in.readDigestOrigins)
	in.vendoredNames = sync.OnceValue(func() []string { return names(in.Config.CachePath()) })
	return in
}

func (in *Installer) open(ctx context.Context, g *model.Graph) error {
	in.lockedBundler = g.Tool
	if in.ruby != nil {
		return nil
	}
	ruby, err := in.Host.Ruby(ctx)
	if errors.Is(err, rubyhost.ErrNoRuby) {
		if path, _ := in.Config.Path(); path == "" || in.RubyVersion == "" {
			return fault.Outside("%w", err).WithHint("install Ruby; or, for gems that need no build, pass --path and --ruby-version")
		}
		ruby, err = rubyhost.Assume(in.RubyVersion), nil
		in.Run.Report.Notef("There is no ruby on PATH, so the gems are laid out for Ruby %s on %s", ruby.Version, ruby.Platform)
	}
	if err != nil {
		return err
	}
	if in.home, err = locateHome(in.Config, ruby); err == nil {
		in.ruby = ruby
	}
	return err
}

// Plan implements install.Installer. As in `bundle check`, a default gem counts as installed.
func (in *Installer) Plan(ctx context.Context, g *model.Graph) (*install.Plan, error) {
	wanted, err := in.choose(ctx, g, nil)
	if err != nil {
		return nil, err
	}
	plan := &install.Plan{Dir: in.home.dir}
	for _, gem := range wanted {
		if gem.present || gem.builtIn {
			plan.Present = append(plan.Present, gem.item())
		} else {
			plan.Missing = append(plan.Missing, gem.item())
		}
	}
	return plan, nil
}

// Install implements install.Installer.
func (in *Installer) Install(ctx context.Context, g *model.Graph) (*install.Plan, error) {
	wanted, err := in.choose(ctx, g, nil)
	if err != nil {
		return nil, err
	}
	plan := &install.Plan{Dir: in.home.dir}
	if in.Config.Bool("no_install", false) {
		in.Run.Report.Warnf("nothing was installed, because %s sets no_install", in.Config.Origin("no_install"))
		return plan, nil
	}
	if slices.ContainsFunc(wanted, in.needsWork) {
		if wanted, err = in.installMissing(ctx, g); err != nil {
			return nil, err
		}
	}
	for _, gem := range wanted {
		fresh := in.added[gem.Name]
		if fresh == nil || fresh.Version != gem.Version {
			plan.Present = append(plan.Present, gem.item())
			continue
		}
		plan.Missing = append(plan.Missing, fresh.item())
		if fresh.message != "" && !in.Config.IgnoreMessages(gem.Name) {
			plan.Messages = append(plan.Messages, install.Message{Package: gem.Name, Text: fresh.message})
		}
	}
	if err := in.finish(ctx, g, wanted, plan); err != nil {
		return nil, err
	}
	return plan, nil
}

// finish does what Bundler does on every install, whether or not a gem was missing.
func (in *Installer) finish(ctx context.Context, g *model.Graph, wanted []*gem, plan *install.Plan) (err error) {
	if err := in.linkFolders(ctx, wanted); err != nil {
		return err
	}
	if err := in.refreshVendored(ctx, g, wanted); err != nil {
		return err
	}
	if in.Config.Bool("clean", false) && in.ownsHome() {
		if plan.Extraneous, err = in.Clean(ctx, g, false); err != nil {
			return err
		}
	}
	return in.remember()
}

// installMissing returns all the gems that are wanted.
func (in *Installer) installMissing(ctx context.Context, g *model.Graph) ([]*gem, error) {
	if policy := in.Config.String("trust-policy"); policy != "" && policy != "NoSecurity" {
		return nil, fault.Input("%s sets trust-policy to %s, and depsolve does not verify gems' signatures", in.Config.Origin("trust-policy"), policy).
			WithHint("unset it to rely on checksums, or install with Bundler")
	}
	unlock, err := in.lockHome(ctx)
	if err != nil {
		return nil, err
	}
	defer unlock()
	// Only a gem's archive tells that it is for another Ruby. The next variant may have other
	// dependencies, so the choice is then made anew.
	rejected := map[*model.Package]bool{}
	for {
		wanted, err := in.choose(ctx, g, rejected)
		if err != nil {
			return nil, err
		}
		before := len(rejected)
		if err := in.run(ctx, g, wanted, rejected); err != nil || len(rejected) == before {
			return wanted, err
		}
	}
}

// lockHome keeps other installers out of the gem home, Bundler among them.
func (in *Installer) lockHome(ctx context.Context) (unlock func(), err error) {
	lock := flock.New(filepath.Join(in.home.dir, "bundler.lock"), flock.SetPermissions(0o666))
	locked := false
	if err = os.MkdirAll(in.home.dir, 0o777); err == nil {
		locked, err = lock.TryLock()
	}
	if err == nil && !locked {
		in.Run.Report.Notef("Waiting for another install into %s", in.home.dir)
		_, err = lock.TryLockContext(ctx, 20*time.Millisecond)
	}
	switch {
	case ctx.Err() != nil:
		_ = lock.Close()
		return nil, ctx.Err()
	case errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK):
		// Some network file systems have no locks.
		return func() {}, nil
	case err != nil:
		return nil, fault.Outside("cannot install into %s: %w", in.home.dir, err).
			WithHint("choose a folder that you can write, as with `depsolve install --path vendor/bundle`")
	}
	return func() { _ = lock.Close() }, nil
}

// Package gems installs a Graph where Bundler looks for it.
//
// An install chooses one variant of each wanted gem (choose.go) and sees which are installed already
// (survey.go). Each of the others is then fetched, unpacked into the cache, linked into place and built,
// all at once except that a build waits for its dependencies (run.go). A gem counts as installed by
// its specification, and a git gem by its folder and its gem.build_complete, so those are written last.
package gems

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/install"
	"depsolve/internal/install/buildcache"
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
	Env *env.Env
	// Gemfile says which of the Graph's roots this machine wants.
	Gemfile *gemfile.Gemfile
	// Config is what Configure made of Flags.
	Config *bundleconfig.Config
	Flags  Flags
	Policy Policy
	// Jobs bounds the downloads and builds at a time. 0 leaves that to the settings and the processors.
	Jobs int
	// SharesHome says that the run installs another Gemfile's gems into the same folder.
	SharesHome bool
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

// Policy is the choices about an install that are none of Bundler's settings.
type Policy struct {
	// Standalone, unless nil, asks for a file that loads the gems of these groups without Bundler, or with none of all.
	Standalone []string
	// LeaveVendored keeps an install from bringing vendor/cache up to date.
	LeaveVendored bool
	// VendorBySettings makes Vendor take git gems only under the setting cache_all, as `bundle cache` does.
	VendorBySettings bool
	// UpdatesBundler installs the lock's Bundler even if no gem is missing, and from any global source.
	UpdatesBundler bool
	// CompareServers refuses a gem for which the servers of its source list different checksums.
	CompareServers bool
	// Cleanable says which folders may be cleaned.
	Cleanable Cleanable
	// CleanLeftOut also cleans away the locked gems that this machine does not use, as Bundler does.
	CleanLeftOut bool
}

// Installer is the install.Installer of a Ruby project. It keeps nothing between calls.
type Installer struct{ opts Options }

var _ install.Installer = (*Installer)(nil)

// New returns an Installer. It does no I/O.
func New(opts Options) *Installer { return &Installer{opts} }

// installation is the work of one call: a request, with the Ruby and the gem home that it is for.
type installation struct {
	Options
	install.Request
	ruby   *rubyhost.Ruby
	home   gemHome
	linker *link.Linker

	buildCache    func() *buildcache.Store
	digestOrigins func() map[string]string
	vendoredNames func() []string // as they were when first asked for

	// rejected holds the variants whose archives showed that they are for another Ruby.
	rejected map[*model.Package]bool
	// added holds the gems that were installed, by name.
	added map[string]*task
	// checksums are those of the archives that the Graph had none for.
	checksums map[model.PackageID]string
	// commandsChanged says that an executable came or went.
	commandsChanged atomic.Bool
}

func (i *Installer) open(ctx context.Context, req install.Request) (*installation, error) {
	in := &installation{
		Options: i.opts, Request: req, linker: link.New(i.opts.Env.Vars),
		rejected: map[*model.Package]bool{}, added: map[string]*task{}, checksums: map[model.PackageID]string{},
	}
	in.buildCache = sync.OnceValue(in.openBuildCache)
	in.digestOrigins = sync.OnceValue(in.readDigestOrigins)
	in.vendoredNames = sync.OnceValue(func() []string { return names(in.Config.CachePath()) })
	var err error
	if in.ruby, err = in.findRuby(ctx); err != nil {
		return nil, err
	}
	in.home, err = locateHome(in.Config, in.ruby)
	return in, err
}

// findRuby returns the Ruby on PATH. Without one, it assumes the target's if the gems have a folder of their own.
func (in *installation) findRuby(ctx context.Context) (*rubyhost.Ruby, error) {
	ruby, err := in.Host.Ruby(ctx)
	if !errors.Is(err, rubyhost.ErrNoRuby) {
		return ruby, err
	}
	if path, _ := in.Config.Path(); path == "" || in.RubyVersion == "" {
		return nil, fault.Outside("%w", err).
			WithHint("install Ruby; or, for gems that need no build, pass --path and --ruby-version")
	}
	ruby = rubyhost.Assume(in.RubyVersion)
	in.Env.Report.Notef("There is no ruby on PATH, so the gems are laid out for Ruby %s on %s",
		ruby.Version, ruby.Platform)
	return ruby, nil
}

// openAndChoose opens the gem home, and returns the gems that the request wants in it.
func (i *Installer) openAndChoose(ctx context.Context, req install.Request) (*installation, []*gem, error) {
	in, err := i.open(ctx, req)
	if err != nil {
		return nil, nil, err
	}
	wanted, err := in.choose()
	return in, wanted, err
}

// Plan implements install.Installer. As in `bundle check`, a default gem counts as installed.
func (i *Installer) Plan(ctx context.Context, g *model.Graph) (*install.Plan, error) {
	in, wanted, err := i.openAndChoose(ctx, install.Request{Graph: g})
	if err != nil {
		return nil, err
	}
	plan := &install.Plan{Dir: in.home.dir}
	for _, gem := range wanted {
		if gem.present || gem.defaultGem {
			plan.Present = append(plan.Present, gem.item())
		} else {
			plan.Missing = append(plan.Missing, gem.item())
		}
	}
	return plan, nil
}

// Install implements install.Installer.
func (i *Installer) Install(ctx context.Context, req install.Request) (install.Result, error) {
	in, wanted, err := i.openAndChoose(ctx, req)
	if err != nil {
		return install.Result{}, err
	}
	var reasons []string
	if in.Policy.UpdatesBundler || slices.ContainsFunc(wanted, in.needsWork) {
		if wanted, reasons, err = in.installMissing(ctx); err != nil {
			return install.Result{}, err
		}
	}
	if len(reasons) > 0 {
		// The next resolution reads the locked gems anew from their sources, so the Graph needs no new edges.
		return install.Result{Revealed: &install.Revealed{Graph: in.Graph, Reasons: reasons}}, nil
	}
	result := install.Result{Plan: in.carriedOut(wanted), Checksums: in.checksums}
	return result, in.finish(ctx, wanted, result.Plan)
}

// carriedOut sorts the wanted gems into those that this call installed and the others.
func (in *installation) carriedOut(wanted []*gem) *install.Plan {
	plan := &install.Plan{Dir: in.home.dir}
	for _, gem := range wanted {
		fresh := in.added[gem.Name]
		if fresh == nil {
			plan.Present = append(plan.Present, gem.item())
			continue
		}
		plan.Missing = append(plan.Missing, fresh.item())
		if fresh.message != "" && !in.Config.IgnoreMessages(gem.Name) {
			plan.Messages = append(plan.Messages, install.Message{Package: gem.Name, Text: fresh.message})
		}
	}
	return plan
}

// finish does what Bundler does on every install, whether or not a gem was missing.
func (in *installation) finish(ctx context.Context, wanted []*gem, plan *install.Plan) (err error) {
	if err := in.home.checkSeparator(); err != nil {
		in.Env.Report.Warnf("%v", err)
	}
	if err := in.refreshVendored(ctx, wanted); err != nil {
		return err
	}
	if err := in.inspectFolders(ctx, wanted); err != nil {
		return err
	}
	if in.Config.Bool("clean", false) {
		if in.SharesHome {
			in.Env.Report.Warnf("nothing was cleaned, since another Gemfile of this run uses %s too", in.home.dir)
		} else if refusal := in.refuseToClean(); refusal != nil {
			in.Env.Report.Warnf("nothing was cleaned: %v; %s", refusal, refusal.Hint)
		} else if plan.Extraneous, err = in.removeExtraneous(ctx, wanted); err != nil {
			return err
		}
	}
	if err := in.settleCommands(ctx, wanted); err != nil {
		return err
	}
	standalone := in.Policy.Standalone != nil
	if standalone {
		if err := in.writeStandalone(wanted, in.Policy.Standalone); err != nil {
			return err
		}
	}
	if in.Config.Bin() != "" {
		if err := in.refreshBinstubs(wanted, standalone); err != nil {
			return err
		}
	}
	return in.saveFlags()
}

// installMissing returns all the gems that are wanted, and any reasons to solve again.
func (in *installation) installMissing(ctx context.Context) (wanted []*gem, reasons []string, err error) {
	unlock, err := in.lockHome(ctx)
	if err != nil {
		return nil, nil, err
	}
	defer unlock()
	// Only a gem's archive tells that it is for another Ruby. The next variant may have other
	// dependencies, so the choice is then made anew.
	for {
		if wanted, err = in.choose(); err != nil {
			return nil, nil, err
		}
		rejected := len(in.rejected)
		reasons, err = in.run(ctx, wanted)
		if len(reasons) > 0 {
			// The install that follows finds these gems in the cache, and so reports them and their messages.
			undo(slices.Collect(maps.Values(in.added)))
		}
		if err != nil || len(reasons) > 0 || len(in.rejected) == rejected {
			return wanted, reasons, err
		}
	}
}

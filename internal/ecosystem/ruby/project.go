package ruby

import (
	"bytes"
	"context"
	"errors"
	"path/filepath"
	"sync"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/install"
	"depsolve/internal/install/gems"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemfile"
	evaluator "depsolve/internal/parse/ruby"
	"depsolve/internal/source/gemserver"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/source/git"
	"depsolve/internal/version/gemver"
)

// project is one Gemfile with its settings.
type project struct {
	*Ecosystem
	run       *ecosystem.Options
	config    *bundleconfig.Config
	host      *rubyhost.Host
	gemfile   *gemfile.Gemfile
	roots     *roots
	overrides overrides
	sources   *gemsource.Sources
	info      ecosystem.Info

	// What ParseLock saw that a Graph cannot hold, or that Releases is not given.
	unlisted     map[gemlock.Release]bool
	stray        []gemlock.Release
	parsed       *model.Graph
	parsedLock   *gemlock.Lock
	parsedText   []byte
	targetOnce   sync.Once
	parsedTarget *target

	frozen bool // a Resolve was frozen
	// contradicted says that an install found a gem to need something else than the lock gives it.
	contradicted bool
	warned       sync.Map
}

func (e *Ecosystem) open(ctx context.Context, manifest string, run *ecosystem.Options) (*project, error) {
	dir := filepath.Dir(manifest)
	config, err := e.loadConfig(dir)
	if err != nil {
		return nil, err
	}
	p := &project{Ecosystem: e, run: run, host: rubyhost.New(run.Cache, dir, e.environ)}
	if p.config, err = gems.Configure(config, run); err != nil {
		return nil, err
	}
	if _, _, err := p.config.Cooldown(); err != nil {
		return nil, err
	}
	if !e.asked.complete() {
		p.host.Start(ctx)
	}
	p.gemfile, err = gemfile.Load(ctx, manifest, evaluator.Options{
		NoExec: run.NoExec, Report: run.Report, Environ: e.environ,
		Target: sync.OnceValue(func() *evaluator.Target { return p.evaluatorTarget(ctx, manifest) }),
	})
	if err != nil {
		return nil, err
	}
	p.overrides = p.gemfile.Overrides
	p.roots = newRoots(p.gemfile)
	folders := gemsource.NewFolders(p.gemfile, p.config, git.New(git.Options{Cache: run.Cache, Report: run.Report, Offline: run.Offline}))
	p.sources = gemsource.NewSources(folders, gemserver.NewPool(gemserver.Options{Config: p.config, Cache: run.Cache, Report: run.Report, Offline: run.Offline}))
	p.info = ecosystem.Info{
		Manifest: p.gemfile.Manifest(), Frozen: p.config.Frozen(), Secondary: manifest != usualGemfile(dir),
		Compare: gemver.CompareText, Recommend: recommend,
	}
	return p, p.findLock()
}

func (p *project) findLock() (err error) {
	switch named := p.config.Lockfile(); {
	case named != "":
		if p.config.Origin("lockfile") == p.config.ProjectFile() {
			named = p.config.Expand(named)
		}
		p.info.LockPath, err = filepath.Abs(named)
		// `bundle exec` sets the variable to the lock that it would have taken anyway.
		p.info.Secondary = p.info.Secondary || p.info.LockPath != usualLock(p.gemfile.Path) && p.info.LockPath != p.gemfile.Lockfile
	case p.gemfile.NoLockfile:
	case p.gemfile.Lockfile != "":
		p.info.LockPath = p.gemfile.Lockfile
	default:
		p.info.LockPath = usualLock(p.gemfile.Path)
	}
	return err
}

// recommend follows `bundle add`, which keeps a third number below 1.0, where any minor release may break.
func recommend(pkg *model.Package, _ string) string {
	version, err := gemver.Parse(pkg.Version)
	switch {
	case err != nil:
		return ""
	case version.Prerelease():
		return "~> " + version.String()
	}
	if numbers := version.Segments(); numbers[0] == "0" && len(numbers) > 2 {
		return "~> 0." + numbers[1] + "." + numbers[2]
	}
	return version.Recommendation()
}

func (p *project) Info() ecosystem.Info { return p.info }

func (p *project) lockName() string {
	if p.info.LockPath == "" {
		return "depsolve.lock"
	}
	return filepath.Base(p.info.LockPath)
}

// warn says a thing once, however many times a run resolves.
func (p *project) warn(message string) {
	if _, said := p.warned.LoadOrStore(message, true); !said {
		p.run.Report.Warnf("%s", message)
	}
}

func (p *project) ParseLock(text []byte) (*model.Graph, error) {
	lock, err := gemlock.Parse(p.info.LockPath, text)
	if err != nil {
		return nil, err
	}
	g := lock.Graph()
	p.unlisted, p.stray = lock.ChecksumFlaws()
	p.parsed, p.parsedLock, p.parsedText = g, lock, text
	p.annotate(g)
	return g, nil
}

func (p *project) FormatLock(g *model.Graph, previous []byte) ([]byte, error) {
	if p.parsedLock != nil && bytes.Equal(previous, p.parsedText) {
		return p.parsedLock.Reformat(g, previous)
	}
	return gemlock.Format(g, previous)
}

func (p *project) Installer(ctx context.Context) (install.Installer, error) {
	return checkedInstaller{p: p, Installer: gems.New(gems.Options{
		Gemfile: p.gemfile, Config: p.config, Run: p.run, Frozen: p.frozen, LockPath: p.info.LockPath,
		Host: p.host, Folders: p.sources.Folders, Servers: p.sources.Pool,
		RubyVersion: p.lockedTarget(ctx).ruby.version, Override: p.overrides.apply,
	})}, nil
}

// checkedInstaller refuses a Ruby that the Gemfile excludes. Vendoring and cleaning run no gem, and so may use any.
type checkedInstaller struct {
	install.Installer
	p *project
}

func (c checkedInstaller) Plan(ctx context.Context, g *model.Graph) (*install.Plan, error) {
	if err := c.p.checkHost(ctx); err != nil {
		return nil, err
	}
	return c.Installer.Plan(ctx, g)
}

func (c checkedInstaller) Install(ctx context.Context, g *model.Graph) (*install.Plan, error) {
	if err := c.p.checkHost(ctx); err != nil {
		return nil, err
	}
	plan, err := c.Installer.Install(ctx, g)
	if _, more := errors.AsType[*install.MoreNeeded](err); more {
		c.p.contradicted = true
	}
	return plan, err
}

func (p *project) checkHost(ctx context.Context) error {
	directive := p.gemfile.Ruby
	if directive == nil {
		return nil
	}
	host, err := p.host.Ruby(ctx)
	if errors.Is(err, rubyhost.ErrNoRuby) {
		return nil // the installer says what it can do without one
	} else if err != nil {
		return err
	}
	if have := hostInterpreter(host); !have.meets(directive) {
		return fault.No("the Gemfile requires %s, but the ruby on PATH is %s", describeDirective(directive), have).
			At(directive.File, directive.Line).WithHint("switch to that Ruby, or change the `ruby` line")
	}
	return nil
}

func (p *project) Edit(text []byte, edit ecosystem.Edit) ([]byte, error) {
	return p.gemfile.Edit(text, edit)
}

// Validate checks the gemspecs that the Gemfile's `gemspec` lines chose.
func (p *project) Validate(ctx context.Context) ([]ecosystem.Problem, error) {
	var problems []ecosystem.Problem
	for _, spec := range p.gemfile.Gemspecs {
		found, err := p.gemfile.Specs.Validate(ctx, spec)
		if err != nil {
			return nil, err
		}
		for _, f := range found {
			problems = append(problems, ecosystem.Problem{File: spec.LoadedFrom, Line: f.Line, Message: f.Message, Warning: f.Warning})
		}
	}
	return problems, nil
}

package ruby

import (
	"bytes"
	"context"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/install/gems"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemfile"
	evaluator "depsolve/internal/parse/ruby"
	"depsolve/internal/paths"
	"depsolve/internal/source/gemserver"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/version/gemver"
)

// project is one Gemfile with its settings. It does not change once it is open.
type project struct {
	env       *env.Env
	settings  Settings
	opts      ecosystem.Options
	config    *bundleconfig.Config
	host      *rubyhost.Host
	gemfile   *gemfile.Gemfile
	roots     *roots
	overrides overrides
	sources   *gemsource.Sources
	info      ecosystem.Info

	// lastParsed spares FormatLock a second parse of the text that ParseLock was given.
	lastParsed atomic.Pointer[parsedLock]
}

type parsedLock struct {
	text []byte
	lock *gemlock.Lock
}

func open(
	ctx context.Context, e *env.Env, manifest string, settings Settings, opts ecosystem.Options,
) (*project, error) {
	dir := filepath.Dir(manifest)
	config, err := settings.loadConfig(e, dir)
	if err != nil {
		return nil, err
	}
	p := &project{env: e, settings: settings, opts: opts, host: rubyhost.New(e.Cache, e.In(dir))}
	if p.config, err = gems.Configure(config, p.installFlags()); err != nil {
		return nil, err
	}
	if _, _, err := p.config.Cooldown(); err != nil {
		return nil, err
	}
	if !settings.describesTarget() {
		p.host.Start(ctx)
	}
	if p.gemfile, err = p.loadGemfile(ctx, manifest); err != nil {
		return nil, err
	}
	p.config = p.configForPlugins()
	p.overrides = p.gemfile.Overrides
	p.roots = newRoots(p.gemfile)
	folders := gemsource.NewFolders(p.gemfile, p.config, e.Git(0))
	p.sources = gemsource.NewSources(folders, gemserver.NewPool(e, p.config))
	installed := gems.New(gems.Options{Gemfile: p.gemfile, Config: p.config, Host: p.host})
	p.sources = p.sources.WithPolicy(settings.Sources, installed.Specifications)
	p.info = ecosystem.Info{
		Manifest: p.gemfile.Manifest(), Frozen: p.config.Frozen(), Secondary: manifest != usualGemfile(dir),
		AnyPlatform: gemver.Ruby.String(), Compare: gemver.CompareText, Recommend: settings.recommendation,
	}
	p.info.Companions = p.companions()
	return p, p.findLock()
}

// loadGemfile decides where the Gemfile's relative paths start. Bundler starts them at the run's folder, which
// suits gemfiles/rails_7.gemfile. A folder's usual Gemfile, and any that lies above the run's folder, is read
// in its own, so that its lock does not depend on where a command is typed. If one fails, the other is tried.
func (p *project) loadGemfile(ctx context.Context, manifest string) (*gemfile.Gemfile, error) {
	dir := filepath.Dir(manifest)
	opts := evaluator.Options{
		Scope: p.env.In(dir), NoExec: p.env.NoExec, Report: p.env.Report, ListGemspecs: p.listGemspecs,
		Target: sync.OnceValue(func() *evaluator.Target { return p.evaluatorTarget(ctx, manifest) }),
	}
	if _, below := paths.Relative(dir, p.env.Dir); below {
		return gemfile.Load(ctx, manifest, opts)
	}
	second := opts
	second.Scope = p.env.Scope
	if manifest != usualGemfile(dir) {
		opts, second = second, opts
	}
	g, err := gemfile.Load(ctx, manifest, opts)
	if err != nil && ctx.Err() == nil {
		if g, secondErr := gemfile.Load(ctx, manifest, second); secondErr == nil {
			return g, nil
		}
	}
	return g, err
}

func (p *project) findLock() error {
	ofPlugin, err := p.pluginLock()
	switch named := pathSetting(p.env, p.config, "lockfile"); {
	case p.settings.NoLockfile:
	case ofPlugin != "":
		p.info.LockPath = ofPlugin
		p.info.Secondary = p.info.Secondary || ofPlugin != gemfile.UsualLock(p.gemfile.Path)
	case named != "":
		p.info.LockPath = named
		// `bundle exec` sets the variable to the lock that it would have taken anyway.
		p.info.Secondary = p.info.Secondary || named != gemfile.UsualLock(p.gemfile.Path) && named != p.gemfile.Lockfile
	case p.gemfile.NoLockfile:
	case p.gemfile.Lockfile != "":
		p.info.LockPath = p.gemfile.Lockfile
	default:
		p.info.LockPath = gemfile.UsualLock(p.gemfile.Path)
	}
	return err
}

// changesLock reports whether the flags ask for changes to the lock that the Gemfile does not.
func (p *project) changesLock() bool {
	return p.settings.addsOrRemovesPlatforms() || p.settings.NormalizePlatforms || p.opts.AddChecksums
}

// recommend follows `bundle add`, which keeps a third number below 1.0, where any minor release may break.
func recommend(pkg *model.Package, _ string) string {
	version, err := gemver.Parse(pkg.Version)
	if err != nil {
		return ""
	}
	release, kept := version.Release(), 2
	if version.Compare(gemver.MustParse("1.0")) < 0 {
		kept = 3
	}
	numbers := release.Segments()
	if len(numbers) == 1 {
		numbers = append(slices.Clip(numbers), "0") // "~> 1" would allow as much, but reads like a mistake.
	}
	prerelease := strings.TrimPrefix(version.String(), release.String())
	return "~> " + strings.Join(numbers[:min(kept, len(numbers))], ".") + prerelease
}

func (p *project) Info() ecosystem.Info { return p.info }

func (p *project) lockName() string {
	if p.info.LockPath == "" {
		return "depsolve.lock"
	}
	return filepath.Base(p.info.LockPath)
}

func (p *project) ParseLock(text []byte) (*model.Graph, error) {
	lock, err := gemlock.Parse(p.info.LockPath, text)
	if err != nil {
		return nil, err
	}
	p.lastParsed.Store(&parsedLock{text, lock})
	g := lock.Graph()
	g.Flaws = checksumFlaws(lock, g)
	p.annotate(g)
	return g, nil
}

func (p *project) FormatLock(g *model.Graph, previous []byte) ([]byte, error) {
	if parsed := p.lastParsed.Load(); parsed != nil && bytes.Equal(previous, parsed.text) {
		return parsed.lock.Reformat(g, previous, p.spelling)
	}
	return gemlock.Format(g, previous, p.spelling)
}

func (p *project) Edit(text []byte, edits []model.Edit) ([]byte, error) {
	return p.gemfile.Edit(text, edits)
}

// RemoveIncluded implements ecosystem.Includer, for the files that eval_gemfile reads.
func (p *project) RemoveIncluded(path string, text []byte, removals []model.Edit) ([]byte, error) {
	return p.gemfile.EditFile(path, text, removals)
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
			problems = append(problems, ecosystem.Problem{
				File: spec.LoadedFrom, Line: f.Line, Message: f.Message, Warning: f.Warning,
			})
		}
	}
	return problems, nil
}

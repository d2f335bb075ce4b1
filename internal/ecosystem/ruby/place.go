package ruby

import (
	"cmp"
	"context"
	"path/filepath"
	"strings"

	"depsolve/internal/env"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/install/gems"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/paths"
	"depsolve/internal/proc"
	"depsolve/internal/textfile"
)

// Place is what can be known of a run's bundle without evaluating its Gemfile: where that is, its settings,
// and the Ruby and Bundler that would load it.
type Place struct {
	// Gemfile is empty outside any project. One that a setting names need not exist.
	Gemfile string
	Config  *bundleconfig.Config

	env  *env.Env
	host *rubyhost.Host
}

// Locate finds the Gemfile as Bundler does. It starts no process.
func Locate(e *env.Env, settings Settings) (*Place, error) {
	p := &Place{env: e}
	for dir := range paths.Upward(e.Dir) {
		if p.Gemfile != "" {
			break
		}
		p.Gemfile = usualGemfile(dir)
	}
	if named := cmp.Or(settings.Gemfile, e.Vars.Get("BUNDLE_GEMFILE")); named != "" {
		p.Gemfile = e.Abs(named)
	}
	load := func() (err error) {
		root := filepath.Dir(p.Gemfile)
		if p.Gemfile == "" {
			root = configuredFolder(e)
		}
		p.Config, err = bundleconfig.Load(e.Scope, root)
		p.host = rubyhost.New(e.Cache, e.In(root))
		return err
	}
	if err := load(); err != nil {
		return nil, err
	}
	if named := pathSetting(e, p.Config, "gemfile"); settings.Gemfile == "" && named != "" && named != p.Gemfile {
		p.Gemfile = named
		return p, load()
	}
	return p, nil
}

// configuredFolder returns the nearest folder that has a .bundle other than the user's own, or else the run's.
// Its settings may name a Gemfile that has an unusual name.
func configuredFolder(e *env.Env) string {
	for dir := e.Dir; dir != e.Home() && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if textfile.IsDir(filepath.Join(dir, ".bundle")) {
			return dir
		}
	}
	return e.Dir
}

// StoredValue returns the value that Bundler stores for a setting that is given in the run's folder.
func (p *Place) StoredValue(name, value string) string {
	if value == "" || filepath.IsAbs(value) {
		return value
	}
	if name == "path" && p.Config.Bool("path_relative_to_cwd", false) {
		if relative, err := filepath.Rel(p.Config.Root(), p.env.Abs(value)); err == nil {
			return filepath.ToSlash(relative)
		}
	}
	// A local override is used from any folder.
	if strings.HasPrefix(name, "local.") && textfile.IsDir(p.env.Abs(value)) {
		return p.env.Abs(value)
	}
	return value
}

func (p *Place) lockPath() string {
	return cmp.Or(pathSetting(p.env, p.Config, "lockfile"), gemfile.UsualLock(p.Gemfile))
}

// HasLock reports whether the Gemfile has a lock where the settings or its name put it.
func (p *Place) HasLock() bool { return p.Gemfile != "" && textfile.Exists(p.lockPath()) }

// gems returns an Installer and a Graph that know just enough for Environ and InstalledBundler.
func (p *Place) gems() (*gems.Installer, *model.Graph) {
	g := &model.Graph{}
	if p.Gemfile != "" {
		text, _, _ := textfile.Read(p.lockPath())
		g.Runtime, g.Tool = gemlock.Footers(text)
	}
	return gems.New(gems.Options{
		Env: p.env, Gemfile: &gemfile.Gemfile{Path: p.Gemfile}, Config: p.Config, Host: p.host,
	}), g
}

// Environ returns the run's variables as `bundle exec` changes them.
func (p *Place) Environ(ctx context.Context) (proc.Environ, error) {
	installer, g := p.gems()
	return installer.Environ(ctx, g, p.env.Vars)
}

// BundlerVersion returns the version of the Bundler that would load the bundle, or without one the lock's, or "".
func (p *Place) BundlerVersion(ctx context.Context) string {
	installer, g := p.gems()
	if bundler, ok := installer.InstalledBundler(ctx, g); ok {
		return bundler.Version
	}
	return g.Tool
}

// LockedBundler returns the lock's BUNDLED WITH, or "".
func (p *Place) LockedBundler() string {
	_, g := p.gems()
	return g.Tool
}

// BundlerCommand returns the command line that starts the real Bundler, or nil if there is none.
// It never goes by PATH, where `bundle` may be depsolve.
func (p *Place) BundlerCommand(ctx context.Context) []string {
	installer, g := p.gems()
	return installer.BundlerCommand(ctx, g)
}

// Interpreter returns the path of the Ruby on PATH, behind any shim, or "".
func (p *Place) Interpreter(ctx context.Context) string {
	if host, err := p.host.Ruby(ctx); err == nil {
		return host.Executable
	}
	return ""
}

// Platform returns this machine's gem platform.
func (p *Place) Platform(ctx context.Context) string {
	if host, err := p.host.Ruby(ctx); err == nil {
		return host.Platform
	}
	return rubyhost.MachinePlatform()
}

// Set writes a setting. With no level it goes to the project's file if there is a project, and else to the user's.
func (p *Place) Set(name, value string, level bundleconfig.Level) error {
	if level == bundleconfig.Unspecified && p.Gemfile == "" {
		level = bundleconfig.User
	}
	if values := p.Config.Values(name); level == bundleconfig.User && len(values) > 0 && values[0].Level != level {
		p.env.Report.Warnf("%s also sets %s, and that value takes precedence", values[0].Origin, name)
	}
	return p.Config.Set(level, name, p.StoredValue(name, value))
}

// Unset removes a setting from one level's file, or with no level from both.
func (p *Place) Unset(name string, level bundleconfig.Level) error {
	for _, each := range []bundleconfig.Level{bundleconfig.Project, bundleconfig.User} {
		if level == each || level == bundleconfig.Unspecified {
			if err := p.Config.Unset(each, name); err != nil {
				return err
			}
		}
	}
	return nil
}

// Package ruby is the ecosystem of Gemfiles. It compares a lock with its Gemfile (review.go), and
// where they differ it solves again (resolve.go) by Bundler's rules for sources, prereleases and platforms.
package ruby

import (
	"context"
	"path/filepath"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/install/gems"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
)

// Name is the ecosystem's word for --only and depsolve.lock.
const Name = gemlock.Ecosystem

// Settings are a front end's choices that mean something to Ruby alone. The zero value makes none.
type Settings struct {
	// Gemfile is as it was typed, and so relative to the Env's folder.
	Gemfile string
	// These say what to resolve for, in place of what the Gemfile, the lock and the ruby on PATH say.
	RubyVersion, RubygemsVersion, BundlerVersion, Platform string
	// These ask for changes to the lock's platforms.
	AddPlatforms, RemovePlatforms []string
	NormalizePlatforms            bool
	// Config has the flags that stand for one of Bundler's settings in this run, such as retry and clean.
	Config []bundleconfig.Change
	// NoLockfile is `lockfile false` for one run.
	NoLockfile bool

	Sources gemsource.Policy
	// KeepSources makes an update of named gems take each gem from the source that it is locked to,
	// provided that the Gemfile has not changed.
	KeepSources bool
	// RecordBundler is the version for BUNDLED WITH in a lock that is solved and has none.
	// With ReplaceBundler it also takes the place of another version there.
	RecordBundler  string
	ReplaceBundler bool
	// UpdateBundler and UpdateRuby bring BUNDLED WITH to BundlerVersion, and RUBY VERSION to the target's.
	UpdateBundler, UpdateRuby bool
	// AddOperator takes the place of ~> in the constraint that `add` writes.
	AddOperator string
	Install     gems.Policy
}

func (s *Settings) addsOrRemovesPlatforms() bool {
	return len(s.AddPlatforms)+len(s.RemovePlatforms) > 0
}

func (s *Settings) loadConfig(e *env.Env, dir string) (*bundleconfig.Config, error) {
	config, err := bundleconfig.Load(e.Scope, dir)
	if err != nil {
		return nil, err
	}
	if s.Gemfile != "" {
		config = config.Override("gemfile", e.Abs(s.Gemfile))
	}
	return config.Apply(s.Config), nil
}

// pathSetting returns the absolute path that a setting names, or "". One from the project's own file
// starts at the project's folder, and any other at the run's.
func pathSetting(e *env.Env, config *bundleconfig.Config, name string) string {
	switch path := config.String(name); {
	case path == "":
		return ""
	case config.Origin(name) == config.ProjectFile():
		return config.Expand(path)
	default:
		return e.Abs(path)
	}
}

type gemfiles struct{ settings Settings }

// New returns the ecosystem.
func New(settings Settings) ecosystem.Ecosystem { return &gemfiles{settings} }

func (*gemfiles) Name() string { return Name }

func (*gemfiles) Find(dir string) (string, error) {
	if path := usualGemfile(dir); path != "" {
		return path, nil
	}
	if found := textfile.WrongCase(dir, "Gemfile"); found != "" && textfile.IsFile(filepath.Join(dir, found)) {
		return "", fault.Input("this file must be named Gemfile, in exactly that case").
			At(filepath.Join(dir, found), 0).WithHint("rename %s to Gemfile", found)
	}
	return "", nil
}

func (g *gemfiles) Named(e *env.Env, dir string) (string, error) {
	config, err := g.settings.loadConfig(e, dir)
	if err != nil {
		return "", err
	}
	path := pathSetting(e, config, "gemfile")
	if path != "" && !textfile.IsFile(path) {
		return "", fault.Input("there is no Gemfile at %s", path).
			WithHint("correct or unset the gemfile setting in %s", config.Origin("gemfile"))
	}
	return path, nil
}

func (g *gemfiles) Open(
	ctx context.Context, e *env.Env, manifest string, opts ecosystem.Options,
) (ecosystem.Project, error) {
	if err := g.settings.check(); err != nil {
		return nil, err
	}
	p, err := open(ctx, e, manifest, g.settings, opts)
	if err != nil {
		return nil, err
	}
	if g.settings.changesFooters() {
		return footerKeeper{p}, nil
	}
	return p, nil
}

// usualGemfile returns the file that Bundler takes in dir when no setting names one, or "".
func usualGemfile(dir string) string {
	for _, name := range []string{"gems.rb", "Gemfile"} {
		if path := filepath.Join(dir, name); textfile.IsFile(path) {
			return path
		}
	}
	return ""
}

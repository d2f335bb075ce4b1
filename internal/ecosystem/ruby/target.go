package ruby

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemfile"
	evaluator "depsolve/internal/parse/ruby"
	"depsolve/internal/paths"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
)

// newestRuby stands in for an unknown Ruby when a Bundler version has to be named.
const newestRuby = "4.0.0"

func (s *Settings) check() error {
	if _, ok := parseInterpreter(s.RubyVersion); !ok && s.RubyVersion != "" {
		return fault.Input("--ruby-version %q is not a version such as 3.4.1", s.RubyVersion)
	}
	if _, err := gemver.Parse(s.RubygemsVersion); err != nil {
		return fault.Input("--rubygems-version: %w", err)
	}
	if _, err := gemver.Parse(s.BundlerVersion); err != nil {
		return fault.Input("--bundler-version: %w", err)
	}
	if s.NormalizePlatforms && s.addsOrRemovesPlatforms() {
		return fault.Input("--normalize-platforms cannot be used with --add-platform or --remove-platform")
	}
	_, err := parsePlatforms([]string{s.Platform})
	return err
}

// describesTarget reports whether the settings leave nothing for the ruby on PATH to decide, so that a lock
// need not start it.
func (s *Settings) describesTarget() bool {
	in, _ := parseInterpreter(s.RubyVersion)
	return in.patchlevel != "" && s.RubygemsVersion != "" && s.Platform != ""
}

// target is what a resolution is for.
type target struct {
	ruby        interpreter
	rubyVersion gemver.Version
	rubygems    gemver.Version
	platform    gemver.Platform // Ruby under force_ruby_platform
	windows     bool
	// host is the ruby on PATH, if that is the target.
	host *rubyhost.Ruby
	// hostErr says why the ruby on PATH cannot start, as when it is a shim for a missing version.
	// Locking goes on without it.
	hostErr error
}

func (t *target) notes() (notes model.Notes) {
	if t.hostErr != nil {
		notes.Warnf("not using the ruby on PATH: %v", t.hostErr)
	}
	return notes
}

// hostRuby returns the ruby on PATH if there is one and it has a say, or else nil.
func (p *project) hostRuby(ctx context.Context) (*rubyhost.Ruby, error) {
	if p.settings.describesTarget() {
		return nil, nil
	}
	host, err := p.host.Ruby(ctx)
	if errors.Is(err, rubyhost.ErrNoRuby) || ctx.Err() != nil {
		return host, nil
	}
	return host, err
}

// findTarget chooses the Ruby: the flag's, else an exact directive's, else the first that the
// directive allows of the one on PATH, the lock's, that of .ruby-version, and its own lower bound.
func (p *project) findTarget(ctx context.Context, dir string, directive *gemfile.Ruby, lockedRuby string) *target {
	host, hostErr := p.hostRuby(ctx)
	var onPath, least interpreter
	if host != nil {
		onPath = hostInterpreter(host)
	}
	locked, _ := parseInterpreter(lockedRuby)
	t := &target{hostErr: hostErr}
	if asked, ok := parseInterpreter(p.settings.RubyVersion); ok {
		t.ruby = asked.withEngineOf(directive)
		for _, same := range []interpreter{locked, onPath} {
			if asked.patchlevel == "" && same.version == t.ruby.version && same.engine == t.ruby.engine {
				t.ruby = same
			}
		}
	} else {
		if directive != nil {
			least = leastInterpreter(directive)
		}
		// An exact directive allows no other version, so those before it only add a patchlevel.
		for _, next := range []func() interpreter{
			func() interpreter { return onPath }, func() interpreter { return locked },
			func() interpreter { return versionFile(dir) }, func() interpreter { return least },
		} {
			if in := next(); in.meets(directive) {
				t.ruby = in
				break
			}
		}
	}
	t.rubyVersion = gemver.MustParse(cmp.Or(t.ruby.version, newestRuby))
	t.rubygems = rubygemsOf(t.rubyVersion)
	if host != nil && t.ruby == onPath {
		t.host, t.rubygems = host, versionOr(host.RubyGems, t.rubygems)
	}
	t.rubygems = versionOr(p.settings.RubygemsVersion, t.rubygems)

	switch {
	case p.settings.Platform != "":
		t.platform = gemver.ParsePlatform(p.settings.Platform)
	case host != nil && (host.Engine == t.ruby.engine || !t.ruby.known()):
		t.platform = gemver.ParsePlatform(host.Platform)
	case t.ruby.engine == "jruby":
		t.platform = gemver.ParsePlatform("universal-java")
	default:
		t.platform = gemver.ParsePlatform(rubyhost.MachinePlatform())
	}
	generic := t.platform.Generic()
	t.windows = !generic.IsRuby() && generic != gemver.Java
	if p.config.ForceRubyPlatform() {
		t.platform = gemver.Ruby
	}
	return t
}

func (p *project) targetFor(ctx context.Context, locked *model.Graph) *target {
	lockedRuby := ""
	if locked != nil {
		lockedRuby = locked.Runtime
	}
	return p.findTarget(ctx, filepath.Dir(p.gemfile.Path), p.gemfile.Ruby, lockedRuby)
}

// versionFile returns the Ruby of the nearest .ruby-version.
func versionFile(dir string) interpreter {
	for dir := range paths.Upward(dir) {
		if text, _, err := textfile.Read(filepath.Join(dir, ".ruby-version")); err == nil {
			version, _, _ := strings.Cut(gemfile.VersionInFile(string(text)), "@") // an RVM gemset
			in, _ := parseInterpreter(version)
			return in
		}
	}
	return interpreter{}
}

// evaluatorTarget is the Ruby that a Gemfile sees. It cannot depend on the `ruby` directive, which is not read yet.
func (p *project) evaluatorTarget(ctx context.Context, manifest string) *evaluator.Target {
	var locked model.Graph
	text, _, _ := textfile.Read(gemfile.UsualLock(manifest))
	locked.Runtime, locked.Tool = gemlock.Footers(text)
	t := p.findTarget(ctx, filepath.Dir(manifest), nil, locked.Runtime)
	seen := &evaluator.Target{Platform: p.settings.Platform, Bundler: p.bundlerFor(t, &locked).String()}
	if t.ruby.known() {
		seen.Version, seen.Patchlevel = t.rubyVersion.Release().String(), t.ruby.patchlevel
		seen.Engine, seen.EngineVersion = t.ruby.engine, t.ruby.engineVersion
		seen.RubyGems = t.rubygems.String()
	}
	if t.host != nil {
		seen.Description = t.host.Description
	}
	if host, _ := p.hostRuby(ctx); host != nil && seen.Platform == "" {
		seen.Platform, seen.Config = host.RubyPlatform, host.Config
	}
	seen.Platform = cmp.Or(seen.Platform, rubyhost.MachinePlatform())
	return seen
}

// bundlerFor returns the only version that a dependency on bundler can have.
func (p *project) bundlerFor(t *target, locked *model.Graph) gemver.Version {
	named := p.settings.BundlerVersion
	if named == "" && locked != nil {
		named = locked.Tool
	}
	if named == "" && t.host != nil && p.settings.RubygemsVersion == "" {
		named = t.host.Bundler("").Version
	}
	return versionOr(named, bundlerOf(t.rubygems))
}

// runs reports whether one of a Gemfile's platform names, or none at all, applies to the target.
func (t *target) runs(platforms []string) bool {
	return len(platforms) == 0 || slices.ContainsFunc(platforms, func(name string) bool {
		platform, known := gemfile.LookupPlatform(name)
		return known && platform.Runs(cmp.Or(t.ruby.engine, mri), t.rubyVersion.String(), t.windows)
	})
}

// unusable says why the target cannot have a variant, if it cannot.
func (p *project) unusable(t *target, name string, details *gemsource.Details) string {
	need := p.overrides.apply(name, gemfile.OverrideRuby, details.Ruby)
	if t.ruby.known() && !need.Allows(t.rubyVersion) {
		return fmt.Sprintf("requires Ruby %s, but the target is Ruby %s", need, t.rubyVersion)
	}
	known := t.ruby.known() || p.settings.RubygemsVersion != ""
	if need := p.overrides.apply(name, gemfile.OverrideRubygems, details.Rubygems); known && !need.Allows(t.rubygems) {
		return fmt.Sprintf("requires RubyGems %s, but the target is RubyGems %s", need, t.rubygems)
	}
	return ""
}

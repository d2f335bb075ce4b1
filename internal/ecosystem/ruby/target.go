package ruby

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemfile"
	evaluator "depsolve/internal/parse/ruby"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
)

// newestRuby stands in for an unknown Ruby when a Bundler version has to be named.
const newestRuby = "4.0.0"

type targetFlags struct {
	ruby, rubygems, bundler, platform string
}

func (f *targetFlags) check() error {
	if _, ok := parseInterpreter(f.ruby); !ok && f.ruby != "" {
		return fault.Input("--ruby-version %q is not a version such as 3.4.1", f.ruby)
	}
	if _, err := gemver.Parse(f.rubygems); err != nil {
		return fault.Input("--rubygems-version: %w", err)
	}
	if _, err := gemver.Parse(f.bundler); err != nil {
		return fault.Input("--bundler-version: %w", err)
	}
	_, err := parsePlatforms([]string{f.platform})
	return err
}

// complete reports whether the flags leave nothing for the ruby on PATH to decide, so that a lock need not start it.
func (f *targetFlags) complete() bool {
	in, _ := parseInterpreter(f.ruby)
	return in.patchlevel != "" && f.rubygems != "" && f.platform != ""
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
}

// hostRuby returns the ruby on PATH if it has a say, or nil. Locking goes on without one that cannot start, such as a shim for a missing version.
func (p *project) hostRuby(ctx context.Context) *rubyhost.Ruby {
	if p.asked.complete() {
		return nil
	}
	host, err := p.host.Ruby(ctx)
	if err != nil {
		if !errors.Is(err, rubyhost.ErrNoRuby) && ctx.Err() == nil {
			p.warn(fmt.Sprintf("not using the ruby on PATH: %v", err))
		}
		return nil
	}
	return host
}

// findTarget chooses the Ruby: the flag's, else an exact directive's, else the first that the
// directive allows of the one on PATH, the lock's, that of .ruby-version, and its own lower bound.
func (p *project) findTarget(ctx context.Context, dir string, directive *gemfile.Ruby, lockedRuby string) *target {
	host := p.hostRuby(ctx)
	var onPath, least interpreter
	if host != nil {
		onPath = hostInterpreter(host)
	}
	locked, _ := parseInterpreter(lockedRuby)
	t := &target{}
	if asked, ok := parseInterpreter(p.asked.ruby); ok {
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
	t.rubygems = versionOr(p.asked.rubygems, t.rubygems)

	switch {
	case p.asked.platform != "":
		t.platform = gemver.ParsePlatform(p.asked.platform)
	case host != nil && (host.Engine == t.ruby.engine || !t.ruby.known()):
		t.platform = gemver.ParsePlatform(host.Platform)
	case t.ruby.engine == "jruby":
		t.platform = gemver.ParsePlatform("universal-java")
	default:
		t.platform = machinePlatform()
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
	for ; ; dir = filepath.Dir(dir) {
		if text, _, err := textfile.Read(filepath.Join(dir, ".ruby-version")); err == nil {
			version, _, _ := strings.Cut(gemfile.VersionInFile(string(text)), "@") // an RVM gemset
			in, _ := parseInterpreter(version)
			return in
		}
		if dir == filepath.Dir(dir) {
			return interpreter{}
		}
	}
}

// machinePlatform is the platform that a Ruby would have here.
func machinePlatform() gemver.Platform {
	cpu := cmp.Or(map[string]string{"amd64": "x86_64", "arm64": "aarch64", "386": "x86", "ppc64le": "powerpc64le"}[runtime.GOARCH], runtime.GOARCH)
	p := gemver.Platform{CPU: cpu, OS: runtime.GOOS}
	switch runtime.GOOS {
	case "darwin":
		p.CPU = strings.Replace(cpu, "aarch64", "arm64", 1)
	case "windows":
		p = gemver.Platform{CPU: strings.Replace(cpu, "x86_64", "x64", 1), OS: "mingw", Version: "ucrt"}
	case "linux":
		if _, err := os.Stat("/etc/alpine-release"); err == nil {
			p.Version = "musl"
		}
	}
	return p
}

// evaluatorTarget is the Ruby that a Gemfile sees. It cannot depend on the `ruby` directive, which is not read yet.
func (p *project) evaluatorTarget(ctx context.Context, manifest string) *evaluator.Target {
	var locked model.Graph
	text, _, _ := textfile.Read(usualLock(manifest))
	locked.Runtime, locked.Tool = gemlock.Footers(text)
	t := p.findTarget(ctx, filepath.Dir(manifest), nil, locked.Runtime)
	seen := &evaluator.Target{Platform: p.asked.platform, Bundler: p.bundlerFor(t, &locked).String()}
	if t.ruby.known() {
		seen.Version, seen.Patchlevel = t.rubyVersion.Release().String(), t.ruby.patchlevel
		seen.Engine, seen.EngineVersion = t.ruby.engine, t.ruby.engineVersion
		seen.RubyGems = t.rubygems.String()
	}
	if t.host != nil {
		seen.Description = t.host.Description
	}
	if host := p.hostRuby(ctx); host != nil && seen.Platform == "" {
		seen.Platform, seen.Config = host.RubyPlatform, host.Config
	}
	seen.Platform = cmp.Or(seen.Platform, machinePlatform().String())
	return seen
}

// bundlerFor returns the only version that a dependency on bundler can have.
func (p *project) bundlerFor(t *target, locked *model.Graph) gemver.Version {
	named := p.asked.bundler
	if named == "" && locked != nil {
		named = locked.Tool
	}
	if named == "" && t.host != nil && p.asked.rubygems == "" {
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
	if need := p.overrides.apply(name, gemfile.OverrideRuby, details.Ruby); t.ruby.known() && !need.Allows(t.rubyVersion) {
		return fmt.Sprintf("requires Ruby %s, but the target is Ruby %s", need, t.rubyVersion)
	}
	known := t.ruby.known() || p.asked.rubygems != ""
	if need := p.overrides.apply(name, gemfile.OverrideRubygems, details.Rubygems); known && !need.Allows(t.rubygems) {
		return fmt.Sprintf("requires RubyGems %s, but the target is RubyGems %s", need, t.rubygems)
	}
	return ""
}

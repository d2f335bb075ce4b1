package gems

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/proc"
)

// Environ implements install.Installer. As under `bundle exec`, every Ruby that starts loads bundler/setup.
func (i *Installer) Environ(ctx context.Context, g *model.Graph, environ proc.Environ) (proc.Environ, error) {
	if _, err := i.opts.Host.Ruby(ctx); err != nil {
		return nil, err
	}
	in, err := i.open(ctx, install.Request{Graph: g})
	if err != nil {
		return nil, err
	}
	bundler := in.ruby.Bundler(g.Tool)
	if bundler.Lib == "" {
		return nil, fault.Outside("%s has no Bundler, which programs need to load the bundle", in.ruby.Executable).
			WithHint("run `gem install bundler`")
	}
	environ = rubyhost.Unbundled(environ)
	// Bundler.with_unbundled_env and Bundler.original_env restore these.
	for _, key := range []string{
		"BUNDLE_BIN_PATH", "BUNDLE_GEMFILE", "BUNDLER_VERSION", "BUNDLER_SETUP",
		"GEM_HOME", "GEM_PATH", "MANPATH", "PATH", "RUBYLIB", "RUBYOPT",
	} {
		if _, saved := environ.Lookup("BUNDLER_ORIG_" + key); !saved {
			value, set := environ.Lookup(key)
			if !set {
				value = rubyhost.UnsetMark
			}
			environ = environ.Set("BUNDLER_ORIG_"+key, value)
		}
	}
	set := func(key, value string) { environ = environ.Set(key, value) }
	for _, change := range in.Flags.changes() {
		if change.Value != "" {
			set(bundleconfig.Key(change.Name), change.Value)
		}
	}
	set("BUNDLE_GEMFILE", in.Gemfile.Path)
	set("BUNDLER_VERSION", bundler.Version)
	// Plain `ruby` would load the default Bundler, whatever its version, so the chosen one goes first.
	if bundler.Lib != in.ruby.Config["rubylibdir"] {
		environ = prependPath(environ, "RUBYLIB", bundler.Lib)
	}
	set("RUBYOPT", strings.TrimSpace("-rbundler/setup "+environ.Get("RUBYOPT")))
	if !in.home.system {
		set("GEM_HOME", in.home.dir)
		set("GEM_PATH", "")
	}
	return prependPath(environ, "PATH", in.home.join("bin")), nil
}

// prependPath puts folders at the front of a variable that is a list of them.
func prependPath(environ proc.Environ, key string, dirs ...string) proc.Environ {
	if len(dirs) == 0 {
		return environ
	}
	isNew := func(dir string) bool { return slices.Contains(dirs, dir) }
	rest := slices.DeleteFunc(filepath.SplitList(environ.Get(key)), isNew)
	return environ.Set(key, strings.Join(slices.Concat(dirs, rest), string(filepath.ListSeparator)))
}

package gems

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/proc"
)

// Environ implements install.Installer. As under `bundle exec`, every Ruby that starts loads bundler/setup.
func (in *Installer) Environ(ctx context.Context, g *model.Graph, environ []string) ([]string, error) {
	if _, err := in.Host.Ruby(ctx); err != nil {
		return nil, err
	}
	if err := in.open(ctx, g); err != nil {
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
		"BUNDLE_BIN_PATH", "BUNDLE_GEMFILE", "BUNDLER_VERSION", "BUNDLER_SETUP", "GEM_HOME", "GEM_PATH", "MANPATH", "PATH", "RUBYLIB", "RUBYOPT",
	} {
		if _, saved := proc.LookupEnv(environ, "BUNDLER_ORIG_"+key); !saved {
			value, set := proc.LookupEnv(environ, key)
			if !set {
				value = rubyhost.UnsetMark
			}
			environ = append(environ, "BUNDLER_ORIG_"+key+"="+value)
		}
	}
	set := func(key, value string) { environ = proc.Setenv(environ, key, value) }
	for _, change := range flagChanges(in.Run) {
		if change.Value != "" {
			set(bundleconfig.Key(change.Name), change.Value)
		}
	}
	set("BUNDLE_GEMFILE", in.Gemfile.Path)
	set("BUNDLER_VERSION", bundler.Version)
	// Plain `ruby` would load the default Bundler, whatever its version, so the chosen one goes first on the load path.
	if bundler.Lib != in.ruby.Config["rubylibdir"] {
		environ = prependPath(environ, "RUBYLIB", bundler.Lib)
	}
	set("RUBYOPT", strings.TrimSpace("-rbundler/setup "+proc.Getenv(environ, "RUBYOPT")))
	if !in.home.system {
		set("GEM_HOME", in.home.dir)
		set("GEM_PATH", "")
	}
	return prependPath(environ, "PATH", in.home.join("bin")), nil
}

// prependPath puts folders at the front of a variable that is a list of them.
func prependPath(environ []string, key string, dirs ...string) []string {
	if len(dirs) == 0 {
		return environ
	}
	rest := slices.DeleteFunc(filepath.SplitList(proc.Getenv(environ, key)), func(dir string) bool { return slices.Contains(dirs, dir) })
	return proc.Setenv(environ, key, strings.Join(slices.Concat(dirs, rest), string(filepath.ListSeparator)))
}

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
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
)

// preserved are the variables that Bundler.with_unbundled_env and Bundler.original_env restore.
var preserved = []string{
	"BUNDLE_BIN_PATH", "BUNDLE_GEMFILE", "BUNDLER_VERSION", "BUNDLER_SETUP",
	"GEM_HOME", "GEM_PATH", "MANPATH", "PATH", "RB_USER_INSTALL", "RUBYLIB", "RUBYOPT",
}

// Environ implements install.Installer. As under `bundle exec`, every Ruby that starts loads bundler/setup.
// Of the Gemfile it needs only the path, and of the Graph only the Tool.
func (i *Installer) Environ(ctx context.Context, g *model.Graph, vars proc.Environ) (proc.Environ, error) {
	if _, err := i.opts.Host.Ruby(ctx); err != nil {
		return nil, err
	}
	in, err := i.open(ctx, install.Request{Graph: g})
	if err != nil {
		return nil, err
	}
	bundler := in.bundler()
	if bundler.Lib == "" {
		return nil, fault.Outside("%s has no Bundler, which programs need to load the bundle", in.ruby.Executable).
			WithHint("run `gem install bundler`")
	}
	if err := in.home.checkSeparator(); err != nil {
		return nil, err
	}
	// A program inside an enclosing bundle may have added to RUBYLIB for this command.
	if libs, ok := vars.Lookup("RUBYLIB"); ok {
		vars = rubyhost.Unbundled(vars).Set("RUBYLIB", libs)
	} else {
		vars = rubyhost.Unbundled(vars)
	}
	vars = preserve(vars)
	for _, change := range in.Flags.changes() {
		if change.Value != "" {
			vars = vars.Set(bundleconfig.Key(change.Name), change.Value)
		}
	}
	vars = in.loadBundler(vars, bundler).Set("BUNDLE_GEMFILE", in.Gemfile.Path)
	if !in.home.system {
		vars = vars.With("GEM_HOME="+in.home.dir, "GEM_PATH=")
	}
	return prependPath(vars, "PATH", in.home.join("bin")), nil
}

func preserve(vars proc.Environ) proc.Environ {
	for _, key := range preserved {
		if _, saved := vars.Lookup("BUNDLER_ORIG_" + key); !saved {
			value, set := vars.Lookup(key)
			if !set {
				value = rubyhost.UnsetMark
			}
			vars = vars.Set("BUNDLER_ORIG_"+key, value)
		}
	}
	return vars
}

// loadBundler sets the variables that make Ruby start with one Bundler's setup.
func (in *installation) loadBundler(vars proc.Environ, bundler rubyhost.Bundler) proc.Environ {
	vars = vars.Set("BUNDLER_VERSION", bundler.Version)
	if program := bundlerProgram(in.ruby, bundler); program != "" {
		vars = vars.Set("BUNDLE_BIN_PATH", program)
	}
	// Plain `ruby` would load the default Bundler, whatever its version, so the chosen one goes first.
	if bundler.Lib != in.ruby.Config["rubylibdir"] {
		vars = prependPath(vars, "RUBYLIB", bundler.Lib)
	}
	// RubyGems 3.4 loads this before the -r options of a command line. Bundler before 2.4
	// does not unset it for with_unbundled_env, so those two together go without it.
	setup := filepath.ToSlash(filepath.Join(bundler.Lib, "bundler", "setup"))
	if gemver.CompareText(bundler.Version, "2.4") >= 0 || gemver.CompareText(in.ruby.RubyGems, "3.4") < 0 {
		vars = vars.Set("BUNDLER_SETUP", setup)
	}
	if strings.ContainsAny(setup, " \t") {
		setup = "bundler/setup" // RUBYOPT has no quoting.
	}
	return vars.Set("RUBYOPT", strings.TrimSpace("-r"+setup+" "+vars.Get("RUBYOPT")))
}

// bundlerProgram returns the Ruby script that is a Bundler's `bundle` command, or "" if it cannot be found.
func bundlerProgram(ruby *rubyhost.Ruby, bundler rubyhost.Bundler) string {
	roots := []string{filepath.Dir(bundler.Lib)}
	// The program of a default gem does not lie beside its library.
	for _, home := range append([]string{filepath.Dir(filepath.Dir(ruby.DefaultSpecs))}, ruby.GemPath...) {
		roots = append(roots, filepath.Join(home, "gems", "bundler-"+bundler.Version))
	}
	for _, root := range roots {
		for _, dir := range []string{"exe", "libexec"} {
			if path := filepath.Join(root, dir, "bundle"); textfile.IsFile(path) {
				return path
			}
		}
	}
	return ""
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

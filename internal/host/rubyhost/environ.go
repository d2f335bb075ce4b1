package rubyhost

import (
	"slices"
	"strings"

	"depsolve/internal/proc"
)

// UnsetMark is the value by which Bundler records that a variable was unset before it ran.
const UnsetMark = "BUNDLER_ENVIRONMENT_PRESERVER_INTENTIONALLY_NIL"

// Unbundled returns a copy of environ in which Ruby starts without any bundle: what an
// enclosing `bundle exec` did to RubyGems' variables is undone.
func Unbundled(environ proc.Environ) proc.Environ {
	inBundle := environ.Get("BUNDLER_SETUP") != "" || loadsBundle(environ.Get("RUBYOPT"))
	environ = environ.Unset("BUNDLER_SETUP").Unset("RUBYGEMS_GEMDEPS")
	if !inBundle {
		return environ // Merely loading Bundler records the variables too, and the program may have changed them since.
	}
	for _, key := range []string{"GEM_HOME", "GEM_PATH", "RUBYLIB"} {
		switch original, ok := environ.Lookup("BUNDLER_ORIG_" + key); {
		case original == UnsetMark:
			environ = environ.Unset(key)
		case ok:
			environ = environ.Set(key, original)
		}
	}
	// The other options stay, since a program inside the bundle may have added them for its children.
	if options := environ.Get("RUBYOPT"); loadsBundle(options) {
		kept := slices.DeleteFunc(strings.Fields(options), loadsBundle)
		environ = environ.Set("RUBYOPT", strings.Join(kept, " "))
	}
	return environ
}

func loadsBundle(option string) bool { return strings.Contains(option, "bundler/setup") }

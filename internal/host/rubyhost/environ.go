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
	environ = environ.Unset("BUNDLER_SETUP").Unset("RUBYGEMS_GEMDEPS")
	for _, key := range []string{"GEM_HOME", "GEM_PATH", "RUBYLIB", "RUBYOPT"} {
		switch original, ok := environ.Lookup("BUNDLER_ORIG_" + key); {
		case original == UnsetMark:
			environ = environ.Unset(key)
		case ok:
			environ = environ.Set(key, original)
		}
	}
	if options := environ.Get("RUBYOPT"); loadsBundle(options) {
		kept := slices.DeleteFunc(strings.Fields(options), loadsBundle)
		environ = environ.Set("RUBYOPT", strings.Join(kept, " "))
	}
	return environ
}

func loadsBundle(option string) bool { return strings.Contains(option, "bundler/setup") }

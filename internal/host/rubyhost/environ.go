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
func Unbundled(environ []string) []string {
	environ = proc.Unsetenv(proc.Unsetenv(environ, "BUNDLER_SETUP"), "RUBYGEMS_GEMDEPS")
	for _, key := range []string{"GEM_HOME", "GEM_PATH", "RUBYLIB", "RUBYOPT"} {
		switch original, ok := proc.LookupEnv(environ, "BUNDLER_ORIG_"+key); {
		case original == UnsetMark:
			environ = proc.Unsetenv(environ, key)
		case ok:
			environ = proc.Setenv(environ, key, original)
		}
	}
	if options := proc.Getenv(environ, "RUBYOPT"); strings.Contains(options, "bundler/setup") {
		kept := slices.DeleteFunc(strings.Fields(options), func(o string) bool { return strings.Contains(o, "bundler/setup") })
		environ = proc.Setenv(environ, "RUBYOPT", strings.Join(kept, " "))
	}
	return environ
}

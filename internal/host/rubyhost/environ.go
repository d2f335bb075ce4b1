package rubyhost

import (
	"runtime"
	"slices"
	"strings"
)

// Getenv returns a variable's value in a list of KEY=value, where the last entry wins.
func Getenv(environ []string, key string) string {
	value, _ := LookupEnv(environ, key)
	return value
}

// LookupEnv is Getenv that also reports whether the variable is set.
func LookupEnv(environ []string, key string) (string, bool) {
	for _, entry := range slices.Backward(environ) {
		if sets(entry, key) {
			return entry[len(key)+1:], true
		}
	}
	return "", false
}

// Setenv returns a copy of environ with the variable set.
func Setenv(environ []string, key, value string) []string {
	return append(Unsetenv(environ, key), key+"="+value)
}

// Unsetenv returns a copy of environ without the variable.
func Unsetenv(environ []string, key string) []string {
	return slices.DeleteFunc(slices.Clone(environ), func(entry string) bool { return sets(entry, key) })
}

func sets(entry, key string) bool {
	if len(entry) <= len(key) || entry[len(key)] != '=' {
		return false
	}
	return entry[:len(key)] == key || runtime.GOOS == "windows" && strings.EqualFold(entry[:len(key)], key)
}

// UnsetMark is the value by which Bundler records that a variable was unset before it ran.
const UnsetMark = "BUNDLER_ENVIRONMENT_PRESERVER_INTENTIONALLY_NIL"

// Unbundled returns a copy of environ in which Ruby starts without any bundle: what an
// enclosing `bundle exec` did to RubyGems' variables is undone.
func Unbundled(environ []string) []string {
	environ = Unsetenv(Unsetenv(environ, "BUNDLER_SETUP"), "RUBYGEMS_GEMDEPS")
	for _, key := range []string{"GEM_HOME", "GEM_PATH", "RUBYLIB", "RUBYOPT"} {
		switch original, ok := LookupEnv(environ, "BUNDLER_ORIG_"+key); {
		case original == UnsetMark:
			environ = Unsetenv(environ, key)
		case ok:
			environ = Setenv(environ, key, original)
		}
	}
	if options := Getenv(environ, "RUBYOPT"); strings.Contains(options, "bundler/setup") {
		kept := slices.DeleteFunc(strings.Fields(options), func(o string) bool { return strings.Contains(o, "bundler/setup") })
		environ = Setenv(environ, "RUBYOPT", strings.Join(kept, " "))
	}
	return environ
}

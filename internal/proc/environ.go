package proc

import (
	"os"
	"path/filepath"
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

// LookPath returns the absolute path of a program on environ's PATH, or "".
func LookPath(name string, environ []string) string {
	suffixes := []string{""}
	if runtime.GOOS == "windows" {
		suffixes = []string{".exe", ".bat", ".cmd"}
	}
	for _, dir := range filepath.SplitList(Getenv(environ, "PATH")) {
		// A relative entry would let a project's own files stand in for the program.
		if !filepath.IsAbs(dir) {
			continue
		}
		for _, suffix := range suffixes {
			path := filepath.Join(dir, name+suffix)
			if info, err := os.Stat(path); err == nil && !info.IsDir() && (suffix != "" || info.Mode()&0o111 != 0) {
				return path
			}
		}
	}
	return ""
}

// WithEnv returns a copy of environ with entries of the form KEY=value in place of any for those keys.
func WithEnv(environ []string, entries ...string) []string {
	for _, entry := range entries {
		key, value, _ := strings.Cut(entry, "=")
		environ = Setenv(environ, key, value)
	}
	return environ
}

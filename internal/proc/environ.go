package proc

import (
	"runtime"
	"slices"
	"strings"
)

// Environ is a list of KEY=value, in which the last entry for a key wins. No method changes the list.
type Environ []string

// Get returns a variable's value, or "" if it is not set.
func (e Environ) Get(key string) string {
	value, _ := e.Lookup(key)
	return value
}

// Lookup is Get that also reports whether the variable is set.
func (e Environ) Lookup(key string) (string, bool) {
	for _, entry := range slices.Backward(e) {
		if sets(entry, key) {
			return entry[len(key)+1:], true
		}
	}
	return "", false
}

// Set returns a copy with the variable set.
func (e Environ) Set(key, value string) Environ {
	return append(e.Unset(key), key+"="+value)
}

// Unset returns a copy without the variable.
func (e Environ) Unset(key string) Environ {
	return slices.DeleteFunc(slices.Clone(e), func(entry string) bool { return sets(entry, key) })
}

// With returns a copy with entries of the form KEY=value in place of any for those keys.
func (e Environ) With(entries ...string) Environ {
	for _, entry := range entries {
		key, value, _ := strings.Cut(entry, "=")
		e = e.Set(key, value)
	}
	return e
}

func sets(entry, key string) bool {
	if len(entry) <= len(key) || entry[len(key)] != '=' {
		return false
	}
	return entry[:len(key)] == key || runtime.GOOS == "windows" && strings.EqualFold(entry[:len(key)], key)
}

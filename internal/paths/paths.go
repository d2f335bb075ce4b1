// Package paths says how one path stands to another.
package paths

import (
	"iter"
	"os"
	"path/filepath"
	"strings"
)

// Relative returns path as seen from dir, if by its spelling it is dir or lies below it.
func Relative(dir, path string) (relative string, ok bool) {
	relative, err := filepath.Rel(dir, path)
	return relative, err == nil && filepath.IsLocal(relative)
}

// Short returns path relative to dir if it lies below that, and otherwise as it is.
func Short(dir, path string) string {
	if relative, ok := Relative(dir, path); ok {
		return relative
	}
	return path
}

// Inside reports whether path, once links are followed, is dir or lies below it. Neither need exist yet.
// This is the test for whether a folder belongs to a project alone, so that an install may remove from it.
func Inside(dir, path string) bool {
	_, ok := Relative(Real(dir), Real(path))
	return ok
}

// Real returns path with the links followed in as much of it as exists.
func Real(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	parent := filepath.Dir(path)
	if parent == path {
		return path
	}
	return filepath.Join(Real(parent), filepath.Base(path))
}

// Upward yields path and each folder above it.
func Upward(path string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for dir := path; yield(dir) && dir != filepath.Dir(dir); {
			dir = filepath.Dir(dir)
		}
	}
}

// Repository returns the top folder of the git checkout that dir is in, or "".
func Repository(dir string) string {
	for dir := range Upward(dir) {
		if _, err := os.Lstat(filepath.Join(dir, ".git")); err == nil {
			return dir
		}
	}
	return ""
}

// ExpandHome puts home in the place of a "~" that is a path's whole first element. An empty home changes nothing.
func ExpandHome(home, path string) string {
	rest, hasTilde := strings.CutPrefix(path, "~")
	if hasTilde && home != "" && (rest == "" || os.IsPathSeparator(rest[0])) {
		return filepath.Join(home, rest)
	}
	return path
}

// Package testenv finds the data and peer tools that some tests need.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Root returns the folder that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	_, file, _, _ := runtime.Caller(0)
	if filepath.IsAbs(file) {
		return filepath.Dir(filepath.Dir(filepath.Dir(file)))
	}
	// With -trimpath only the working directory says where the source is.
	for dir := startDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("no go.mod above " + startDir)
	return ""
}

var startDir, _ = os.Getwd()

// Shared returns a path in the real-world data: $DEPSOLVE_SHARED, else ../shared.
// Without that folder the test is skipped, in CI too.
func Shared(t testing.TB, elem ...string) string {
	t.Helper()
	dir := os.Getenv("DEPSOLVE_SHARED")
	if dir == "" {
		dir = filepath.Join(Root(t), "..", "shared")
	}
	const data = "the real-world data in ../shared (or $DEPSOLVE_SHARED)"
	if _, err := os.Stat(dir); err != nil {
		t.Skipf("needs %s", data)
	}
	if _, err := os.Stat(filepath.Join(dir, "ruby")); err != nil {
		missing(t, data)
	}
	return filepath.Join(append([]string{dir}, elem...)...)
}

// Tool returns the path of a program that Debian packages. Without it the test is skipped.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		missing(t, name+" on PATH")
	}
	return path
}

// Peer returns the value of a variable that locates a tool Debian lacks. Without it the test is skipped, in CI too.
func Peer(t testing.TB, variable string) string {
	t.Helper()
	value := os.Getenv(variable)
	if value == "" {
		t.Skipf("needs $%s", variable)
	}
	return value
}

// Long skips a test that takes many seconds, unless `make test-long` asks for it.
func Long(t testing.TB) {
	t.Helper()
	if os.Getenv("DEPSOLVE_LONG_TESTS") == "" {
		t.Skip("takes long; `make test-long` runs it")
	}
}

// missing skips the test, or fails it where .ci/run asks for that.
func missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("DEPSOLVE_REQUIRE_PEERS") != "" {
		t.Fatalf("needs %s", what)
	}
	t.Skipf("needs %s", what)
}

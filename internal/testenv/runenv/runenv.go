// Package runenv gives a test the Env of a run that can reach nothing outside the test.
package runenv

import (
	"os"
	"testing"

	"depsolve/internal/cache"
	"depsolve/internal/env"
	"depsolve/internal/proc"
)

// New returns an Env for dir with its own home and cache, and a proxy that refuses connections, so that
// no host but loopback can be reached. Of the process's variables it has only PATH. vars are KEY=value.
func New(t testing.TB, dir string, vars ...string) *env.Env {
	t.Helper()
	scope := proc.Scope{Dir: dir, Vars: proc.Environ{
		"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "LANG=C.UTF-8", "GIT_CONFIG_NOSYSTEM=1",
		"http_proxy=http://127.0.0.1:1", "https_proxy=http://127.0.0.1:1", "no_proxy=127.0.0.1,localhost",
	}.With(vars...)}
	store := cache.Open(t.TempDir(), t.TempDir())
	t.Cleanup(store.Close)
	return env.New(scope, store)
}

//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// mount binds a file or folder of the project onto itself, as a container's volume is bound.
func (w *world) mount(name string, flags uintptr) {
	path := filepath.Join(w.project, name)
	if os.Getenv(ownMountsVariable) == "" || syscall.Mount(path, path, "", syscall.MS_BIND|syscall.MS_REC, "") != nil {
		w.t.Skip("may not mount")
	}
	w.t.Cleanup(func() { _ = syscall.Unmount(path, syscall.MNT_DETACH) })
	must(w.t, syscall.Mount("", path, "", syscall.MS_BIND|syscall.MS_REMOUNT|flags, ""))
}

func TestLocksInAContainer(t *testing.T) {
	t.Parallel()
	outdated := func(t *testing.T) *world {
		w := newWorld(t, crystal)
		w.env = append(w.env, "SHARDS_INSTALL_PATH=../lib", "SHARDS_BIN_PATH=../bin")
		w.succeed("lock")
		w.require("water 1.0.0")
		return w
	}
	isCurrent := func(w *world, lock string) bool { return !strings.Contains(w.read(lock), "kettle") }

	t.Run("each is mounted as one file", func(t *testing.T) {
		w := outdated(t)
		w.mount(w.lock, 0)
		w.mount("depsolve.lock", 0)
		w.succeed("lock").lacks("warning")
		w.succeed("lock", "--check")
		w.noTemporaries("after overwriting", w.project)
	})
	t.Run("only the native lock can be written", func(t *testing.T) {
		w := outdated(t)
		w.mount(w.lock, 0)
		w.mount(".", syscall.MS_RDONLY)
		w.succeed("install").says("warning: .*depsolve.lock: cannot be written")
		if !isCurrent(w, w.lock) || isCurrent(w, "depsolve.lock") {
			t.Errorf("the locks are %q", w.locks())
		}
		w.succeed("install", "--frozen").says("depsolve.lock is behind")
	})
	t.Run("the native lock cannot be written", func(t *testing.T) {
		w := outdated(t)
		w.mount(w.lock, syscall.MS_RDONLY)
		w.run("lock").exits(3).says("shard.lock: cannot be written")
		if isCurrent(w, "depsolve.lock") {
			t.Error("depsolve.lock ran ahead of the native lock")
		}
	})
}

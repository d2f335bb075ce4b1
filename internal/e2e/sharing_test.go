//go:build linux

package e2e

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestSharing(t *testing.T) {
	long(t)
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		w.require("kettle", "stove")
		w.succeed("install")
		want := w.files()
		together := func(when string, worlds ...*world) {
			w.forgetCache()
			var runs []*run
			for _, each := range worlds {
				runs = append(runs, each.start("install"))
			}
			for _, r := range runs {
				r.wait().exits(0)
			}
			for _, each := range worlds {
				each.holds(want, when)
			}
			w.noTemporaries(when, w.root)
		}

		var eight []*world
		for i := range 8 {
			eight = append(eight, w.sibling(fmt.Sprint("app", i)))
		}
		together("with eight runs on one cache", eight...)

		w.unlock()
		elsewhere := *w
		elsewhere.cache = t.TempDir()
		together("with two runs in one project", w, &elsewhere)
	})
}

// Each damage is done to every file of one kind of entry, or to all but the listings that describe them.
var damages = []struct {
	name  string
	apply func(path string, data []byte) error
}{
	{"cut short", func(path string, data []byte) error { return replaceFile(path, data[:len(data)/2]) }},
	{"changed", func(path string, data []byte) error {
		if len(data) > 0 {
			data[len(data)/2] ^= 1
		}
		return replaceFile(path, data)
	}},
	{"zeroed", func(path string, data []byte) error { return replaceFile(path, bytes.Repeat([]byte{0}, len(data))) }},
	{"removed", func(path string, _ []byte) error { return os.Remove(path) }},
}

// replaceFile keeps the mode, which may forbid writing.
func replaceFile(path string, data []byte) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if err := os.Remove(path); err != nil {
		return err
	}
	return os.WriteFile(path, data, info.Mode())
}

func TestDamagedCache(t *testing.T) {
	long(t)
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		w.require("kettle", "stove")
		w.succeed("install")
		want, sound := w.files(), t.TempDir()
		copyFolder(t, w.cache, sound)
		kinds, _ := filepath.Glob(filepath.Join(w.cache, "store-v*", "[a-z]*"))
		if len(kinds) < 2 {
			t.Fatalf("the cache has only %q", kinds)
		}
		for _, kind := range kinds {
			for i, damage := range damages {
				w.unlock()
				w.forgetCache()
				copyFolder(t, sound, w.cache)
				must(t, filepath.WalkDir(kind, func(path string, entry fs.DirEntry, err error) error {
					if err != nil || !entry.Type().IsRegular() || i > 0 && entry.Name() == "listing" {
						return err
					}
					data, err := os.ReadFile(path)
					if err != nil {
						return err
					}
					return damage.apply(path, data)
				}))
				when := fmt.Sprintf("with the files in %s %s", filepath.Base(kind), damage.name)
				if r := w.run("install"); r.code() != 0 {
					t.Fatalf("%s: %s", when, r)
				}
				w.holds(want, when)
			}
		}
	})
}

// makeReadOnly uses a mount where it can, since root may write whatever the modes say.
func (w *world) makeReadOnly(fill func()) {
	mounted := mountTmpfs(w.t, w.cache)
	if !mounted && os.Getuid() == 0 {
		w.t.Skip("needs to mount, or not to be root")
	}
	if fill(); mounted {
		remount(w.t, w.cache, syscall.MS_RDONLY, "")
		return
	}
	chmod := func(mode string) {
		must(w.t, exec.Command("find", w.cache, "-type", "d", "-exec", "chmod", mode, "{}", "+").Run())
	}
	chmod("a-w")
	w.t.Cleanup(func() { chmod("u+w") })
}

func TestSurroundings(t *testing.T) {
	long(t)
	cases := []struct {
		name, folder string
		arrange      func(w *world)
	}{
		{"empty read-only cache", "", func(w *world) { w.makeReadOnly(func() {}) }},
		{"stale read-only cache", "", func(w *world) {
			w.makeReadOnly(func() {
				w.republish(catalog()[0])
				w.require("water")
				w.succeed("install")
				w.server.serve(w.published(w.t))
				w.unlock()
			})
		}},
		{"no home", "", func(w *world) { w.env = []string{"HOME", "DEPSOLVE_CACHE_DIR"} }},
		{"cache on another file system", "", func(w *world) {
			if !mountTmpfs(w.t, w.cache) {
				dir, err := os.MkdirTemp("/dev/shm", "depsolve-e2e")
				if err != nil {
					w.t.Skip("needs a second file system")
				}
				w.cache = dir
				w.t.Cleanup(func() { _ = os.RemoveAll(dir) })
			}
		}},
		{"spaces and accents", "Zoë Müller/mes projets (été)", func(*world) {}},
	}
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		plain := newWorld(t, e)
		plain.require("kettle", "stove")
		plain.succeed("install")
		want := plain.files()
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				w := newWorldIn(t, e, filepath.Join(t.TempDir(), c.folder))
				c.arrange(w)
				w.require("kettle", "stove")
				w.succeed("install")
				w.succeed("check")
				got := w.files()
				for name := range want {
					if got[name] == "" {
						t.Errorf("%s is missing", name)
					}
				}
				if lock := strings.ReplaceAll(w.read(e.lock), w.server.URL, plain.server.URL); lock != plain.read(e.lock) {
					t.Errorf("the lock differs:\n%s", lock)
				}
				w.noTemporaries("afterwards", w.project, w.cache)
			})
		}
	})
}

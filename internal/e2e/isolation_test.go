//go:build linux

package e2e

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// installed returns the path of the one installed file whose path ends so.
func (w *world) installed(ending string) string {
	w.t.Helper()
	for name := range w.files() {
		if strings.HasSuffix(name, ending) {
			return filepath.Join(w.project, name)
		}
	}
	w.t.Fatalf("no %s is installed", ending)
	return ""
}

// editInPlace changes a file's first byte, and neither its mode, its size nor its time.
func editInPlace(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	data[0]++
	return errors.Join(os.Chmod(path, 0o600), os.WriteFile(path, data, 0), os.Chmod(path, info.Mode()),
		os.Chtimes(path, time.Time{}, info.ModTime()))
}

// eachInstalledFile passes over the manifest and the locks.
func (w *world) eachInstalledFile(do func(path string, info fs.FileInfo) error) {
	w.t.Helper()
	for name := range w.files() {
		path := filepath.Join(w.project, name)
		if info, err := os.Lstat(path); err == nil && info.Mode().IsRegular() && strings.Contains(name, "/") {
			must(w.t, do(path, info))
		}
	}
}

// builds makes each build of stove leave a mark, and returns a function that counts the marks.
func (w *world) builds() func() int {
	marks := filepath.Join(w.root, "marks")
	w.env = append(w.env, fmt.Sprintf("BUILD_HOOK=printf x >> '%s'", marks))
	return func() int {
		data, _ := os.ReadFile(marks)
		return len(data)
	}
}

func TestNothingDoneInOneProjectReachesAnother(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		first := newWorld(t, e)
		first.require("kettle", "stove")
		first.succeed("install")
		want := first.files()
		earlier := first.sibling("earlier")
		earlier.succeed("install")

		first.eachInstalledFile(func(path string, info fs.FileInfo) error {
			switch {
			case strings.Contains(path, "water"):
				return os.Chmod(path, 0o700)
			case strings.Contains(path, "stove") && os.Getuid() == 0:
				return os.Chown(path, 12345, 12345)
			case info.Size() > 0:
				return editInPlace(path)
			}
			return nil
		})
		later := first.sibling("later")
		later.write(e.lock, first.read(e.lock))
		later.write("depsolve.lock", first.read("depsolve.lock"))
		later.succeed("install", "--offline")
		for _, w := range []*world{earlier, later} {
			w.holds(want, "after changes to another project")
			w.eachInstalledFile(func(path string, info fs.FileInfo) error {
				if owner := info.Sys().(*syscall.Stat_t).Uid; int(owner) != os.Getuid() {
					return fmt.Errorf("%s belongs to %d", path, owner)
				}
				return nil
			})
		}
	})
}

func TestUmaskOfAnEarlierRun(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		w.require("kettle", "stove")
		install := func(umask string) listing {
			w.unlock()
			w.umask = umask
			w.succeed("install")
			return w.files()
		}
		strict, usual := install("077"), install("022")
		for name, file := range usual {
			if strings.Contains(file, "------,") {
				t.Errorf("under umask 022, %s is %s", name, file)
			}
		}
		w.env = []string{"DEPSOLVE_LINK=copy"}
		install("077")
		w.holds(strict, "from the cache, under umask 077")
	})
}

func TestBuildIsRepeatedOnlyWhenItsInputsChange(t *testing.T) {
	eachCompiler(t, func(t *testing.T, w *world, count func() int) {
		w.env = append(w.env, "CPATH="+filepath.Join(w.root, "include"))
		expect := func(builds int, reason string) {
			t.Helper()
			w.uninstall()
			if r := w.succeed("install", "-v").says(reason); count() != builds {
				t.Fatalf("built %d times, not %d: %s", count(), builds, r)
			}
		}
		expect(1, "")
		w = w.sibling("other")
		w.env = append(w.env, "BUILD_NUMBER=2", "HOME="+t.TempDir())
		expect(1, "")
		w.write("../include/new.h", "")
		expect(2, "build of stove-1.0.0 does not fit: .*include has changed")
		w.env = append(w.env, w.env[0]+" && true")
		expect(3, "the variable BUILD_HOOK has changed")
	})
}

func TestDeepCheckFindsWhatReinstallRestores(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		w.require("kettle", "stove")
		count := w.builds()
		w.succeed("install")
		want := w.files()
		w.succeed("check", "--deep").lacks("warning")

		built := map[*ecosystem]string{ruby: "/lib/flame.so", perl: "/stove.pm", crystal: "/made"}[e]
		must(t, errors.Join(editInPlace(w.installed("/part3.pm")), editInPlace(w.installed(built))))
		w.succeed("check")
		w.run("check", "--deep").exits(1).lacks("water").
			says(`part3.pm: edited, in kettle`, built+`: edited, in stove`, "install --reinstall kettle")

		w.run("install", "--reinstall", "kettel").exits(1).says("kettel is not in the lock")
		if e != crystal {
			w.run("install", "--reinstall", "--no-exec").exits(2).says("stove")
			w.succeed("check")
		}
		w.succeed("install", "--reinstall", "kettle").lacks("warning")
		if w.run("check", "--deep").exits(1).lacks("kettle"); count() != 1 {
			t.Errorf("reinstalling kettle built stove")
		}
		w.succeed("install", "--reinstall", "--frozen")
		if w.succeed("check", "--deep"); count() != 2 {
			t.Errorf("stove was built %d times", count())
		}
		w.holds(want, "after reinstalling")

		// The cache is no part of what is checked against.
		w.forgetCache()
		part := w.installed("/part3.pm")
		must(t, os.Rename(part, part+".orig"))
		if r := w.run("check", "--deep").exits(1); e != perl {
			r.says(`part3.pm: deleted`, `part3.pm.orig: added`)
		}
	})
}

func TestReinstallSaysWhatItPassedOver(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ruby)
	w.write(w.manifest, w.header(w.server.URL)+"gem 'water'\ngem 'kettle', group: :test\n")
	w.succeed("install", "--without", "test", "--reinstall", "kettle", "water").
		says("kettle was not reinstalled").lacks("water was not")
}

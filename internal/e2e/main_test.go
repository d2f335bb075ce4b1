//go:build linux

package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"depsolve/internal/testenv"
)

const ownMountsVariable = "E2E_OWN_MOUNTS"

// suiteDir holds what all tests share: the binary and the published fixtures.
var suiteDir string

func TestMain(m *testing.M) {
	if code, ran := rerunWithOwnMounts(); ran {
		os.Exit(code)
	}
	var err error
	if suiteDir, err = os.MkdirTemp("", "depsolve-e2e"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(suiteDir)
	m.Run()
}

// rerunWithOwnMounts runs the tests in a mount namespace, if that is allowed, so that no mount outlives them.
func rerunWithOwnMounts() (code int, ran bool) {
	if os.Getenv(ownMountsVariable) != "" {
		return 0, false
	}
	cmd := exec.Command(os.Args[0], os.Args[1:]...)
	cmd.Env = append(os.Environ(), ownMountsVariable+"=1")
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
	if cmd.Start() != nil {
		return 0, false
	}
	_ = cmd.Wait()
	return cmd.ProcessState.ExitCode(), true
}

// long skips a test that repeats whole installs dozens of times, unless `make test-long` asks for it.
func long(t *testing.T) {
	t.Helper()
	testenv.Long(t)
}

// mountTmpfs reports whether it could put an empty file system at dir until the test ends.
func mountTmpfs(t *testing.T, dir string) bool {
	if os.Getenv(ownMountsVariable) == "" || syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=64m") != nil {
		return false
	}
	t.Cleanup(func() { _ = syscall.Unmount(dir, syscall.MNT_DETACH) })
	return true
}

func remount(t *testing.T, dir string, flags uintptr, options string) {
	t.Helper()
	must(t, syscall.Mount("tmpfs", dir, "tmpfs", syscall.MS_REMOUNT|flags, options))
}

var built struct {
	sync.Once
	path string
	err  error
}

func binary(t *testing.T) string {
	t.Helper()
	built.Do(func() {
		if built.path = os.Getenv("DEPSOLVE_BINARY"); built.path == "" {
			built.path = filepath.Join(suiteDir, "depsolve")
			built.err = build(testenv.Root(t), built.path)
		}
	})
	must(t, built.err)
	return built.path
}

func build(root, target string) error {
	// go test reuses a result unless a folder that the test has read has changed.
	read := func(_ string, _ fs.DirEntry, err error) error { return err }
	for _, dir := range []string{"cmd", "internal"} {
		if err := filepath.WalkDir(filepath.Join(root, dir), read); err != nil {
			return err
		}
	}
	cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", target, "./cmd/depsolve")
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, out)
	}
	return nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

//go:build linux

package e2e

import (
	"bytes"
	"context"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

// patience ends a run that hangs. It is no measure of speed.
const patience = 3 * time.Minute

// world is a project with its own server, home, cache and temporary folder.
type world struct {
	*ecosystem
	t                    *testing.T
	server               *server
	root                 string
	project, cache, temp string
	// env is added to the environment. A name without a value is taken out of it.
	env []string
	// limits are arguments of the shell's ulimit.
	limits []string
	umask  string
}

// newWorld returns a project that asks for kettle, and so for water.
func newWorld(t *testing.T, e *ecosystem) *world {
	return newWorldIn(t, e, t.TempDir())
}

func newWorldIn(t *testing.T, e *ecosystem, root string) *world {
	w := &world{
		ecosystem: e, t: t, server: newServer(t, e.published(t)), root: root,
		project: filepath.Join(root, "app"), cache: filepath.Join(root, "cache"), temp: filepath.Join(root, "tmp"),
	}
	must(t, os.MkdirAll(w.temp, 0o777))
	must(t, os.MkdirAll(w.cache, 0o777))
	w.write("../gitconfig", fmt.Sprintf("[url %q]\n\tinsteadOf = %s\n", w.server.URL, forge))
	w.require("kettle")
	return w
}

// sibling returns another project with the same manifest, server and cache.
func (w *world) sibling(name string) *world {
	other := *w
	other.project = filepath.Join(w.root, name)
	other.write(w.manifest, w.read(w.manifest))
	return &other
}

// require writes the manifest. Each package is "NAME" or "NAME VERSION".
func (w *world) require(packages ...string) {
	text := w.header(w.server.URL)
	for _, pkg := range packages {
		name, version, _ := strings.Cut(pkg, " ")
		text += w.declare(name, version)
	}
	w.write(w.manifest, text)
}

// republish has the server offer these releases in place of the catalog, and returns their folder.
func (w *world) republish(releases ...release) string {
	dir := w.t.TempDir()
	must(w.t, w.publish(dir, releases))
	w.server.serve(dir)
	return dir
}

func (w *world) write(name, text string) {
	w.t.Helper()
	path := filepath.Join(w.project, name)
	must(w.t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(w.t, os.WriteFile(path, []byte(text), 0o666))
}

// read returns "" for a file that is not there.
func (w *world) read(name string) string {
	data, _ := os.ReadFile(filepath.Join(w.project, name))
	return string(data)
}

func (w *world) locks() [2]string { return [2]string{w.read(w.lock), w.read("depsolve.lock")} }

// empty removes what is in dir, but for the names to keep.
func (w *world) empty(dir string, keep ...string) {
	w.t.Helper()
	entries, err := os.ReadDir(dir)
	must(w.t, err)
	for _, entry := range entries {
		if !slices.Contains(keep, entry.Name()) {
			must(w.t, os.RemoveAll(filepath.Join(dir, entry.Name())))
		}
	}
}

func (w *world) uninstall()   { w.empty(w.project, w.manifest, w.lock, "depsolve.lock") }
func (w *world) unlock()      { w.empty(w.project, w.manifest) }
func (w *world) forgetCache() { w.empty(w.cache) }

// mark is in the environment of all processes that the world's runs start.
func (w *world) mark() string { return "E2E_PROJECT=" + w.project }

func (w *world) environ() []string {
	env := []string{
		w.mark(), "PATH=" + os.Getenv("PATH"), "LANG=C.UTF-8",
		"HOME=" + filepath.Join(w.root, "home"), "TMPDIR=" + w.temp,
		"DEPSOLVE_CACHE_DIR=" + w.cache, "DEPSOLVE_RETRY_WAIT=1ms", "BUNDLE_PATH=bundle",
		"GIT_CONFIG_NOSYSTEM=1", "GIT_CONFIG_GLOBAL=" + filepath.Join(w.root, "gitconfig"),
		"http_proxy=" + w.server.URL, "https_proxy=" + w.server.URL, "no_proxy=127.0.0.1",
	}
	for _, setting := range w.env {
		if strings.Contains(setting, "=") {
			env = append(env, setting)
		} else {
			env = slices.DeleteFunc(env, func(s string) bool { return strings.HasPrefix(s, setting+"=") })
		}
	}
	return env
}

// run is one start of the binary.
type run struct {
	t      *testing.T
	cmd    *exec.Cmd
	output bytes.Buffer
}

func (w *world) start(args ...string) *run {
	w.t.Helper()
	args = append([]string{binary(w.t)}, args...)
	setUp := ""
	for _, limit := range w.limits {
		setUp += "ulimit " + limit + " && "
	}
	if w.umask != "" {
		setUp += "umask " + w.umask + " && "
	}
	if setUp != "" {
		args = append([]string{"sh", "-c", setUp + `exec "$@"`, "sh"}, args...)
	}
	ctx, cancel := context.WithTimeout(w.t.Context(), patience)
	w.t.Cleanup(cancel)
	r := &run{t: w.t, cmd: exec.CommandContext(ctx, args[0], args[1:]...)}
	r.cmd.Dir, r.cmd.Env, r.cmd.Stdout, r.cmd.Stderr = w.project, w.environ(), &r.output, &r.output
	r.cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // no terminal, wherever the tests are run
	must(w.t, r.cmd.Start())
	return r
}

func (w *world) run(args ...string) *run {
	w.t.Helper()
	return w.start(args...).wait()
}

// succeed runs a command that must exit 0.
func (w *world) succeed(args ...string) *run {
	w.t.Helper()
	return w.run(args...).exits(0)
}

func (r *run) wait() *run {
	r.t.Helper()
	_ = r.cmd.Wait()
	return r.lacks(`goroutine \d+|internal error|panic`)
}

func (r *run) code() int { return r.cmd.ProcessState.ExitCode() }

func (r *run) String() string {
	return fmt.Sprintf("%s (%s):\n%.3000s", strings.Join(r.cmd.Args[1:], " "), r.cmd.ProcessState, r.output.String())
}

func (r *run) exits(codes ...int) *run {
	r.t.Helper()
	if !slices.Contains(codes, r.code()) {
		r.t.Fatalf("want exit %v from %s", codes, r)
	}
	return r
}

func (r *run) says(patterns ...string) *run {
	r.t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).Match(r.output.Bytes()) {
			r.t.Errorf("want %q from %s", pattern, r)
		}
	}
	return r
}

func (r *run) lacks(pattern string) *run {
	r.t.Helper()
	if regexp.MustCompile(pattern).Match(r.output.Bytes()) {
		r.t.Errorf("want no %q from %s", pattern, r)
	}
	return r
}

// listing describes each file and link in a folder.
type listing map[string]string

// unrepeatable matches the files that name a build's folder or time.
var unrepeatable = regexp.MustCompile(`\.(so|o|out|log|sums)$|/Makefile$|perllocal\.pod$`)

func list(t *testing.T, dir string) listing {
	t.Helper()
	files := listing{}
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		name := strings.TrimPrefix(path, dir+"/")
		if entry.Type() == fs.ModeSymlink {
			files[name], err = os.Readlink(path)
			return err
		}
		data, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		if unrepeatable.MatchString(name) {
			data = data[:min(len(data), 1)]
		}
		info, err := entry.Info()
		if err == nil {
			data = bytes.ReplaceAll(data, []byte(dir), nil)
			files[name] = fmt.Sprintf("%v, %d bytes, %08x", info.Mode(), len(data), crc32.ChecksumIEEE(data))
		}
		return err
	}))
	return files
}

func (w *world) files() listing { return list(w.t, w.project) }

// holds requires the project to have just these files, and no run to have left a temporary one.
func (w *world) holds(want listing, when string) {
	w.t.Helper()
	if diff := cmp.Diff(want, w.files()); diff != "" {
		w.t.Fatalf("%s, the project differs (-want +got):\n%s", when, diff)
	}
	w.noTemporaries(when, w.project)
}

func (w *world) noTemporaries(when string, dirs ...string) {
	w.t.Helper()
	for _, dir := range dirs {
		_ = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
			inScratch := filepath.Base(filepath.Dir(path)) == ".tmp"
			inTemp := err == nil && strings.HasPrefix(path, w.temp+"/") && !entry.IsDir()
			if inScratch || inTemp || strings.HasPrefix(filepath.Base(path), ".depsolve-tmp") {
				w.t.Fatalf("%s, %s is left", when, path)
			}
			return nil
		})
	}
}

// eventually waits for what another process is about to do.
func eventually(done func() bool) bool {
	for deadline := time.Now().Add(patience / 6); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if done() {
			return true
		}
	}
	return false
}

// noChildren requires all that the world's runs started to end.
func (w *world) noChildren(when string) {
	w.t.Helper()
	var left []string
	if !eventually(func() bool {
		left = nil
		paths, _ := filepath.Glob("/proc/[0-9]*/environ")
		for _, path := range paths {
			if env, _ := os.ReadFile(path); bytes.Contains(env, []byte(w.mark()+"\x00")) {
				command, _ := os.ReadFile(filepath.Join(filepath.Dir(path), "cmdline"))
				left = append(left, string(command))
			}
		}
		return left == nil
	}) {
		w.t.Fatalf("%s, these still run: %q", when, left)
	}
}

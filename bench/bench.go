package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
)

// bench is one run of the benchmarks.
type bench struct {
	options
	ctx    context.Context
	log    io.Writer
	report report
	// work holds every cache and project, so they share a file system.
	work    string
	folders int
	peers   map[string]string
	// failures are what went wrong without ending the run.
	failures []error
}

func newBench(ctx context.Context, o options, log io.Writer) (*bench, error) {
	b := &bench{options: o, ctx: ctx, log: log, peers: map[string]string{}}
	for _, path := range []*string{&b.depsolve, &b.shared, &b.data} {
		if *path == "" {
			continue
		}
		var err error
		if *path, err = filepath.Abs(*path); err != nil {
			return nil, err
		}
	}
	if _, err := exec.LookPath(b.depsolve); err != nil {
		return nil, err
	}
	b.report.delay = b.delay
	b.report.note("Machine: %s, %d CPUs, %s/%s.", processor(), runtime.NumCPU(), runtime.GOOS, runtime.GOARCH)
	if !exists(filepath.Join(b.shared, "ruby")) {
		b.shared = ""
		b.report.note("The real projects were not found (-shared), so all data is generated.")
	}
	var err error
	if b.work, err = os.MkdirTemp("", "depsolve-bench-"); err != nil {
		return nil, err
	}
	if b.data == "" {
		b.data = b.newPath()
	}
	return b, os.MkdirAll(b.data, 0o777)
}

func (b *bench) close() {
	if b.keep {
		fmt.Fprintln(b.log, "kept", b.work)
		return
	}
	if err := os.RemoveAll(b.work); err != nil {
		fmt.Fprintln(b.log, err)
	}
}

// newPath returns an unused path in the work folder.
func (b *bench) newPath() string {
	b.folders++
	return filepath.Join(b.work, strconv.Itoa(b.folders))
}

// discard moves a folder aside. Nothing is deleted until the end, since ext4 is slow to make files just after that.
func (b *bench) discard(path string) error {
	if !exists(path) {
		return nil
	}
	return os.Rename(path, b.newPath())
}

// prepared returns the data folder of that name. If it is missing, build makes it at the path it is given.
func (b *bench) prepared(name string, build func(dir string) error) (string, error) {
	dir := filepath.Join(b.data, fmt.Sprintf("%s-%d", name, b.shrink))
	if exists(dir + ".done") {
		return dir, nil
	}
	fmt.Fprintln(b.log, "preparing", name)
	if err := os.RemoveAll(dir); err != nil {
		return "", err
	}
	if err := build(dir); err != nil {
		return "", fmt.Errorf("preparing %s: %w", name, err)
	}
	return dir, os.WriteFile(dir+".done", nil, 0o666)
}

// execute runs a program that is not being timed.
func (b *bench) execute(program string, args ...string) error {
	if output, err := exec.CommandContext(b.ctx, program, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, output)
	}
	return nil
}

// peer returns the path of a peer, from DEPSOLVE_PEER_NAME or else PATH, or "" if there is none.
func (b *bench) peer(name string) string {
	path, known := b.peers[name]
	if known || b.noPeers {
		return path
	}
	variable := "DEPSOLVE_PEER_" + strings.ToUpper(name)
	if path = os.Getenv(variable); path == "" && name != "bundle" {
		// The Bundler that comes with a system is often too old to compare locks with.
		path = name
	}
	path, err := exec.LookPath(path)
	if err == nil {
		path, err = filepath.Abs(path)
	}
	if err != nil {
		path = ""
		b.report.note("`%s` was not found, so depsolve ran alone: set %s.", name, variable)
	} else if output, err := exec.CommandContext(b.ctx, path, "--version").Output(); err == nil {
		version, _, _ := strings.Cut(string(output), "\n")
		version, _, _ = strings.Cut(version, " (")
		b.report.note("Peer: %s.", version)
	}
	b.peers[name] = path
	return path
}

// has reports whether all the programs are on PATH, and notes the first that is not.
func (b *bench) has(purpose string, programs ...string) bool {
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			b.report.note("`%s` was not found, and is needed for %s.", program, purpose)
			return false
		}
	}
	return true
}

// scaled returns a size of generated data.
func (b *bench) scaled(n int) int { return max(n/b.shrink, 2) }

func processor() string {
	text, _ := os.ReadFile("/proc/cpuinfo")
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(value)
		}
	}
	return "an unnamed processor"
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// files maps slash-separated paths to contents.
type files map[string]string

// readFiles reads those of the named files that dir has.
func readFiles(dir string, names ...string) (files, error) {
	found := files{}
	for _, name := range names {
		text, err := os.ReadFile(filepath.Join(dir, name))
		if err == nil {
			found[name] = string(text)
		} else if !os.IsNotExist(err) {
			return nil, err
		}
	}
	return found, nil
}

func (f files) write(dir string) error {
	for name, text := range f {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			return err
		}
	}
	return nil
}

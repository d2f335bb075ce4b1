// Package crystalhost describes the Crystal compiler on this machine, without starting it twice.
package crystalhost

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/host/shim"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/version/shardver"
)

// Compiler is $CRYSTAL, or the crystal on PATH. It is safe for concurrent use.
type Compiler struct {
	store *cache.Cache
	dir   string

	once                sync.Once
	version, searchPath string
}

// New returns the compiler for the project in dir. It does no I/O.
func New(store *cache.Cache, dir string) *Compiler { return &Compiler{store: store, dir: dir} }

// Path returns the compiler's executable.
func (c *Compiler) Path() (string, error) {
	name := cmp.Or(os.Getenv("CRYSTAL"), "crystal")
	path, err := exec.LookPath(name)
	if err != nil {
		return "", fault.Outside("there is no %s to run", name).WithHint("install Crystal, or name the compiler in $CRYSTAL")
	}
	return filepath.Abs(path)
}

// Version returns $CRYSTAL_VERSION or the compiler's version, without a suffix such as -dev.
// It is empty if there is no compiler that answers.
func (c *Compiler) Version(ctx context.Context) string {
	version := os.Getenv("CRYSTAL_VERSION")
	if version == "" {
		c.once.Do(func() { c.probe(ctx) })
		version = c.version
	}
	version, _, _ = strings.Cut(shardver.Base(version), "-")
	return version
}

// SearchPath returns $CRYSTAL_PATH or the compiler's default for it, or "" if there is no compiler.
func (c *Compiler) SearchPath(ctx context.Context) string {
	if path := os.Getenv("CRYSTAL_PATH"); path != "" {
		return path
	}
	c.once.Do(func() { c.probe(ctx) })
	return c.searchPath
}

// Check warns if a shard's `crystal:` attribute rules the compiler out.
func (c *Compiler) Check(ctx context.Context, report progress.Reporter, shard, attribute string) {
	if attribute == "" || attribute == "*" {
		return
	}
	required := shardver.ParseCrystal(attribute)
	if version := c.Version(ctx); version != "" && !required.Matches(version) {
		report.Warnf("%s may be incompatible with Crystal %s: it asks for %s", shard, version, required)
	}
}

func (c *Compiler) probe(ctx context.Context) {
	path, err := c.Path()
	if err != nil {
		return
	}
	answer, err := c.store.Bytes(ctx, cache.Key{Kind: "hosts", Name: "crystal " + c.identity(path)}, func() ([]byte, error) {
		cmd := proc.Command(ctx, path, "env", "CRYSTAL_VERSION", "CRYSTAL_PATH")
		cmd.Dir = c.dir
		return cmd.Output()
	})
	if err == nil {
		version, searchPath, _ := strings.Cut(string(answer), "\n")
		c.version, c.searchPath = strings.TrimSpace(version), strings.TrimSpace(searchPath)
	}
}

// identity is all that the compiler's answer depends on.
func (c *Compiler) identity(path string) string {
	id := fmt.Sprintln(path, shim.Stamp(path), os.Getenv("CRYSTAL_PATH"))
	if filepath.Base(filepath.Dir(path)) != "shims" {
		return id
	}
	// A version manager's shim stays the same while the compiler behind it changes.
	crenv := shim.Manager{Language: "crystal", Name: "crenv"}
	return id + fmt.Sprintln(crenv.Variables(os.Environ()), crenv.Selection(path, c.dir, os.Environ()))
}

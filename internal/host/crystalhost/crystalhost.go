// Package crystalhost describes the Crystal compiler on this machine, without starting it twice.
package crystalhost

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/host/shim"
	"depsolve/internal/par"
	"depsolve/internal/proc"
	"depsolve/internal/version/shardver"
)

// Compiler is $CRYSTAL, or the crystal on PATH. It is safe for concurrent use.
type Compiler struct {
	store   *cache.Cache
	scope   proc.Scope
	project string
	answers par.Once[answer]
}

// answer is what the compiler says of itself. It is empty if there is no compiler that answers.
type answer struct{ version, searchPath string }

// New returns the compiler for the project in a folder. It does no I/O.
func New(store *cache.Cache, scope proc.Scope, project string) *Compiler {
	return &Compiler{store: store, scope: scope, project: project}
}

// Path returns the compiler's executable.
func (c *Compiler) Path() (string, error) {
	name := cmp.Or(c.scope.Vars.Get("CRYSTAL"), "crystal")
	if path := c.scope.LookPath(name); path != "" {
		return path, nil
	}
	return "", fault.Outside("there is no %s to run", name).
		WithHint("install Crystal, or name the compiler in $CRYSTAL")
}

// Version returns $CRYSTAL_VERSION or the compiler's version, without a suffix such as -dev.
// It is empty if there is no compiler that answers.
func (c *Compiler) Version(ctx context.Context) string {
	version := c.scope.Vars.Get("CRYSTAL_VERSION")
	if version == "" {
		version = c.ask(ctx).version
	}
	version, _, _ = strings.Cut(shardver.Base(version), "-")
	return version
}

// SearchPath returns $CRYSTAL_PATH or the compiler's default for it, or "" if there is no compiler.
func (c *Compiler) SearchPath(ctx context.Context) string {
	if path := c.scope.Vars.Get("CRYSTAL_PATH"); path != "" {
		return path
	}
	return c.ask(ctx).searchPath
}

// Mismatch returns a warning if a shard's `crystal:` attribute rules the compiler out, and otherwise "".
func (c *Compiler) Mismatch(ctx context.Context, shard, attribute string) string {
	if attribute == "" || attribute == "*" {
		return ""
	}
	required, version := shardver.ParseCrystal(attribute), c.Version(ctx)
	if version == "" || required.Matches(version) {
		return ""
	}
	return fmt.Sprintf("%s may be incompatible with Crystal %s: it asks for %s", shard, version, required)
}

func (c *Compiler) ask(ctx context.Context) answer {
	known, _ := c.answers.Do(ctx, "", func() (answer, error) {
		path, err := c.Path()
		if err != nil {
			return answer{}, err
		}
		key := cache.Key{Kind: "hosts", Name: "crystal " + c.identity(path)}
		out, err := c.store.Bytes(ctx, key, func() ([]byte, error) {
			return c.scope.In(c.project).Command(ctx, path, "env", "CRYSTAL_VERSION", "CRYSTAL_PATH").Output()
		})
		if err != nil {
			return answer{}, err
		}
		version, searchPath, _ := strings.Cut(string(out), "\n")
		return answer{strings.TrimSpace(version), strings.TrimSpace(searchPath)}, nil
	})
	return known
}

// identity is all that the compiler's answer depends on.
func (c *Compiler) identity(path string) string {
	id := fmt.Sprintln(path, shim.Stamp(path), c.scope.Vars.Get("CRYSTAL_PATH"))
	if filepath.Base(filepath.Dir(path)) != "shims" {
		return id
	}
	// A version manager's shim stays the same while the compiler behind it changes.
	crenv := shim.Manager{Language: "crystal", Name: "crenv"}
	return id + fmt.Sprintln(crenv.Variables(c.scope.Vars), crenv.Selection(path, c.project, c.scope.Vars))
}

package shards

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/textfile"
)

// Environ implements install.Installer. It puts bin on PATH and lib on CRYSTAL_PATH.
func (in *Installer) Environ(ctx context.Context, _ *model.Graph, environ proc.Environ) (proc.Environ, error) {
	environ = environ.Set("PATH", joinPaths(in.BinDir, environ.Get("PATH")))
	return in.withShardsCommand(ctx, in.withSearchPath(ctx, environ))
}

// withSearchPath lets the compiler find the shards from any folder.
func (in *Installer) withSearchPath(ctx context.Context, environ proc.Environ) proc.Environ {
	// Without the compiler's own value, setting the variable would hide the standard library.
	if path := in.Compiler.SearchPath(ctx); path != "" {
		return environ.Set("CRYSTAL_PATH", joinPaths(in.Dir, path))
	}
	return environ
}

// withShardsCommand puts this binary on PATH as `shards` if there is no such command,
// since scripts and macros call it.
func (in *Installer) withShardsCommand(ctx context.Context, environ proc.Environ) (proc.Environ, error) {
	self := in.Env.Program
	if self == "" || in.Env.LookPath(CommandName) != "" {
		return environ, nil
	}
	dir, err := in.Env.Cache.Update(ctx, cache.Key{Kind: "commands", Name: self}, func(dir string, _ bool) error {
		command := filepath.Join(dir, CommandName)
		if textfile.SameFile(command, self) {
			return nil
		}
		_ = os.Remove(command)
		return os.Symlink(self, command)
	})
	if err != nil {
		return nil, fault.Outside("cannot make the shards command: %w", err)
	}
	if in.Env.Offline {
		environ = environ.Set("SHARDS_OPTS", environ.Get("SHARDS_OPTS")+" --local")
	}
	return environ.Set("PATH", joinPaths(environ.Get("PATH"), dir)), nil
}

// Compile builds the program main into bin/name, passing args to the compiler.
func (in *Installer) Compile(ctx context.Context, name, main string, args []string) error {
	if !filepath.IsLocal(name) {
		return fault.Input("the target %q would be written outside %s", name, in.BinDir)
	}
	compiler, err := in.Compiler.Path()
	if err != nil {
		return err
	}
	environ, err := in.withShardsCommand(ctx, in.Env.Vars)
	if err != nil {
		return err
	}
	if in.Dir != filepath.Join(in.ProjectDir, "lib") {
		environ = in.withSearchPath(ctx, environ)
	}
	output := filepath.Join(in.BinDir, name)
	if err := os.MkdirAll(filepath.Dir(output), 0o777); err != nil {
		return fault.Outside("cannot make %s: %w", in.BinDir, err)
	}
	if strings.HasPrefix(main, "-") {
		main = "./" + main
	}
	in.Env.Report.Notef("Building %s", name)
	cmd := in.Env.Command(ctx, compiler, append([]string{"build", "-o", output, main}, args...)...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = in.ProjectDir, environ, in.Env.Stdout, in.Env.Stderr
	if err := cmd.Run(); err != nil {
		return fault.Outside("the target %s failed to compile: %w", name, err)
	}
	return nil
}

func joinPaths(paths ...string) string {
	paths = slices.DeleteFunc(paths, func(path string) bool { return path == "" })
	return strings.Join(paths, string(os.PathListSeparator))
}

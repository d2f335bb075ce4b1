package projects

import (
	"bytes"
	"context"
	"os"
	"path/filepath"

	"depsolve/internal/env"
	"depsolve/internal/paths"
	"depsolve/internal/textfile"
)

// visitFiles calls visit with the absolute path of each file below dir that git does not ignore.
// A submodule is another repository's business, so it counts as one file.
func visitFiles(ctx context.Context, e *env.Env, dir string, visit func(path string)) error {
	if paths.Repository(dir) != "" && visitGitFiles(ctx, e, dir, visit) {
		return nil
	}
	return walk(ctx, e, dir, visit)
}

// visitGitFiles asks git, which alone knows all of its rules. It reports whether there was an answer.
// There is none for a folder that is itself ignored, and whoever starts a run there means what is in it.
func visitGitFiles(ctx context.Context, e *env.Env, dir string, visit func(string)) bool {
	// The repository's own settings could otherwise name a program to run.
	listing, err := e.In(dir).Command(ctx, "git", "-c", "core.fsmonitor=false",
		"ls-files", "-z", "--cached", "--others", "--exclude-standard").Output()
	if err != nil {
		if ctx.Err() == nil {
			e.Report.Warnf("git cannot list the files of %s (%v), so those that it ignores are searched too", dir, err)
		}
		return false
	}
	for name := range bytes.SplitSeq(listing, []byte{0}) {
		if len(name) > 0 {
			visit(filepath.Join(dir, string(name)))
		}
	}
	return len(listing) > 0
}

func walk(ctx context.Context, e *env.Env, dir string, visit func(string)) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		e.Report.Warnf("cannot search for projects: %v", err)
	}
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		switch {
		case !entry.IsDir():
			visit(path)
		case entry.Name() == ".git" || entry.Name() == "node_modules":
		case textfile.Exists(filepath.Join(path, ".git")) && visitGitFiles(ctx, e, path, visit):
		default:
			if err := walk(ctx, e, path, visit); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

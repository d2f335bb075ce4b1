package gems

import (
	"context"
	"os"
	"path/filepath"
	"slices"

	"depsolve/internal/cache"
	"depsolve/internal/install/link"
	"depsolve/internal/source/git"
)

// lendRepository gives a git gem's checkout a .git while it is built, as it has under Bundler:
// a build may fetch the gem's submodules, or ask for its version. The result takes it away again.
func (r *run) lendRepository(ctx context.Context, g *gem, b *build) (takeBack func()) {
	if b.checkoutLock == nil {
		return func() {}
	}
	gitDir := filepath.Join(b.root, ".git")
	history := slices.ContainsFunc(b.Extensions, func(extension string) bool {
		code, _ := os.ReadFile(filepath.Join(b.dir, extension))
		return git.ReadsHistory(string(code))
	})
	if err := r.Folders.WriteGitDir(ctx, g.Source, b.root, gitDir, history); err != nil {
		r.Env.Report.Debugf("%s is built without its repository: %v", g, err)
		_ = link.Remove(gitDir)
	}
	return func() { _ = link.Remove(gitDir) }
}

// removeNewFiles takes out of a checkout what a failed build added to it, given its listing from before.
func removeNewFiles(before *cache.Tree) error {
	after, err := cache.Scan(before.Dir)
	if err != nil {
		return err
	}
	known := make(map[string]bool, len(before.Entries))
	for _, entry := range before.Entries {
		known[entry.Path] = true
	}
	for _, entry := range after.Entries {
		if !known[entry.Path] {
			if err := os.RemoveAll(filepath.Join(before.Dir, entry.Path)); err != nil {
				return err
			}
		}
	}
	return nil
}

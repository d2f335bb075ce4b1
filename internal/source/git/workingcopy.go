package git

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"depsolve/internal/proc"
)

// ReadsHistory reports whether code seems to run a git command whose answer depends on tags or earlier commits.
func ReadsHistory(code string) bool {
	const command = `\bgit\b.*\b(describe|log|tag|rev-list|rev-parse|show|branch|name-rev)\b`
	return regexp.MustCompile(command).MatchString(code)
}

// WriteGitDir makes gitDir the repository of workTree, which holds the files of a commit, so that git
// commands work there as in a clone. It borrows its objects from the cache, and so is for use within this run.
// With history it has the earlier commits and the tags. It needs the git program.
func (r *Repo) WriteGitDir(ctx context.Context, commit, workTree, gitDir string, history bool) error {
	_, err := locked(r, true, func() (struct{}, error) {
		if history {
			if err := r.update(ctx); err != nil {
				return struct{}{}, err
			}
		}
		s, err := r.snapshot(ctx, commit)
		if err != nil {
			return struct{}{}, err
		}
		return struct{}{}, s.store.lend(gitDir, history)
	})
	if err != nil {
		return err
	}
	scope := newProgram(r.client.opts.Scope.In(workTree)).scope
	scope.Vars = scope.Vars.With("GIT_DIR="+gitDir, "GIT_WORK_TREE="+workTree)
	for _, args := range [][]string{
		{"config", "core.bare", "false"}, {"config", "remote.origin.url", r.shown},
		{"update-ref", "--no-deref", "HEAD", commit + "^{commit}"}, {"read-tree", "HEAD"},
	} {
		args = append([]string{"-c", "core.hooksPath=" + os.DevNull}, args...)
		if said, err := scope.Command(ctx, "git", args...).CombinedOutput(); err != nil {
			return fmt.Errorf("git %s: %w: %s", args[2], err, proc.Tail(said, 3))
		}
	}
	return nil
}

// lend makes gitDir a repository that reads the store's objects.
func (s *store) lend(gitDir string, withTags bool) error {
	dir, _ := s.cache.Folder(s.key)
	var tags strings.Builder
	for _, name := range slices.Sorted(maps.Keys(s.refs)) {
		if withTags && strings.HasPrefix(name, "refs/tags/") {
			fmt.Fprintln(&tags, s.refs[name], name)
		}
	}
	info := filepath.Join(gitDir, "objects", "info")
	err := errors.Join(
		initBare(gitDir), os.MkdirAll(info, 0o777),
		os.WriteFile(filepath.Join(info, "alternates"), []byte(filepath.Join(dir, "objects")), 0o666),
		os.WriteFile(filepath.Join(gitDir, "packed-refs"), []byte(tags.String()), 0o666))
	if boundary, readErr := os.ReadFile(filepath.Join(dir, "shallow")); readErr == nil && err == nil {
		return os.WriteFile(filepath.Join(gitDir, "shallow"), boundary, 0o666)
	}
	return err
}

// Vendored returns the Repo of a bare repository that a project keeps among its files, for reading one commit.
// It is copied and not fetched from, so that it is read offline too, whoever owns it, and although
// a repository that was committed has lost its empty folders.
func (c *Client) Vendored(ctx context.Context, dir, commit string, submodules bool) (*Repo, error) {
	r := c.Repo(dir)
	if _, ok := r.CachedCheckout(commit, submodules); ok {
		return r, nil
	}
	return locked(r, false, func() (*Repo, error) {
		r.mirror.remove()
		_, err := c.opts.Cache.Update(ctx, r.mirror.key, func(copied string, _ bool) error {
			objects := os.DirFS(filepath.Join(dir, "objects"))
			return errors.Join(os.CopyFS(filepath.Join(copied, "objects"), objects), initBare(copied))
		})
		return r, err
	})
}

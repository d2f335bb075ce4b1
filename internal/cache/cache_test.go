package cache

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"depsolve/internal/proc"
)

var key = Key{Kind: "things", Name: "https://example.org/thing-1.0"}

// run stands for one process: each Cache has its own memory and its own file locks.
func run(t *testing.T, dir string) *Cache {
	c := Open(dir, t.TempDir())
	t.Cleanup(c.Close)
	return c
}

type filler struct{ calls atomic.Int32 }

func (f *filler) fill(dir string) ([]byte, error) {
	f.calls.Add(1)
	return []byte("meta"), errors.Join(
		os.Mkdir(filepath.Join(dir, "lib"), 0o777),
		os.WriteFile(filepath.Join(dir, "lib", "a.rb"), []byte("good"), 0o644),
		os.Symlink("lib/a.rb", filepath.Join(dir, "link")),
	)
}

func (f *filler) tree(t *testing.T, c *Cache) *Tree {
	t.Helper()
	tree, err := c.Tree(t.Context(), key, f.fill)
	if err != nil {
		t.Error(err)
		return nil
	}
	if data, _ := os.ReadFile(filepath.Join(tree.Dir, "lib", "a.rb")); string(data) != "good" ||
		string(tree.Meta) != "meta" || len(tree.Entries) != 3 || tree.Sub("lib").Entries[0].Path != "a.rb" {
		t.Errorf("got %q in %+v", data, tree)
	}
	return tree
}

func TestLookingCreatesNothing(t *testing.T) {
	dir := t.TempDir()
	c := run(t, dir)
	_, read := c.Read(key)
	_, tree := c.LookupTree(key)
	_, folder := c.Folder(key)
	c.Close()
	c.Write(key, []byte("too late"))
	if read || tree || folder || len(children(dir)) > 0 {
		t.Errorf("found %v %v %v, and made %v", read, tree, folder, children(dir))
	}
}

func TestEightRunsFillOnce(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "caché with spaces")
	var f filler
	var wg sync.WaitGroup
	for range 8 {
		c := run(t, dir)
		wg.Go(func() { f.tree(t, c) })
		wg.Go(func() { f.tree(t, c) })
	}
	wg.Wait()
	if f.calls.Load() != 1 {
		t.Errorf("filled %d times", f.calls.Load())
	}
}

func TestChangedTreeIsRefilled(t *testing.T) {
	later := time.Now().Add(time.Minute)
	for name, test := range map[string]struct {
		change func(file, listing string) error
		fills  int32
	}{
		"edited, same size": {func(f, _ string) error {
			return errors.Join(os.WriteFile(f, []byte("evil"), 0), os.Chtimes(f, later, later))
		}, 2},
		"cut":     {func(f, _ string) error { return os.Truncate(f, 1) }, 2},
		"removed": {func(f, _ string) error { return os.Remove(f) }, 2},
		"mode":    {func(f, _ string) error { return os.Chmod(f, 0o755) }, 2},
		"setuid":  {func(f, _ string) error { return os.Chmod(f, 0o644|fs.ModeSetuid) }, 2},
		"held":    {func(f, l string) error { return os.Link(f, l+".project") }, 1},
		"edited by its holder, same size and time": {func(f, l string) error {
			earlier := time.Now().Add(-time.Minute)
			return errors.Join(os.Link(f, l+".project"), editInPlace(f), os.Chtimes(l, earlier, earlier))
		}, 2},
		"listing damaged": {func(_, l string) error { return os.WriteFile(l, make([]byte, 4), 0) }, 2},
		"listing removed": {func(_, l string) error { return os.Remove(l) }, 2},
		"only retimed":    {func(f, _ string) error { return os.Chtimes(f, later, later) }, 1},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			var f filler
			tree := f.tree(t, run(t, dir))
			must(t, test.change(filepath.Join(tree.Dir, "lib", "a.rb"), filepath.Join(tree.Dir, "..", listingName)))
			f.tree(t, run(t, dir))
			f.tree(t, run(t, dir))
			if f.calls.Load() != test.fills {
				t.Errorf("filled %d times, want %d", f.calls.Load(), test.fills)
			}
		})
	}
}

// editInPlace changes a file's content, and neither its size nor its time.
func editInPlace(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	return errors.Join(os.WriteFile(path, []byte("evil"), 0), os.Chtimes(path, time.Time{}, info.ModTime()))
}

func TestCheckContentFindsWhatTimesHide(t *testing.T) {
	c := run(t, t.TempDir())
	var f filler
	must(t, editInPlace(filepath.Join(f.tree(t, c).Dir, "lib", "a.rb")))
	c.CheckContent()
	f.tree(t, c)
	f.tree(t, c)
	if f.calls.Load() != 2 {
		t.Errorf("filled %d times", f.calls.Load())
	}
}

func TestFileWithAnotherOwnerIsRefilled(t *testing.T) {
	for _, owner := range [][2]int{{12345, -1}, {-1, 12345}} {
		dir := t.TempDir()
		var f filler
		if os.Chown(filepath.Join(f.tree(t, run(t, dir)).Dir, "lib", "a.rb"), owner[0], owner[1]) != nil {
			t.Skip("needs to be root")
		}
		if f.tree(t, run(t, dir)); f.calls.Load() != 2 {
			t.Errorf("after chown %v, filled %d times", owner, f.calls.Load())
		}
	}
}

func TestUmasksShareFilesButNotTrees(t *testing.T) {
	dir, download := t.TempDir(), Key{"downloads", "archive"}
	usual, strict := run(t, dir), run(t, dir)
	strict.umaskSuffix = "-777"
	new(filler).tree(t, usual)
	_, err := usual.File(t.Context(), download, func(*os.File) (string, error) { return "digest", nil })
	must(t, err)
	_, tree := strict.LookupTree(key)
	if _, file := strict.LookupFile(download); tree || !file {
		t.Errorf("found the tree: %v; the file: %v", tree, file)
	}
}

func TestDamagedBytesAreMissing(t *testing.T) {
	c := run(t, t.TempDir())
	for _, damage := range []func(string) error{
		func(path string) error { return os.Truncate(path, 6) },
		func(path string) error { return os.Truncate(path, 0) },
		func(path string) error { return errors.Join(os.Remove(path), os.Mkdir(path, 0o777)) },
	} {
		c.Write(key, []byte("old "), []byte("content"))
		must(t, damage(c.path(key)))
		got, err := c.Bytes(t.Context(), key, func() ([]byte, error) { return []byte("new"), nil })
		if again, _ := c.Read(key); err != nil || string(got) != "new" || string(again) != "new" {
			t.Errorf("got %q, then %q, %v", got, again, err)
		}
	}
}

func TestCredentialsAreNoPartOfAKey(t *testing.T) {
	c := run(t, t.TempDir())
	if with, without := c.path(Key{"k", "https://u:secret@host"}), c.path(Key{"k", "https://host"}); with != without {
		t.Errorf("%s differs from %s", with, without)
	}
	if path := c.path(Key{"../..", "../../x/.."}); !strings.HasPrefix(path, c.store) {
		t.Errorf("%s is outside the store", path)
	}
}

func TestFailedFillLeavesNothing(t *testing.T) {
	c := run(t, t.TempDir())
	_, treeErr := c.File(t.Context(), key, func(*os.File) (string, error) { return "", context.Canceled })
	_, folderErr := c.Update(t.Context(), key, func(string, bool) error { return context.Canceled })
	_, err := os.Stat(c.path(key))
	bothFailed := errors.Is(treeErr, context.Canceled) && errors.Is(folderErr, context.Canceled)
	if !bothFailed || err == nil || len(children(c.scratch.dir)) > 0 {
		t.Errorf("%v, %v, left %v", treeErr, folderErr, children(c.scratch.dir))
	}
}

func TestWaitingForALockCanBeCancelled(t *testing.T) {
	dir := t.TempDir()
	unlock, err := run(t, dir).Lock(t.Context(), key)
	must(t, err)
	defer unlock()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Millisecond)
	defer cancel()
	if _, err := run(t, dir).Lock(ctx, key); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyScratchOfKilledRunsIsSwept(t *testing.T) {
	dir := t.TempDir()
	live, killed := run(t, dir), run(t, dir)
	kept, err := live.TempDir()
	must(t, err)
	lost, err := killed.TempDir()
	must(t, err)
	must(t, killed.scratch.lock.Unlock())
	next := run(t, dir)
	next.Write(key, nil)
	if !exists(kept) || exists(lost) {
		t.Errorf("the live run's folder exists: %v; the killed run's: %v", exists(kept), exists(lost))
	}
	live.Close()
	next.Close()
	if left := children(filepath.Join(next.store, scratchName)); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

func TestUnwritableStoreIsReadAndNotChanged(t *testing.T) {
	dir := t.TempDir()
	mirror, other := Key{"git", "mirror"}, Key{"things", "other"}
	add := func(name string) func(string, bool) error {
		return func(dir string, _ bool) error { return os.WriteFile(filepath.Join(dir, name), nil, 0o644) }
	}
	var f filler
	first := run(t, dir)
	f.tree(t, first)
	stored, err := first.Update(t.Context(), mirror, add("old"))
	must(t, err)
	first.Close()
	// Permissions do not stop root, but a file in the place of the scratch folder does.
	must(t, os.Remove(filepath.Join(first.store, scratchName)))
	must(t, os.WriteFile(filepath.Join(first.store, scratchName), nil, 0o644))

	c := run(t, dir)
	f.tree(t, c)
	tree, err := c.Tree(t.Context(), other, f.fill)
	must(t, err)
	copied, err := c.Update(t.Context(), mirror, add("new"))
	must(t, err)
	seen, _ := c.Folder(mirror)
	if f.calls.Load() != 2 || !exists(tree.Dir) || exists(c.treePath(other)) {
		t.Errorf("%d fills, tree in %s", f.calls.Load(), tree.Dir)
	}
	if len(children(copied)) != 2 || len(children(stored)) != 1 || seen != copied {
		t.Errorf("mirror %v, stored %v", children(copied), children(stored))
	}
	c.Close()
	if exists(tree.Dir) || exists(copied) {
		t.Error("the run's entries outlived it")
	}
}

func TestDefaultDir(t *testing.T) {
	temp := t.TempDir()
	scope := proc.Scope{Dir: t.TempDir(), Vars: proc.Environ{"TMPDIR=" + temp}}
	dir := DefaultDir(scope)
	if filepath.Dir(dir) != temp || DefaultDir(scope) != dir {
		t.Errorf("with no home: %s", dir)
	}
	must(t, os.Chmod(dir, 0o777))
	if DefaultDir(scope) == dir {
		t.Error("a folder that anyone can write was trusted")
	}
	scope.Vars = scope.Vars.Set("HOME", "/home/u")
	if dir := DefaultDir(scope); !strings.HasPrefix(dir, "/home/u/") || filepath.Base(dir) != "depsolve" {
		t.Errorf("with a home: %s", dir)
	}
	scope.Vars = scope.Vars.Set("DEPSOLVE_CACHE_DIR", "relative")
	if dir := DefaultDir(scope); dir != filepath.Join(scope.Dir, "relative") {
		t.Errorf("with a relative setting: %s", dir)
	}
	scope.Vars = scope.Vars.Set("DEPSOLVE_CACHE_DIR", temp)
	if DefaultDir(scope) != temp {
		t.Errorf("with the setting: %s", DefaultDir(scope))
	}
}

func TestPruneAndClean(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"notes/mine", "store-v0/CACHEDIR.TAG", "store-v00/mine"} {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
		must(t, os.WriteFile(filepath.Join(dir, name), nil, 0o644))
	}
	c := run(t, dir)
	var f filler
	unused, used := Key{"bytes", "unused"}, Key{"bytes", "used"}
	c.Write(unused, []byte("x"))
	c.Write(used, []byte("x"))
	f.tree(t, c)
	old := time.Now().AddDate(0, -2, 0)
	must(t, filepath.WalkDir(c.store, func(path string, _ fs.DirEntry, _ error) error {
		return os.Chtimes(path, old, old)
	}))
	c = run(t, dir)
	c.Read(used)
	f.tree(t, c)

	freed, err := c.Prune(t.Context(), 30*24*time.Hour)
	if err != nil || freed.Entries != 1 || exists(c.path(unused)) || exists(filepath.Join(dir, "store-v0")) {
		t.Errorf("pruned %+v, %v", freed, err)
	}
	freed, err = c.Clean(t.Context())
	if _, found := c.LookupTree(key); err != nil || freed.Entries != 2 || freed.Bytes == 0 || found {
		t.Errorf("cleaned %+v, %v", freed, err)
	}
	if !exists(filepath.Join(dir, "notes/mine")) || !exists(filepath.Join(dir, "store-v00/mine")) {
		t.Error("the user's own files were removed")
	}
}

func FuzzListing(f *testing.F) {
	f.Add((&Tree{Meta: []byte("m"), Entries: []Entry{{Path: "a/b", Size: 3}, {Path: "l", Target: "a"}}}).encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		var tree, again Tree
		if tree.decode(data) && (!again.decode(tree.encode()) || len(again.Entries) != len(tree.Entries)) {
			t.Errorf("%+v does not survive encoding", tree)
		}
	})
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

package link

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"depsolve/internal/cache"
)

func sampleTree(t *testing.T) *cache.Tree { return sampleIn(t, t.TempDir()) }

// sampleIn looks the sample up as a new run would, in the cache in dir.
func sampleIn(t *testing.T, dir string) *cache.Tree {
	store := cache.Open(dir, t.TempDir())
	t.Cleanup(store.Close)
	tree, err := store.Tree(t.Context(), cache.Key{Kind: "samples", Name: "a"}, func(dir string) ([]byte, error) {
		file := filepath.Join(dir, "lib", "a")
		return nil, errors.Join(
			os.MkdirAll(filepath.Join(dir, "lib", "empty"), 0o777),
			os.WriteFile(file, []byte("cached"), 0o755), os.Chmod(file, 0o777),
			os.Chtimes(file, time.Time{}, time.Unix(1e9, 0)),
			os.Symlink("lib/a", filepath.Join(dir, "link")),
		)
	})
	must(t, err)
	return tree
}

// linker makes no reflinks, so that the tests see the same on every file system.
func linker(vars ...string) *Linker {
	l := New(vars)
	l.noClone.Store(true)
	return l
}

// check requires dest to hold the sample, and reports whether it shares the cache's file.
func check(t *testing.T, tree *cache.Tree, dest string) (shared bool) {
	t.Helper()
	placed, err := os.Stat(filepath.Join(dest, "link"))
	must(t, err)
	_, err = os.Stat(filepath.Join(dest, "lib", "empty"))
	must(t, err)
	if content(dest, "link") != "cached" || placed.Mode()&0o100 == 0 || placed.ModTime().Unix() != 1e9 {
		t.Errorf("got %q, %v, %v", content(dest, "link"), placed.Mode(), placed.ModTime())
	}
	cached, err := os.Stat(filepath.Join(tree.Dir, "lib", "a"))
	must(t, err)
	return os.SameFile(cached, placed)
}

func TestMethods(t *testing.T) {
	shares := func(put func(*cache.Tree, string) error) bool {
		tree, dest := sampleTree(t), filepath.Join(t.TempDir(), "new folder", "gém")
		must(t, put(tree, dest))
		return check(t, tree, dest)
	}
	if l := linker(); !shares(l.Place) || !shares(l.Merge) || shares(l.Copy) || shares(New(nil).Copy) {
		t.Error("Place and Merge should link, and Copy should not")
	}
	if l := linker("DEPSOLVE_LINK=copy"); shares(l.Place) || shares(l.Duplicate) {
		t.Error("the setting was ignored")
	}
}

func TestAFileIsLentToOneProjectAtATime(t *testing.T) {
	store, first := t.TempDir(), t.TempDir()
	shares := func(l *Linker, tree *cache.Tree, dest string) bool {
		must(t, l.Merge(tree, dest))
		return check(t, tree, dest)
	}
	lookedUpBefore := sampleIn(t, store)
	if !shares(linker(), sampleIn(t, store), first) {
		t.Fatal("the first project got a copy")
	}
	if shares(linker(), sampleIn(t, store), t.TempDir()) || shares(linker(), lookedUpBefore, t.TempDir()) {
		t.Error("a second project got the same file")
	}
	must(t, os.RemoveAll(first))
	if !shares(linker(), sampleIn(t, store), first) {
		t.Error("a file that was given back was not lent again")
	}
	if !shares(linker("DEPSOLVE_LINK=hardlink"), sampleIn(t, store), t.TempDir()) {
		t.Error("the setting was ignored")
	}
}

func TestFilesOutsideTheCache(t *testing.T) {
	l := linker("DEPSOLVE_LINK=hardlink")
	l.umask |= 0o002
	cached := sampleTree(t)
	scanned, err := cache.Scan(cached.Dir)
	must(t, err)
	for name, test := range map[string]struct {
		put    func(*cache.Tree, string) error
		tree   *cache.Tree
		shared bool
		mode   os.FileMode
	}{
		"a copy of a cached file keeps its mode": {l.Copy, cached, false, 0o777},
		"a vendored file is copied and masked":   {l.Merge, scanned, false, 0o777 &^ l.umask},
		"a build's output keeps its mode":        {l.CopyExact, scanned, false, 0o777},
		"a project shares with itself":           {l.Duplicate, scanned, true, 0o777},
	} {
		dest := t.TempDir()
		must(t, test.put(test.tree, dest))
		info, err := os.Stat(filepath.Join(dest, "lib", "a"))
		must(t, err)
		if shared := check(t, test.tree, dest); shared != test.shared || info.Mode() != test.mode {
			t.Errorf("%s: shared is %v, and the mode %v", name, shared, info.Mode())
		}
	}
}

func TestOwnersAreThoseOfNewFiles(t *testing.T) {
	const other = 12345
	for name, arrange := range map[string]func(tree *cache.Tree, dest string) error{
		"another user's cache":  func(tree *cache.Tree, _ string) error { return os.Chown(tree.Dir, other, -1) },
		"another group's cache": func(tree *cache.Tree, _ string) error { return os.Chown(tree.Dir, -1, other) },
		"a folder that passes on its group": func(_ *cache.Tree, dest string) error {
			return errors.Join(os.Chown(dest, -1, other), os.Chmod(dest, 0o775|os.ModeSetgid))
		},
	} {
		tree, dest := sampleTree(t), t.TempDir()
		if arrange(tree, dest) != nil {
			t.Skip("needs to be root")
		}
		if must(t, linker("DEPSOLVE_LINK=hardlink").Merge(tree, dest)); check(t, tree, dest) {
			t.Errorf("%s: the file was linked", name)
		}
	}
}

func TestAnotherFileSystemGetsCopies(t *testing.T) {
	dest, err := os.MkdirTemp("/dev/shm", "link")
	if err != nil {
		t.Skip("needs a second file system")
	}
	defer os.RemoveAll(dest)
	tree := sampleTree(t)
	must(t, New(nil).Merge(tree, dest))
	check(t, tree, dest)
}

func TestPlaceIsWholeOrAbsent(t *testing.T) {
	tree, parent := sampleTree(t), t.TempDir()
	dest := filepath.Join(parent, "gem")
	must(t, os.MkdirAll(filepath.Join(parent, ".depsolve-tmp-2000000000-1", "left by a kill"), 0o777))
	must(t, os.Mkdir(dest, 0o777))
	must(t, os.WriteFile(filepath.Join(dest, "old"), []byte("old"), 0o644))
	l := New(nil)
	failure := errors.New("failed")
	err := l.Replace(dest, func(string) error { return failure })
	if !errors.Is(err, failure) || content(dest, "old") != "old" {
		t.Fatalf("a failure gave %v and left %q", err, content(dest, "old"))
	}
	must(t, l.Place(tree, dest))
	check(t, tree, dest)
	if entries, _ := os.ReadDir(parent); len(entries) != 1 || content(dest, "old") != "" {
		t.Errorf("left %v", entries)
	}
	must(t, Remove(dest))
	must(t, Remove(dest))
	if entries, _ := os.ReadDir(parent); len(entries) != 0 {
		t.Errorf("left %v", entries)
	}
}

func TestMergeNeverWritesThroughALink(t *testing.T) {
	tree, elsewhere := sampleTree(t), t.TempDir()
	must(t, os.WriteFile(filepath.Join(elsewhere, "a"), []byte("other"), 0o644))
	for name, obstruct := range map[string]func(lib string) error{
		"symlink": func(lib string) error { return os.Symlink(elsewhere, lib) },
		"hard link": func(lib string) error {
			return errors.Join(os.Mkdir(lib, 0o777), os.Link(filepath.Join(elsewhere, "a"), filepath.Join(lib, "a")))
		},
	} {
		dest := t.TempDir()
		must(t, obstruct(filepath.Join(dest, "lib")))
		must(t, os.WriteFile(filepath.Join(dest, "kept"), []byte("kept"), 0o644))
		must(t, New(nil).Copy(tree, dest))
		must(t, New(nil).Merge(tree, dest))
		check(t, tree, dest)
		if content(elsewhere, "a") != "other" || content(dest, "kept") != "kept" {
			t.Errorf("%s: another file was changed", name)
		}
	}
}

func content(dir, name string) string {
	data, _ := os.ReadFile(filepath.Join(dir, name))
	return string(data)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

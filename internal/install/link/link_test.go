package link

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"depsolve/internal/cache"
	"depsolve/internal/proc"
)

func sampleTree(t *testing.T) *cache.Tree {
	dir := t.TempDir()
	must(t, os.MkdirAll(filepath.Join(dir, "lib", "empty"), 0o777))
	must(t, os.WriteFile(filepath.Join(dir, "lib", "a"), []byte("cached"), 0o755))
	must(t, os.Chtimes(filepath.Join(dir, "lib", "a"), time.Time{}, time.Unix(1e9, 0)))
	must(t, os.Symlink("lib/a", filepath.Join(dir, "link")))
	tree, err := cache.Scan(dir)
	must(t, err)
	return tree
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
	tree := sampleTree(t)
	l := New(nil)
	l.noClone.Store(true)
	shares := func(put func(*cache.Tree, string) error) bool {
		dest := filepath.Join(t.TempDir(), "new folder", "gém")
		must(t, put(tree, dest))
		return check(t, tree, dest)
	}
	if !shares(l.Place) || !shares(l.Merge) || shares(l.Copy) || shares(New(nil).Copy) {
		t.Error("Place and Merge should link, and Copy should not")
	}
	l = New(proc.Environ{"DEPSOLVE_LINK=copy"})
	if shares(l.Place) {
		t.Error("the setting was ignored")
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

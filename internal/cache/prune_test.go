package cache

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

var errInUse = errors.New("the file is in use")

// holdOpen acts as Windows does for an open file: a folder that has a file named "held" cannot be deleted.
func holdOpen(t *testing.T) {
	t.Cleanup(func() { removeTree = os.RemoveAll })
	removeTree = func(path string) error {
		if exists(filepath.Join(path, "held")) {
			return errInUse
		}
		return os.RemoveAll(path)
	}
}

func TestAFailedDeletionIsReportedAndTheRestRemoved(t *testing.T) {
	holdOpen(t)
	for name, remove := range map[string]func(*Cache) (Freed, error){
		"clean": func(c *Cache) (Freed, error) { return c.Clean(t.Context()) },
		"prune": func(c *Cache) (Freed, error) { return c.Prune(t.Context(), 0) },
	} {
		for _, folder := range []string{storeName + "/a/entry", storeName + "/.tmp/killed", "store-v0"} {
			c, other := run(t, t.TempDir()), Key{"bytes", "other"}
			c.Write(other, []byte("x"))
			must(t, os.MkdirAll(filepath.Join(c.dir, folder), 0o777))
			must(t, os.WriteFile(filepath.Join(c.dir, folder, "held"), nil, 0o644))
			must(t, os.WriteFile(filepath.Join(c.dir, folder, "CACHEDIR.TAG"), nil, 0o644))
			freed, err := remove(c)
			if !errors.Is(err, errInUse) || freed.Entries != 1 || exists(c.path(other)) {
				t.Errorf("%s with %s in use: %+v, %v", name, folder, freed, err)
			}
		}
	}
}

func TestCleanReportsAStoreThatCannotBeListed(t *testing.T) {
	c := run(t, t.TempDir())
	if _, err := c.Clean(t.Context()); err != nil {
		t.Errorf("with no store: %v", err)
	}
	must(t, os.Symlink(c.store, c.store))
	if _, err := c.Clean(t.Context()); err == nil {
		t.Error("a store that cannot be listed counted as empty")
	}
}

func children(dir string) []string {
	paths, _ := listFolder(dir)
	return paths
}

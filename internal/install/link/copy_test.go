package link

import (
	"os"
	"path/filepath"
	"testing"

	"depsolve/internal/cache"
)

func TestCopyTakesAFileThatChangedSinceItWasListed(t *testing.T) {
	for _, now := range []string{"", "as listed", "longer than it was listed"} {
		from, to := t.TempDir(), t.TempDir()
		if err := os.WriteFile(filepath.Join(from, "file"), []byte(now), 0o644); err != nil {
			t.Fatal(err)
		}
		listed := cache.Entry{Path: "file", Mode: 0o644, Size: int64(len("as listed"))}
		tree := &cache.Tree{Dir: from, Entries: []cache.Entry{listed}}
		linker := &Linker{}
		linker.noClone.Store(true)
		err := linker.Copy(tree, to)
		if got, _ := os.ReadFile(filepath.Join(to, "file")); err != nil || string(got) != now {
			t.Errorf("got %q and %v, want %q", got, err, now)
		}
	}
}

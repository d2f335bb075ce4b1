package shardlock

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/testenv"
)

const overridden = `# NOTICE: This lockfile contains some overrides from shard.override.yml
version: 2.0
shards:
  a: # Overridden
    path: ../my shards/a
    version: 1.10

  b:
    hg: ssh://hg@example.com/b
    version: 0.1.0+hg.commit.0123

`

func parse(t *testing.T, text string) *Lock {
	t.Helper()
	lock, err := Parse(FileName, []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return lock
}

func TestRoundTrip(t *testing.T) {
	for _, text := range []string{overridden, "version: 2.0\nshards: {}\n"} {
		if got := parse(t, text).Format(); string(got) != text {
			t.Errorf("wrote %s", got)
		}
	}
}

func TestRealLocksRoundTrip(t *testing.T) {
	paths, _ := filepath.Glob(testenv.Shared(t, "crystal", "apps", "*", "*.lock"))
	if len(paths) == 0 {
		t.Fatal("no locks")
	}
	for _, path := range paths {
		text, _ := os.ReadFile(path)
		if lock := parse(t, string(text)); !lock.Legacy && string(lock.Format()) != string(text) {
			t.Errorf("%s changed", path)
		}
	}
}

func TestLegacyLock(t *testing.T) {
	lock := parse(t, "version: 1.0\nshards:\n  a:\n    github: O/A\n    commit: abc123\n")
	want := []Shard{{Name: "a", Kind: model.SourceGit, Location: "https://github.com/o/a.git", Version: "+git.commit.abc123"}}
	if !lock.Legacy || !slices.Equal(lock.Shards, want) {
		t.Errorf("read %+v", lock)
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"":                           `missing required attribute "version"`,
		"version: 3.0\nshards: {}":   `shard.lock:1: format "3.0" is not supported`,
		"version: 2.0\npackages: {}": `shard.lock:2: unknown attribute`,
		"version: 2.0\nshards:\n  ../x: {path: x, version: 1}": "shard.lock:3",
	} {
		if _, err := Parse(FileName, []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func FuzzLock(f *testing.F) {
	f.Add(overridden)
	f.Add("version: 2.0\nshards:\n  a: {path: \"x\\n  b:\", version: 1}\n")
	f.Fuzz(func(t *testing.T, text string) {
		lock, err := Parse(FileName, []byte(text))
		if err != nil {
			return
		}
		again := parse(t, string(lock.Format()))
		if !slices.EqualFunc(again.Shards, lock.sorted(), func(a, b Shard) bool { return a.Name == b.Name && a.Kind == b.Kind }) {
			t.Errorf("%+v became %+v", lock, again)
		}
	})
}

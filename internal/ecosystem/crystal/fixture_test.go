package crystal_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/model"
	"depsolve/internal/testenv/runenv"
)

// spec returns a shard.yml. Each dependency is a line of YAML, such as "db: {path: db}".
func spec(name, version string, dependencies ...string) string {
	text := fmt.Sprintf("name: %s\nversion: %s\ndependencies:\n", name, version)
	for _, d := range dependencies {
		text += "  " + d + "\n"
	}
	return text
}

func writeFiles(t *testing.T, dir string, files map[string]string) {
	t.Helper()
	for name, text := range files {
		path := filepath.Join(dir, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o777))
		must(t, os.WriteFile(path, []byte(text), 0o666))
	}
}

// openIn opens the project in dir with an empty cache.
func openIn(t *testing.T, dir string, vars ...string) ecosystem.Project {
	t.Helper()
	e := runenv.New(t, dir, append(vars, "CRYSTAL_VERSION=1.6.0")...)
	p, err := crystal.New(crystal.Settings{}).Open(t.Context(), e, filepath.Join(dir, "shard.yml"), ecosystem.Options{})
	must(t, err)
	return p
}

// parseLock reads a shard.lock with these entries, each a line of YAML.
func parseLock(t *testing.T, p ecosystem.Project, entries ...string) *model.Graph {
	t.Helper()
	g, err := p.ParseLock([]byte("version: 2.0\nshards:\n  " + strings.Join(entries, "\n  ") + "\n"))
	must(t, err)
	return g
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want %q", err, text)
	}
}

func wantWarning(t *testing.T, notes model.Notes, text string) {
	t.Helper()
	if !slices.ContainsFunc(notes, func(n model.Note) bool { return n.Warning && strings.Contains(n.Text, text) }) {
		t.Errorf("got the notes %v, want the warning %q", notes, text)
	}
}

package ruby

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/ecosystem"
	"depsolve/internal/model"
	"depsolve/internal/testenv/runenv"
)

// fixture is a project on x86_64-linux with Ruby 3.3.1, for which no Ruby is started.
type fixture struct {
	gemfile, lock string
	files         map[string]string
	vars          []string
	settings      Settings
	opts          ecosystem.Options
}

// open returns the project, and its lock if it has one.
func (f fixture) open(t *testing.T) (ecosystem.Project, model.Locks) {
	t.Helper()
	dir := t.TempDir()
	writeText(t, filepath.Join(dir, "Gemfile"), f.gemfile)
	for name, text := range f.files {
		writeText(t, filepath.Join(dir, name), text)
	}
	settings := f.settings
	settings.RubyVersion, settings.RubygemsVersion = "3.3.1p55", "3.5.9"
	if settings.Platform == "" {
		settings.Platform = "x86_64-linux"
	}
	e := runenv.New(t, dir, f.vars...)
	e.NoExec = true
	p, err := New(settings).Open(t.Context(), e, filepath.Join(dir, "Gemfile"), f.opts)
	if err != nil {
		t.Fatal(err)
	}
	var locks model.Locks
	if f.lock != "" {
		if locks.Locked, err = p.ParseLock([]byte(f.lock)); err != nil {
			t.Fatal(err)
		}
	}
	return p, locks
}

// solve gives the request the fixture's lock. It returns the resolution and, if that has a Graph, the new lock.
func (f fixture) solve(t *testing.T, req model.Request) (model.Resolution, string) {
	t.Helper()
	p, locks := f.open(t)
	req.Locked = locks.Locked
	solved, err := p.Solve(t.Context(), req)
	if err != nil {
		t.Fatal(err)
	}
	if solved.Conflict != nil {
		return solved, ""
	}
	text, err := p.FormatLock(solved.Graph, []byte(f.lock))
	if err != nil {
		t.Fatal(err)
	}
	return solved, string(text)
}

// versions lists a Graph's packages as "leaf 1.0, twig 2.0".
func versions(g *model.Graph) string {
	var list []string
	for i := range g.Packages {
		list = append(list, describe(&g.Packages[i]))
	}
	return strings.Join(list, ", ")
}

// replaced makes each replacement, given as old and new text, once. The old text must be there.
func replaced(t *testing.T, text string, pairs ...string) string {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(text, pairs[i]) {
			t.Fatalf("no %q in:\n%s", pairs[i], text)
		}
		text = strings.Replace(text, pairs[i], pairs[i+1], 1)
	}
	return text
}

func writeText(t *testing.T, path, text string) {
	t.Helper()
	err := os.MkdirAll(filepath.Dir(path), 0o755)
	if err == nil {
		err = os.WriteFile(path, []byte(text), 0o644)
	}
	if err != nil {
		t.Fatal(err)
	}
}

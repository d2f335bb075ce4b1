//go:build unix

package paths

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestShort(t *testing.T) {
	for path, want := range map[string]string{
		"/app": ".", "/app/lib/a": "lib/a", "/app/..data": "..data",
		"/apple": "/apple", "/": "/", "/app/../etc": "/app/../etc", "lib": "lib",
	} {
		if got := Short("/app", path); got != want {
			t.Errorf("%s: got %q, want %q", path, got, want)
		}
	}
}

func TestInsideFollowsLinks(t *testing.T) {
	top := t.TempDir()
	at := func(name string) string { return filepath.Join(top, name) }
	if err := errors.Join(
		os.Mkdir(at("app"), 0o777), os.Mkdir(at("shared"), 0o777),
		os.Symlink("../shared", at("app/vendor")), os.Symlink("app", at("current")),
	); err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct {
		dir, path string
		want      bool
	}{
		{"app", "app", true},
		{"app", "app/not/made/yet", true},
		{"app", "current/lib", true},
		{"current", "app/lib", true},
		{"app", "app/vendor", false},
		{"app", "app/vendor/not/made/yet", false},
		{"app", "apple", false},
		{"app", ".", false},
	} {
		if got := Inside(at(test.dir), at(test.path)); got != test.want {
			t.Errorf("Inside(%s, %s) = %v", test.dir, test.path, got)
		}
	}
}

func TestExpandHome(t *testing.T) {
	home := t.TempDir()
	for path, want := range map[string]string{
		"~": home, "~/lib": filepath.Join(home, "lib"), "~other/lib": "~other/lib", "lib/~": "lib/~", "": "",
	} {
		if got := ExpandHome(home, path); got != want {
			t.Errorf("%q became %q, want %q", path, got, want)
		}
	}
	if got := ExpandHome("", "~/lib"); got != "~/lib" {
		t.Errorf("with no home, it became %q", got)
	}
}

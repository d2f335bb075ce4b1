//go:build unix

package proc

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"depsolve/internal/testenv"
)

func TestPathsStartAtTheScope(t *testing.T) {
	scope := Scope{Dir: "/app", Vars: Environ{"HOME=/home/u", "TMPDIR=tmp"}}
	for _, test := range []struct{ got, want string }{
		{scope.Abs(""), "/app"},
		{scope.Abs("../lib/"), "/lib"},
		{scope.Abs("/a/../b"), "/b"},
		{scope.In("sub").Abs("file"), "/app/sub/file"},
		{scope.In("/other").Home(), "/home/u"},
		{scope.TempDir(), "/app/tmp"},
		{Scope{Dir: "/app"}.TempDir(), "/tmp"},
		{Scope{Dir: "/app"}.Home(), ""},
	} {
		if test.got != test.want {
			t.Errorf("got %q, want %q", test.got, test.want)
		}
	}
}

func TestLookPath(t *testing.T) {
	dir := t.TempDir()
	for name, mode := range map[string]fs.FileMode{
		"own/tool": 0o755, "plain/tool": 0o644, "folder/tool/file": 0o755, "first/tool": 0o755, "second/tool": 0o755,
	} {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, nil, mode)); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(dir) // From here the PATH's relative entry would find a program.
	path := "PATH=own:" + dir + "/plain:" + dir + "/folder:" + dir + "/first:" + dir + "/second"
	scope := Scope{Dir: dir, Vars: Environ{path}}
	for name, want := range map[string]string{
		"tool": dir + "/first/tool", "own/tool": dir + "/own/tool", "plain/tool": "", "sh": "",
	} {
		if got := scope.LookPath(name); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestChildSeesOnlyTheScope(t *testing.T) {
	testenv.Tool(t, "sh")
	t.Setenv("OF_THE_PROCESS", "leaked")
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	for want, vars := range map[string]Environ{"mine\n": {"OF_THE_SCOPE=mine"}, "\n": nil} {
		const script = `pwd -P; echo "$OF_THE_PROCESS$OF_THE_SCOPE"`
		out, err := Scope{Dir: dir, Vars: vars}.Command(t.Context(), "/bin/sh", "-c", script).Output()
		if err != nil || string(out) != dir+"\n"+want {
			t.Errorf("with %q: got %q, %v", vars, out, err)
		}
	}
	if err := (Scope{Dir: dir}).Command(t.Context(), "sh", "-c", "true").Run(); !errors.Is(err, exec.ErrNotFound) {
		t.Errorf("a program that is only on the process's PATH gave %v", err)
	}
}

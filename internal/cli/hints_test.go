//go:build !windows

package cli

import (
	"os"
	"path/filepath"
	"testing"

	"depsolve/internal/paths"
	"depsolve/internal/proc"
)

func TestAdviceNamesACommandThatTheUserHas(t *testing.T) {
	dir := paths.Real(t.TempDir())
	binary, copied := filepath.Join(dir, "depsolve"), filepath.Join(dir, "tool")
	if err := os.WriteFile(binary, nil, 0o777); err != nil {
		t.Fatal(err)
	}
	native := Commands{"lock": "tool lock", "update --patch": "tool up -p"}
	for _, c := range []struct{ program, path, text, want string }{
		{binary, dir, "run `depsolve lock`, or `depsolve update a b --patch`", "run `tool lock`, or `tool up -p a b`"},
		{binary, dir, "run `depsolve lock --check`", "run `depsolve lock --check`"},
		{binary, "", "run `depsolve vendor`", "run `" + binary + " vendor`"},
		{copied, "", "`depsolve vendor`", "`depsolve vendor` (through a link named depsolve to " + copied + ")"},
		{binary, "", "depsolve x, `depsolve.lock`, `depsolve x", "depsolve x, `depsolve.lock`, `depsolve x"},
	} {
		call := Invocation{Name: "tool", Program: c.program, Scope: proc.Scope{Vars: proc.Environ{"PATH=" + c.path}}}
		if got := call.advise(native, c.text); got != c.want {
			t.Errorf("%q became %q", c.text, got)
		}
	}
}

package archive

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestWhereNoSymlinkCanBeMade(t *testing.T) {
	t.Cleanup(func() { symlink = os.Symlink })
	for _, test := range []struct {
		refusal  error
		checkout bool
		want     string
	}{
		{syscall.EPERM, true, "../README"}, {errors.ErrUnsupported, false, "hello"}, {syscall.ENOSPC, true, ""},
	} {
		symlink = func(_, _ string) error { return test.refusal }
		dir := t.TempDir()
		w := NewWriter(dir, Options{Checkout: test.checkout})
		err := errors.Join(w.Add(Entry{Name: "README"}, strings.NewReader("hello")),
			w.Add(Entry{Name: "doc/index", Type: TypeSymlink, Target: "../README"}, nil), w.Close())
		if got, _ := os.ReadFile(filepath.Join(dir, "doc", "index")); string(got) != test.want ||
			(err != nil) != (test.want == "") {
			t.Errorf("after %v: %q, %v", test.refusal, got, err)
		}
	}
}

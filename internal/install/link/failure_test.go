package link

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestAFileThatCannotBeFilledLeavesTheOldOneAndNothingElse(t *testing.T) {
	dir, full := t.TempDir(), errors.New("no room")
	path := filepath.Join(dir, "a")
	must(t, WriteFile(path, "old", 0o666))
	err := ReplaceFile(path, 0o666, func(*os.File) error { return full })
	if left, _ := os.ReadDir(dir); !errors.Is(err, full) || len(left) != 1 || content(dir, "a") != "old" {
		t.Errorf("got %v, and %v are left", err, left)
	}
}

package gemsource

import (
	"testing"

	"depsolve/internal/model"
)

func TestDirName(t *testing.T) {
	for _, location := range []string{"https://example.test/a/kit.git", "git@example.test:kit.git", "ssh://git@example.test:22/a/kit", "../kit/"} {
		if got := DirName(model.Source{Location: location, Revision: "0123456789abcdef0123"}); got != "kit-0123456789ab" {
			t.Errorf("%s is installed as %s", location, got)
		}
	}
}

package gems

import (
	"fmt"
	"os"
	"testing"

	"depsolve/internal/fault"
)

func TestCleanRemovesOnlyWhatTheLockLacks(t *testing.T) {
	p := newProject(t, "a 1\n  exe a\na-b 1\n  exe b")
	p.mustInstall()
	p.write(testHome+"bin/mine", "#!/bin/sh\n")
	p.drop("a-b")
	for _, dryRun := range []bool{true, false} {
		p.expect("@gems/a-b-1")
		removed, err := p.installer().Clean(t.Context(), p.Graph, dryRun)
		if err != nil || fmt.Sprint(removed) != "[a-b 1]" {
			t.Errorf("removed %v, %v", removed, err)
		}
	}
	p.expect("!@gems/a-b-1", "!@specifications/a-b-1.gemspec", "!@cache/a-b-1.gem", "!@bin/b")
	p.expect("@gems/a-1", "@specifications/a-1.gemspec", "@cache/a-1.gem", "@bin/a", "@bin/mine")
}

func TestCleanRefusesAFolderThatALinkLeadsOutTo(t *testing.T) {
	p := newProject(t, "a 1\nb 1")
	p.must(os.Symlink(t.TempDir(), p.env.Abs("bundle")))
	p.mustInstall()
	p.drop("b")
	if _, err := p.installer().Clean(t.Context(), p.Graph, false); err == nil || fault.KindOf(err) != fault.KindInput {
		t.Errorf("got %v", err)
	}
	p.expect("@gems/b-1")
}

func TestCleanRestoresTheWrapperThatARemovedGemHadTaken(t *testing.T) {
	p := newProject(t, "a 1\n  exe run\nb 1\n  exe run")
	p.mustInstall()
	for _, want := range []string{"b", "a"} {
		if owner, _ := wrapperOwner(p.read(testHome + "bin/run")); owner != want {
			t.Errorf("the wrapper starts %s, want %s", owner, want)
		}
		p.drop("b")
		_, err := p.installer().Clean(t.Context(), p.Graph, false)
		p.must(err)
	}
}

//go:build !windows

package shards

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/vcsrepo"
)

// withGitShard adds to g a root at the tag v1.0 of a new repository.
func withGitShard(t *testing.T, g *model.Graph, name string, files vcsrepo.Files) *model.Graph {
	testenv.Tool(t, "git")
	repo := vcsrepo.Git(filepath.Join(t.TempDir(), name))
	files["shard.yml"] = "name: " + name + "\nversion: 1.0\n" + files["shard.yml"]
	source := model.Source{Kind: model.SourceGit, Location: repo.Dir, Revision: repo.Release("v1.0", files)}
	must(t, repo.Err())
	g.Roots = append(g.Roots, model.Root{Dependency: model.Dependency{Name: name}, Groups: []string{GroupDefault}})
	g.Packages = append(g.Packages, model.Package{Name: name, Version: "1.0", Source: source})
	return g
}

func installGraph(t *testing.T, in *Installer, g *model.Graph) {
	t.Helper()
	_, err := in.Install(t.Context(), install.Request{Graph: g})
	must(t, err)
}

func wantText(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("%s holds %q, %v; want %q", path, got, err, want)
	}
}

func TestAScriptChangesNothingThatIsShared(t *testing.T) {
	in := newInstaller(t, nil)
	in.Env.Vars = in.Env.Vars.Set("DEPSOLVE_LINK", "hardlink")
	files := vcsrepo.Files{"shard.yml": "scripts: {postinstall: echo built >> data}", "data": "source\n"}
	g := withGitShard(t, &model.Graph{}, "a", files)
	installGraph(t, in, g)
	wantText(t, filepath.Join(in.Dir, "a/data"), "source\nbuilt\n")
	tree, _, err := in.Sources.Files(t.Context(), &g.Packages[0])
	must(t, err)
	wantText(t, filepath.Join(tree.Dir, "data"), "source\n")
}

func TestAShardMayHaveALibOfItsOwn(t *testing.T) {
	in := newInstaller(t, nil)
	g := withGitShard(t, &model.Graph{}, "a", vcsrepo.Files{"lib/own.cr": "own"})
	installGraph(t, in, withGitShard(t, g, "b", vcsrepo.Files{}))
	wantText(t, filepath.Join(in.Dir, "b/lib/a/lib/own.cr"), "own")

	// Its link to lib tells what an installer left, even with no record and no shard.yml.
	for _, name := range []string{".shards.info", "b/shard.yml"} {
		must(t, os.Remove(filepath.Join(in.Dir, name)))
	}
	installGraph(t, in, g)
}

func TestAShardIsPlacedAgainWhenItsTagHasAnotherCommit(t *testing.T) {
	in := newInstaller(t, nil)
	g := withGitShard(t, &model.Graph{}, "a", vcsrepo.Files{})
	installGraph(t, in, g)
	for _, c := range []struct {
		revision string
		missing  bool
	}{{g.Packages[0].Source.Revision, false}, {"", false}, {"another", true}} {
		if g.Packages[0].Source.Revision = c.revision; isMissing(t, in, g) != c.missing {
			t.Errorf("%+v", c)
		}
	}
}

func TestScriptsRunAsDeclaredButAfterThoseOfDependencies(t *testing.T) {
	files, g := map[string]string{}, &model.Graph{}
	for name, needs := range map[string]string{"a": "", "b": "", "c": "dependencies: {b: {path: b}}"} {
		const spec = "name: %s\nversion: 1.0\nscripts: {postinstall: printf %[1]s >> $HOME/log}\n%s"
		files[name+"/shard.yml"] = fmt.Sprintf(spec, name, needs)
		one := pathShard(name, name)
		g.Roots, g.Packages = append(g.Roots, one.Roots...), append(g.Packages, one.Packages...)
	}
	in := newInstaller(t, files)
	in.Declared = []string{"c", "absent", "a"}
	installGraph(t, in, g)
	wantText(t, filepath.Join(in.Env.Home(), "log"), "bca")
}

func TestVendoringTakesAllButFolders(t *testing.T) {
	in := newInstaller(t, map[string]string{"b/shard.yml": "name: b\nversion: 1.0"})
	g := withGitShard(t, pathShard("b", "b"), "a", vcsrepo.Files{})
	for _, want := range []string{"[] [a 1.0] 1", "[a 1.0] [] 1"} {
		result, err := in.Vendor(t.Context(), install.Request{Graph: g})
		must(t, err)
		if got := fmt.Sprint(result.Plan.Present, result.Plan.Missing, len(result.Checksums)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

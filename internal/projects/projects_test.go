package projects

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/ecosystem/perl"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/env"
	"depsolve/internal/pipeline"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/runenv"
)

// tree makes files, each given as PATH or PATH=TEXT.
func tree(t *testing.T, files ...string) *env.Env {
	e := runenv.New(t, t.TempDir())
	for _, file := range files {
		name, text, _ := strings.Cut(file, "=")
		if err := os.MkdirAll(filepath.Dir(e.Abs(name)), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(e.Abs(name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return e
}

func find(t *testing.T, e *env.Env, want string, only ...string) Found {
	t.Helper()
	all := []ecosystem.Ecosystem{ruby.New(ruby.Settings{}), perl.New(perl.Settings{}), crystal.New(crystal.Settings{})}
	found, err := Find(t.Context(), e, pipeline.Config{Ecosystems: all, Only: only})
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, p := range found.Projects {
		names = append(names, p.Name+strings.Repeat("+", len(p.Manifests)-1))
	}
	if got := strings.Join(names, " "); got != want {
		t.Errorf("found %s\n want %s", got, want)
	}
	return found
}

func TestManifestsAreToldFromPiecesAndCopies(t *testing.T) {
	e := tree(t, "Gemfile", "Gemfile.lock", "Gemfile.next", "Gemfile.local", "Gemfile.orig", "Gemfile.orig.lock",
		"Gemfile-old", "Gemfile-old.lock", "shard.yml", "tool/cpanfile", "web/gems.rb",
		"gemfiles/a.gemfile=source 'x'", "gemfiles/b.gemfile=eval_gemfile '../Gemfile'", "gemfiles/Gemfile.c=source('x')",
		"gemfiles/common.gemfile=# source 'x'\ngem 'y'", "gemfiles/d.gemfile", "gemfiles/d.gemfile.lock")
	found := find(t, e, "Gemfile+ Gemfile-old Gemfile.next gemfiles/Gemfile.c gemfiles/a.gemfile gemfiles/b.gemfile "+
		"gemfiles/d.gemfile tool/cpanfile web/gems.rb")
	if p := found.Projects[4]; p.Scope.Dir != e.Dir || p.Scope.Vars.Get("BUNDLE_GEMFILE") != e.Abs(p.Name) {
		t.Errorf("%s would run with %+v", p.Name, p.Scope)
	}
	find(t, e, "shard.yml tool/cpanfile", "perl", "crystal")
}

func TestFixturesAndInstalledTreesArePassedOver(t *testing.T) {
	files := []string{
		"shard.yml", "lib/dep/shard.yml", "vendor/bundle/x/Gemfile", "local/lib/perl5/cpanfile",
		"home/specifications/x", "home/gems/x/Gemfile", "gems/own/Gemfile", "app/lib/own/Gemfile",
		"spec/fixtures/a/Gemfile", "spec/fixtures/a/.depsolve.yml=broken: [", "spec/fixtures/b/Gemfile", "test/dummy/Gemfile",
	}
	if found := find(t, tree(t, files...), "app/lib/own/Gemfile gems/own/Gemfile shard.yml"); len(found.PassedOver) != 7 {
		t.Errorf("passed over %v", found.PassedOver)
	}
	e := tree(t, append(files, "Gemfile.ci", ".depsolve.yml=projects: [spec/*/b, Gemfile.ci]\nexclude: gems")...)
	find(t, e, "Gemfile.ci app/lib/own/Gemfile shard.yml spec/fixtures/b/Gemfile")
	e.Dir = e.Abs("test/dummy")
	find(t, e, "Gemfile")
}

func TestACacheInsideTheCheckoutIsPassedOver(t *testing.T) {
	find(t, tree(t, "Gemfile", "saved/store-v1/CACHEDIR.TAG", "saved/store-v1/gems/x/files/Gemfile"), "Gemfile")
}

func TestWhatGitIgnoresIsPassedOver(t *testing.T) {
	testenv.Tool(t, "git")
	e := tree(t, "repo/.gitignore=tmp\nkept\nasked", "repo/Gemfile", "repo/tmp/Gemfile", "repo/kept/Gemfile",
		"repo/asked/Gemfile", "repo/gone/Gemfile", "repo/.depsolve.yml=projects: [asked]")
	for _, args := range [][]string{{"init"}, {"add", "-f", "kept", "gone"}} {
		if output, err := e.In("repo").Command(t.Context(), "git", args...).CombinedOutput(); err != nil {
			t.Fatal(err, string(output))
		}
	}
	if err := os.RemoveAll(e.Abs("repo/gone")); err != nil {
		t.Fatal(err)
	}
	find(t, e, "repo/Gemfile repo/asked/Gemfile repo/kept/Gemfile")
	e.Dir = e.Abs("repo")
	find(t, e, "Gemfile asked/Gemfile kept/Gemfile")
	e.Dir = e.Abs("tmp")
	find(t, e, "Gemfile")
}

func TestAFollowerComesAfterItsLeader(t *testing.T) {
	e := tree(t, "a.gemfile", "b.gemfile", "z/Gemfile", "x.gemfile", "y.gemfile",
		".depsolve.yml=follows:\n  a.gemfile: b.gemfile\n  b.gemfile: z/Gemfile\n  x.gemfile: y.gemfile\n  y.gemfile: x.gemfile")
	found := find(t, e, "y.gemfile z/Gemfile b.gemfile x.gemfile a.gemfile")
	if found.Projects[4].Leader != found.Projects[2] {
		t.Error("a does not wait for b")
	}
}

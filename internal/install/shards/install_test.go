//go:build !windows

package shards

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/cache"
	"depsolve/internal/host/crystalhost"
	"depsolve/internal/install"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/progress"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/testenv/runenv"
)

const specOfA = "name: a\nversion: 1.0\n"

// newInstaller returns the Installer of a new project that has these files.
func newInstaller(t *testing.T, files map[string]string) *Installer {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o777))
		must(t, os.WriteFile(path, []byte(text), 0o666))
	}
	e := runenv.New(t, dir, "CRYSTAL_VERSION=1.6.0")
	return &Installer{
		Env: e, ProjectDir: dir, Dir: filepath.Join(dir, "lib"), BinDir: filepath.Join(dir, "bin"),
		Sources: shardsource.New(e, dir, 0), Compiler: crystalhost.New(e.Cache, e.Scope, dir),
	}
}

// pathShard returns a Graph whose one root is the shard in a folder.
func pathShard(name, folder string) *model.Graph {
	source := model.Source{Kind: model.SourcePath, Location: folder}
	return &model.Graph{
		Roots:    []model.Root{{Dependency: model.Dependency{Name: name}, Groups: []string{GroupDefault}}},
		Packages: []model.Package{{Name: name, Version: "1.0", Source: source}},
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func isMissing(t *testing.T, in *Installer, g *model.Graph) bool {
	t.Helper()
	plan, err := in.Plan(t.Context(), g)
	must(t, err)
	return len(plan.Missing) > 0
}

func TestARefusedShardIsNotInstalledAndNothingIsLost(t *testing.T) {
	for want, c := range map[string]struct {
		spec, ownFile string
		graph         *model.Graph
	}{
		"cannot be the name of a shard":     {graph: pathShard("../a", "a")},
		"is not a shard itself":             {ownFile: "lib/a/mine.cr"},
		"which installing it would replace": {ownFile: "lib/a/shard.yml", graph: pathShard("a", "lib/a")},
		"which is not in its bin folder":    {spec: "executables: [../shard.yml]"},
		"but has no bin/tool":               {spec: "executables: [tool]"},
		"postinstall script of a failed":    {spec: "scripts: {postinstall: exit 1}"},
	} {
		t.Run(want, func(t *testing.T) {
			files := map[string]string{"a/shard.yml": specOfA + c.spec}
			if c.ownFile != "" {
				files[c.ownFile] = specOfA
			}
			if c.graph == nil {
				c.graph = pathShard("a", "a")
			}
			in := newInstaller(t, files)
			_, err := in.Install(t.Context(), install.Request{Graph: c.graph})
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v", err)
			}
			if _, entered := ReadTree(in.Dir).Shard("a"); entered {
				t.Error("it counts as installed")
			}
			for name := range files {
				_, err := os.Stat(filepath.Join(in.ProjectDir, name))
				must(t, err)
			}
		})
	}
}

func TestTheTreeHasOnlyTheVeryPackage(t *testing.T) {
	in := newInstaller(t, map[string]string{
		"lib/a/shard.yml":         specOfA,
		"lib/.shards.info":        "version: 1.0\nshards: {a: {git: url, version: 1.0}, b: {git: url, version: 1.0}}",
		"lib/a/" + commitFileName: "abc\n",
	})
	for name, change := range map[string]func(*model.Package){
		"same":           func(*model.Package) {},
		"another kind":   func(p *model.Package) { p.Source.Kind = model.SourceHg },
		"another URL":    func(p *model.Package) { p.Source.Location = "fork" },
		"another commit": func(p *model.Package) { p.Source.Revision = "def" },
		"newer":          func(p *model.Package) { p.Version = "1.1" },
		"deleted":        func(p *model.Package) { p.Name = "b" },
	} {
		source := model.Source{Kind: model.SourceGit, Location: "url", Revision: "abc"}
		pkg := &model.Package{Name: "a", Version: "1.0", Source: source}
		change(pkg)
		if got := ReadTree(in.Dir).Has(pkg); got != (name == "same") {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestAScriptThatNoExecSkippedIsStillDue(t *testing.T) {
	in := newInstaller(t, map[string]string{"a/shard.yml": specOfA + "scripts: {postinstall: exit 1}"})
	g := pathShard("a", "a")
	in.Env.NoExec = true
	_, err := in.Install(t.Context(), install.Request{Graph: g})
	must(t, err)
	if isMissing(t, in, g) {
		t.Error("it is missing under --no-exec")
	}
	in.Env.NoExec = false
	if !isMissing(t, in, g) {
		t.Error("the script was forgotten")
	}
}

func TestOnlyWhatTheRunNeedsIsWanted(t *testing.T) {
	in := newInstaller(t, nil)
	surplus, development := pathShard("a", "a"), pathShard("a", "a")
	surplus.Roots, development.Roots[0].Groups = nil, []string{GroupDevelopment}
	if isMissing(t, in, surplus) || !isMissing(t, in, development) {
		t.Error("with all groups, exactly the required shards are wanted")
	}
	in.WithoutDevelopment = true
	if isMissing(t, in, development) {
		t.Error("a development shard is wanted")
	}
}

func TestCleanRemovesOnlyUnlockedShardsFromTheProjectsOwnFolder(t *testing.T) {
	files := map[string]string{"lib/a/shard.yml": "", "lib/old/shard.yml": "", "lib/mine/x.cr": "", "b/shard.yml": ""}
	in := newInstaller(t, files)
	for _, shared := range []string{t.TempDir(), in.ProjectDir} {
		elsewhere := *in
		elsewhere.Dir = shared
		if _, err := elsewhere.Clean(t.Context(), pathShard("a", "a"), false); err == nil {
			t.Errorf("%s was cleaned", shared)
		}
	}
	for _, dryRun := range []bool{true, false} {
		removed, err := in.Clean(t.Context(), pathShard("a", "a"), dryRun)
		if err != nil || len(removed) != 1 || removed[0].Name != "old" {
			t.Errorf("removed %v, %v", removed, err)
		}
	}
	for name := range files {
		if _, err := os.Stat(filepath.Join(in.ProjectDir, name)); (err != nil) != (name == "lib/old/shard.yml") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestALinkToAFolderSurvivesAMove(t *testing.T) {
	in := newInstaller(t, map[string]string{"app/a/shard.yml": specOfA, "b/shard.yml": specOfA})
	top := in.ProjectDir
	in.ProjectDir, in.Dir = filepath.Join(top, "app"), filepath.Join(top, "app", "lib")
	in.Sources = shardsource.New(in.Env, in.ProjectDir, 0)
	target := func(location string) string {
		_, err := in.Install(t.Context(), install.Request{Graph: pathShard("a", location)})
		must(t, err)
		target, err := os.Readlink(filepath.Join(in.Dir, "a"))
		must(t, err)
		return target
	}
	outside := filepath.Join(top, "b")
	for location, want := range map[string]string{"a": "../a", "../b": "../../b", outside: outside} {
		if got := target(location); got != want {
			t.Errorf("the link for %s leads to %s", location, got)
		}
	}
	target("a")
	must(t, os.Remove(filepath.Join(in.Dir, "a")))
	must(t, os.Symlink(filepath.Join(in.ProjectDir, "a"), filepath.Join(in.Dir, "a")))
	if got := target("a"); got != "../a" {
		t.Errorf("Shards' link still leads to %s", got)
	}
	in.Dir = t.TempDir()
	if got := target("a"); !filepath.IsAbs(got) {
		t.Errorf("the link from outside the project leads to %s", got)
	}
}

// warnings is a Reporter that keeps the warnings.
type warnings struct {
	progress.Reporter
	lines []string
}

func (w *warnings) Warnf(format string, args ...any) {
	w.lines = append(w.lines, fmt.Sprintf(format, args...))
}

func TestMercurialSubrepositoriesAreMissedAloud(t *testing.T) {
	in, heard := newInstaller(t, map[string]string{"files/.hgsub": "sub = sub"}), &warnings{Reporter: progress.Discard}
	in.Env.Report = heard
	files, err := cache.Scan(filepath.Join(in.ProjectDir, "files"))
	must(t, err)
	pkg := &model.Package{Name: "a", Source: model.Source{Kind: model.SourceHg}}
	s := &shard{Package: pkg, dir: filepath.Join(in.Dir, "a"), files: files, spec: &shardyml.Spec{}}
	must(t, in.place(link.New(in.Env.Vars), s))
	if len(heard.lines) != 1 || !strings.Contains(heard.lines[0], "subrepositories") {
		t.Errorf("the warnings are %q", heard.lines)
	}
}

func TestATargetStaysInBin(t *testing.T) {
	err := newInstaller(t, nil).Compile(t.Context(), "../out", "main.cr", nil)
	if err == nil || !strings.Contains(err.Error(), "would be written outside") {
		t.Errorf("got %v", err)
	}
}

//go:build !windows

package shards

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/textfile"
)

func installA(t *testing.T, in *Installer) error {
	_, err := in.Install(t.Context(), install.Request{Graph: pathShard("a", "a")})
	return err
}

func TestAnExecutableThatIsGoneComesBack(t *testing.T) {
	in := newInstaller(t, map[string]string{"a/shard.yml": specOfA + "executables: [tool]", "a/bin/tool": "built"})
	tool := filepath.Join(in.BinDir, "tool")
	holds := func(want string) {
		t.Helper()
		must(t, installA(t, in))
		if got, _ := os.ReadFile(tool); string(got) != want {
			t.Errorf("bin/tool holds %q, want %q", got, want)
		}
	}
	in.SkipExecutables = true
	holds("")
	holds("")
	in.SkipExecutables = false
	holds("built")
	must(t, os.Remove(tool))
	must(t, os.WriteFile(tool, []byte("mine"), 0o777))
	holds("mine")
	must(t, os.Remove(tool))
	must(t, os.Remove(filepath.Join(in.ProjectDir, "a/bin/tool")))
	holds("")
}

func TestABrokenSpecStopsOnlyTheInstallOfItsShard(t *testing.T) {
	in := newInstaller(t, map[string]string{"a/shard.yml": specOfA})
	must(t, installA(t, in))
	must(t, os.WriteFile(filepath.Join(in.ProjectDir, "a/shard.yml"), []byte("name: ["), 0o666))
	must(t, installA(t, in))
	must(t, os.RemoveAll(in.Dir))
	if err := installA(t, in); err == nil {
		t.Error("it was installed")
	}
}

func TestWhenAScriptRuns(t *testing.T) {
	type run struct{ noExec, skip bool }
	for name, c := range map[string]struct {
		runs []run
		want string
	}{
		"once":              {[]run{{}, {}}, "ran\n"},
		"after --no-exec":   {[]run{{noExec: true}, {}, {}}, "ran\n"},
		"skipped for good":  {[]run{{skip: true}, {}}, ""},
		"skipped with both": {[]run{{noExec: true, skip: true}, {}}, ""},
		"skipped while due": {[]run{{noExec: true}, {skip: true}, {}}, "ran\n"},
	} {
		in := newInstaller(t, map[string]string{"a/shard.yml": specOfA + "scripts: {postinstall: echo ran >> log}"})
		for _, r := range c.runs {
			in.Env.NoExec, in.SkipPostinstall = r.noExec, r.skip
			must(t, installA(t, in))
		}
		if got, _ := os.ReadFile(filepath.Join(in.ProjectDir, "a/log")); string(got) != c.want {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestAPathShardReplacesAnInstalledCopy(t *testing.T) {
	in := newInstaller(t, map[string]string{"a/shard.yml": specOfA, "lib/a/shard.yml": specOfA})
	must(t, installA(t, in))
	if !textfile.SameFile(filepath.Join(in.Dir, "a"), filepath.Join(in.ProjectDir, "a")) {
		t.Error("lib/a is not the shard's folder")
	}
	must(t, os.Remove(filepath.Join(in.Dir, ".shards.info")))
	must(t, installA(t, in))
}

func TestADamagedOrOutdatedRecordVouchesForNothing(t *testing.T) {
	const info = "version: 1.0\nshards: {a: {git: url, version: 1.0}}"
	for name, c := range map[string]struct {
		info, notes, file string
		has               bool
	}{
		"no notes":                  {info: info, file: "lib/a/x", has: true},
		"a note of another version": {info: info, notes: "a\t0.9\tdef\twhole\n", file: "lib/a/x", has: true},
		"a note that is cut short":  {info: info, notes: "a\t1.0\td", file: "lib/a/x", has: true},
		"a damaged record":          {info: "shards: [", file: "lib/a/x"},
		"a file in its place":       {info: info, file: "lib/a"},
	} {
		in := newInstaller(
			t,
			map[string]string{"lib/.shards.info": c.info, "lib/" + notesFileName: c.notes, c.file: ""},
		)
		pkg := &model.Package{
			Name:    "a",
			Version: "1.0",
			Source:  model.Source{Kind: model.SourceGit, Location: "url", Revision: "abc"},
		}
		if ReadTree(in.Dir).Has(pkg) != c.has {
			t.Errorf("%s: want %v", name, c.has)
		}
	}
}

func TestCleaningAProjectWithNoLibDoesNothing(t *testing.T) {
	in := newInstaller(t, nil)
	if removed, err := in.Clean(t.Context(), &model.Graph{}, false); removed != nil || err != nil {
		t.Errorf("got %v, %v", removed, err)
	}
}

func TestWhatTheCompilerIsGiven(t *testing.T) {
	const compiler = "#!/bin/sh\nif [ $1 = env ]; then echo 1.6.0; echo /std\n" +
		"else echo \"$4 [$CRYSTAL_PATH] [$SHARDS_OPTS]\" > $3; fi\n"
	for _, c := range []struct {
		main, lib string
		offline   bool
		want      string
	}{
		{main: "a.cr", lib: "lib", want: "a.cr [] []"},
		{main: "-a.cr", lib: "other", offline: true, want: "./-a.cr [/other:/std] [ --local]"},
	} {
		tools := t.TempDir()
		must(t, os.WriteFile(filepath.Join(tools, "crystal"), []byte(compiler), 0o777))
		t.Setenv("PATH", tools)
		in := newInstaller(t, nil)
		in.Dir, in.Env.Offline, in.Env.Program = filepath.Join(in.ProjectDir, c.lib), c.offline, "/bin/sh"
		must(t, in.Compile(t.Context(), "out", c.main, nil))
		text, _ := os.ReadFile(filepath.Join(in.BinDir, "out"))
		if got := strings.ReplaceAll(string(text), in.ProjectDir, ""); got != c.want+"\n" {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

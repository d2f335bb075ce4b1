package perlhost

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/testenv"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/version/perlver"
)

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o755)); err != nil {
		t.Fatal(err)
	}
}

func TestRealPerl(t *testing.T) {
	testenv.Tool(t, "perl")
	e := runenv.New(t, t.TempDir())
	perl, err := Find(t.Context(), e.Scope, e.Cache)
	if err != nil {
		t.Fatal(err)
	}
	core := perl.Core()
	if _, ok := core.Version("strict"); !ok || perl.Archname == "" || !strings.HasPrefix(perl.Config("startperl"), "#!") {
		t.Errorf("incomplete answer from %s %s", perl.Path, perl.Version)
	}
	builtin, listed := BuiltinCore(core.Perl)
	if listed.Compare(core.Perl) != 0 {
		t.Skip("this perl is not in the table")
	}
	for module, want := range core.Modules {
		// Later releases of Module::CoreList withdraw entries that were mistakes.
		if got, ok := builtin.Modules[module]; ok && got != want {
			t.Errorf("%s: the table has %q, perl has %q", module, got, want)
		}
	}
}

func TestNoPerl(t *testing.T) {
	e := runenv.New(t, t.TempDir(), "PATH="+t.TempDir())
	if _, err := Find(t.Context(), e.Scope, e.Cache); !errors.Is(err, ErrNoPerl) {
		t.Errorf("got %v", err)
	}
}

func TestShimIsAskedOnlyWhenItsChoiceMayHaveChanged(t *testing.T) {
	testenv.Tool(t, "sh")
	root, project := t.TempDir(), t.TempDir()
	for _, version := range []string{"5.030000", "5.038000"} {
		write(t, filepath.Join(root, "versions", version),
			"#!/bin/sh\necho x >> "+root+"/runs\nprintf '%s\\n"+version+"\\nlinux\\n\\narchname\\tx\\n\\n' \"$0\"\n")
	}
	write(t, filepath.Join(root, "shims", "perl"),
		"#!/bin/sh\nPLENV_ROOT="+root+"\nread v < .perl-version\nexec $PLENV_ROOT/versions/${PLENV_VERSION:-$v}\n")
	e := runenv.New(t, project, "PATH="+filepath.Join(root, "shims"))
	for i, step := range []struct {
		file, variable, want string
		runs                 int
	}{
		{"5.030000", "", "5.030000", 1},
		{"5.030000", "", "5.030000", 1},
		{"5.038000", "", "5.038000", 2},
		{"5.038000", "5.030000", "5.030000", 3},
		{"5.030000", "", "5.030000", 3},
	} {
		write(t, filepath.Join(project, ".perl-version"), step.file+"\n")
		e.Vars = e.Vars.Set("PLENV_VERSION", step.variable)
		perl, err := Find(t.Context(), e.Scope, e.Cache)
		if err != nil {
			t.Fatal(err)
		}
		log, _ := os.ReadFile(filepath.Join(root, "runs"))
		if perl.Version != step.want || len(log)/2 != step.runs {
			t.Errorf("step %d: got %s after %d runs, want %s after %d", i, perl.Version, len(log)/2, step.want, step.runs)
		}
	}
}

func TestBuiltinCore(t *testing.T) {
	for _, c := range []struct {
		release, module string
		core            bool
	}{
		{"5.16", "CGI", true}, {"5.36.0", "CGI", false}, {"v5.8.1", "parent", false}, {"5.010001", "parent", true},
		{"5.18.2", "Module::Pluggable", false}, {"5.98", "strict", true},
	} {
		release, err := ParseRelease(c.release)
		if err != nil {
			t.Fatal(err)
		}
		if core, _ := BuiltinCore(release); core.Satisfies(c.module, perlver.Range{}) != c.core {
			t.Errorf("%s in %s: want %t", c.module, c.release, c.core)
		}
	}
	for _, text := range []string{"", "system", "6", "5.360"} {
		if v, err := ParseRelease(text); err == nil {
			t.Errorf("%q read as %s", text, v)
		}
	}
}

func TestCoreModuleThatIsPackagedApartIsMissing(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "File", "Find.pm"), "1;")
	perl := parse("/bin/perl\n5.036000\nlinux\n\n@INC\t/nowhere\t" + dir + "\n\nFile::Find\t1\nFindBin\t1\n")
	if core := perl.Core(); !core.Satisfies("File::Find", perlver.Range{}) || core.Satisfies("FindBin", perlver.Range{}) {
		t.Error("want File::Find, whose file is there, and not FindBin")
	}
}

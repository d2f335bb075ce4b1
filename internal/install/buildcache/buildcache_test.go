//go:build unix

package buildcache

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/cache"
	"depsolve/internal/proc"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/runenv"
)

// host is a machine with a home, a project, a toolchain and a list of packages, all below one folder.
// In the texts that it is given, @ stands for that folder.
type host struct {
	t        *testing.T
	root     string
	cacheDir string
	vars     proc.Environ
	language Language
	fact     string
}

func newHost(t *testing.T) *host {
	h := &host{t: t, root: t.TempDir(), cacheDir: t.TempDir(), language: Ruby}
	h.set("PATH=@/bin", "HOME=@/home")
	h.write("bin/cc", "compiler 1")
	h.write("packages", "zlib 1")
	return h
}

func (h *host) expand(text string) string { return strings.ReplaceAll(text, "@", h.root) }

func (h *host) set(entries ...string) {
	for _, entry := range entries {
		h.vars = h.vars.With(h.expand(entry))
	}
}

func (h *host) write(name, text string) {
	path := filepath.Join(h.root, name)
	must(h.t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(h.t, os.WriteFile(path, []byte(h.expand(text)), 0o755))
}

// run opens the store as a new process would.
func (h *host) run() (*Store, Build) {
	e := runenv.New(h.t, h.root)
	e.Cache = cache.Open(h.cacheDir, h.t.TempDir())
	h.t.Cleanup(e.Cache.Close)
	s := New(Options{
		Env: e, Vars: h.vars, Language: h.language, Project: h.expand("@/app"), Tree: h.expand("@/app/vendor"),
	})
	s.machine.packageLists = []string{h.expand("@/packages")}
	return s, Build{Name: "stove-1.0", Key: []string{"sources"}, Fact: func(string) string { return h.fact }}
}

// build keeps a build of what is in the folder "work", after running a command there, and returns its output.
func (h *host) build(meta string, command ...string) string {
	h.t.Helper()
	s, b := h.run()
	h.write("work/README", "")
	dir := h.expand("@/work")
	trace := s.Watch(b, dir)
	defer trace.Close()
	var out []byte
	if len(command) > 0 {
		var err error
		scope := proc.Scope{Dir: dir, Vars: trace.Environ(h.vars)}
		out, err = scope.Command(h.t.Context(), testenv.Tool(h.t, command[0]), command[1:]...).CombinedOutput()
		if err != nil {
			h.t.Fatalf("%v: %s", err, out)
		}
	}
	tree, err := cache.Scan(dir)
	must(h.t, err)
	trace.Scan(tree)
	trace.AddFact("fact")
	trace.AddEditable(h.expand("@/app/lib"))
	_, err = s.Keep(h.t.Context(), trace, func(string) ([]byte, error) { return []byte(meta), nil })
	must(h.t, err)
	return string(out)
}

// misfit returns why the newest build does not fit, or "".
func (h *host) misfit() string {
	s, b := h.run()
	reason := s.misfit(b, s.records(b)[0])
	if _, found := s.Lookup(b); found != (reason == "") {
		h.t.Errorf("found is %v, though the reason is %q", found, reason)
	}
	return reason
}

func TestWhatMakesABuildStale(t *testing.T) {
	type change func(*host)
	set := func(entry string) change { return func(h *host) { h.set(entry) } }
	write := func(name, text string) change { return func(h *host) { h.write(name, text) } }
	makefile := write("work/Makefile", "OWN = 1\nall:\n\t$(CC) -I@/opt/include -L@/opt/lib $(OWN) $(FLAVOUR) ${HOME}\n")
	script := write("work/extconf.rb", "`tea-config --libs`; find_executable('kettle'); File.exist?('@/z/include')\n")
	for name, test := range map[string]struct {
		before, after change
		want          string
	}{
		"an unrelated variable":        {makefile, set("BUILD_NUMBER=2"), ""},
		"one that a makefile assigns":  {makefile, set("OWN=2"), ""},
		"another home":                 {makefile, set("HOME=/elsewhere"), ""},
		"a longer PATH":                {makefile, set("PATH=@/other:@/bin"), ""},
		"a log in a searched folder":   {makefile, write("opt/lib/build.log", ""), ""},
		"the same compiler, rewritten": {nil, write("bin/cc", "compiler 1"), ""},
		"an installed package":         {set("CPATH=@/app"), write("app/vendor/x.h", ""), ""},
		"a script in the tests":        {write("work/t/run.sh", "$FLAVOUR"), set("FLAVOUR=mint"), ""},

		"one that a makefile reads":   {makefile, set("FLAVOUR=mint"), "variable FLAVOUR"},
		"one that a shell reads":      {write("work/configure", "echo ${A_B:-x}"), set("A_B="), "variable A_B"},
		"one that compilers read":     {set("CFLAGS=-O1"), set("CFLAGS=-O2"), "variable CFLAGS"},
		"one of Cargo's":              {write("work/Cargo.toml", ""), set("CARGO_PROFILE=dev"), "CARGO_*"},
		"the compiler":                {nil, write("bin/cc", "compiler 2"), "program cc"},
		"the compiler that CC names":  {set("CC=wrap tcc -O"), write("bin/tcc", ""), "program in CC"},
		"the packages":                {nil, write("packages", "zlib 2"), "packages"},
		"a header":                    {makefile, write("opt/include/tea/leaf.h", ""), "opt/include"},
		"a library":                   {makefile, write("opt/lib/libtea.so.2", ""), "opt/lib"},
		"a folder in a variable":      {set("CPATH=/none:@/my headers"), write("my headers/x.h", ""), "my headers"},
		"a prefix in a flag":          {set("LDFLAGS=-Wl,-rpath,@/p"), write("p/lib/libx.a", ""), "/p has"},
		"a folder that it looked for": {script, write("z/include/z.h", ""), "z/include"},
		"a program that it asked":     {script, write("bin/tea-config", ""), "program tea-config"},
		"one that it looked for":      {script, write("bin/kettle", ""), "program kettle"},
		"a fact of the installer's":   {nil, func(h *host) { h.fact = "other" }, "the fact"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h := newHost(t)
			if test.before != nil {
				test.before(h)
			}
			h.build("")
			test.after(h)
			if got := h.misfit(); !strings.Contains(got, test.want) || test.want == "" && got != "" {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}

func TestAnEditedHeaderIsSeenWhateverItsTime(t *testing.T) {
	h := newHost(t)
	h.set("CPATH=@/include")
	h.write("include/tea.h", "#define V 1")
	path := h.expand("@/include/tea.h")
	before, err := os.Stat(path)
	must(t, err)
	h.build("")
	h.write("include/tea.h", "#define V 2")
	must(t, os.Chtimes(path, before.ModTime(), before.ModTime()))
	if h.misfit() == "" {
		t.Error("the build still fits")
	}
}

func TestLinkedLibrariesAndTheProcessorAreInputs(t *testing.T) {
	h := newHost(t)
	h.set("PATH=" + os.Getenv("PATH"))
	h.write("work/Makefile", "CFLAGS = -march=native\n")
	h.write("work/stove.c", "#include <stdio.h>\nvoid light(void) { puts(\"lit\"); }\n")
	h.build("", "cc", "-shared", "-fPIC", "-o", "stove.so", "stove.c", h.expand("-Wl,-rpath,@/runtime"))
	s, b := h.run()
	for _, want := range []string{"/libc.", "/runtime\t", "processor\t"} {
		if r := s.records(b)[0]; !strings.Contains(string(r), want) {
			t.Errorf("no %q in:\n%s", want, r)
		}
	}
}

func TestEachSettingKeepsItsBuild(t *testing.T) {
	h := newHost(t)
	for _, build := range [][2]string{{"-O1", "replaced"}, {"-O2", "-O2"}, {"-O1", "-O1"}} {
		h.set("CFLAGS=" + build[0])
		h.build(build[1])
	}
	for _, flags := range []string{"-O1", "-O2"} {
		h.set("CFLAGS=" + flags)
		s, b := h.run()
		if tree, ok := s.Lookup(b); !ok || string(tree.Meta) != flags {
			t.Errorf("with %s: got %+v", flags, tree)
		}
		b.Arguments = []string{"--with-milk"}
		if _, ok := s.Lookup(b); ok {
			t.Error("other arguments found a build")
		}
	}
}

func TestRecordMeansTheSameElsewhere(t *testing.T) {
	here, there := newHost(t), newHost(t)
	shared := t.TempDir()
	for _, h := range []*host{here, there} {
		h.set("TEA_TOKEN=hunter2", "TEA_DIR="+shared)
		h.write("home/.local/include/x.h", "x")
		h.write("app/ext/y.h", "y")
	}
	here.write("work/Makefile", "\tcc -I@/home/.local/include -I@/app/ext -I@/work/a -I@/app/vendor/b "+
		"-L"+shared+"/lib $(TEA_TOKEN) $(TEA_DIR)")
	here.build("")
	s, b := here.run()
	for _, private := range []string{"hunter2", here.root, shared} {
		if r := s.records(b)[0]; strings.Contains(string(r), private) {
			t.Errorf("%s is in the record:\n%s", private, r)
		}
	}
	there.cacheDir = here.cacheDir
	if reason := there.misfit(); reason != "" {
		t.Errorf("on a machine like it, %s", reason)
	}
	there.write("home/.local/include/x.h", "changed")
	if reason := there.misfit(); !strings.Contains(reason, there.root) {
		t.Errorf("with another header in that user's home: %q", reason)
	}
}

func TestInterpretersTellWhatTheyRead(t *testing.T) {
	for _, test := range []struct {
		program      string
		language     Language
		tool, script string
	}{
		{"ruby", Ruby, `ENV["HOME"]; ENV.fetch("of_tool".upcase, 1); ENV.to_h`,
			`load ARGV[0]; ENV.key?("US" + "ER"); system(RbConfig.ruby, "-e", "ENV['of_child'.upcase]")`},
		{"perl", Perl, `my ($a, $b) = ($ENV{HOME}, $ENV{uc "of_tool"}); my %copy = %ENV; 1`,
			`require shift; my $x = exists $ENV{"US" . "ER"}; system $^X, "-e", q(my $x = $ENV{uc "of_child"})`},
	} {
		t.Run(test.program, func(t *testing.T) {
			t.Parallel()
			h := newHost(t)
			h.language = test.language
			h.set("UNREAD=1")
			h.write("tool", test.tool)
			h.write("work/script", test.script)
			h.build("", test.program, "script", h.expand("@/tool"))
			usual := h.vars
			for name, matters := range map[string]bool{
				"OF_TOOL": true, "OF_CHILD": true, "USER": true, "HOME": false, "UNREAD": false,
			} {
				if h.vars = usual.Set(name, "changed"); (h.misfit() != "") != matters {
					t.Errorf("with %s changed: %q", name, h.misfit())
				}
			}
		})
	}
}

func TestRubyScriptThatListsTheVariablesOrLoadsAPathGem(t *testing.T) {
	h := newHost(t)
	h.write("app/lib/helper.rb", "A = 1")
	h.write("work/script", `require "@/app/lib/helper"; ENV.keys`)
	h.build("", "ruby", "script")
	if h.set("OLDPWD=/", "DEPSOLVE_TIMEOUT=1s"); h.misfit() != "" {
		t.Error(h.misfit())
	}
	if h.write("app/lib/helper.rb", "A = 2"); !strings.Contains(h.misfit(), "helper.rb") {
		t.Errorf("with the helper changed: %q", h.misfit())
	}
	if h.set("ANY=1"); !strings.Contains(h.misfit(), "variables *") {
		t.Errorf("with a new variable: %q", h.misfit())
	}
}

func TestTracedPerlStillPassesOnItsVariables(t *testing.T) {
	h := newHost(t)
	h.language = Perl
	h.set("A=1")
	h.write("work/script", `sub show { system "/bin/sh", "-c", 'printf "$A$B "' }
		$ENV{B} = 2; show; { local $ENV{A} = 3; show } { local %ENV = (%ENV, B => 4); show } show;
		delete $ENV{A}; show; %ENV = (A => 5); show`)
	if got := h.build("", "perl", "script"); got != "12 32 14 12 2 5 " {
		t.Errorf("got %q", got)
	}
}

func TestBuildThatCannotBeTracedDependsOnEveryVariable(t *testing.T) {
	h := newHost(t)
	h.cacheDir = h.expand("@/a cache")
	s, b := h.run()
	s.Env.Vars = s.Env.Vars.Set("TMPDIR", h.cacheDir)
	trace := s.Watch(b, h.root)
	if trace.Environ(nil) != nil || !trace.found[input{kind: kindVariables}] {
		t.Errorf("got %q and %v", trace.Environ(nil), trace.found)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

package ruby

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/testenv"
)

// inspect evaluates code, and words its value, "unknown", or the error.
func inspect(t *testing.T, dir, code string) (text string, err error) {
	in := New(Options{}, dir)
	in.Thorough = true
	err = in.Run(t.Context(), func() {
		in.steps, in.memory = MaxSteps-MaxSteps/50, MaxMemory-MaxMemory/50 // so that limits are met quickly
		v := in.Eval(code, filepath.Join(dir, "test.rb"), dir)
		if in.Attempt(func() { text = in.Inspect(v) }) != nil {
			text = "unknown"
		}
	})
	return text, err
}

func writeTree(t *testing.T, tree map[string]string) string {
	dir := t.TempDir()
	for name, text := range tree {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func expressions(t testing.TB) []string {
	data, err := os.ReadFile("testdata/expressions.txt")
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimSpace(string(data)), "\n")[1:]
	for i := range lines {
		lines[i] = strings.ReplaceAll(lines[i], "␤", "\n") + "\n"
	}
	return lines
}

func TestExpressionsAgreeWithRuby(t *testing.T) {
	dir := writeTree(t, map[string]string{"a.rb": "one\ntwo", "a/x.rb": "FromX = 1", "a/y/z.rb": "", "b": "", ".arc": "", ".git/c.rb": ""})
	codes := expressions(t)
	const script = `def run(_code) = eval(_code, TOPLEVEL_BINDING.dup)
STDIN.read.split("\0").each { |_code| Process.wait(fork { puts((run(_code) rescue $!).inspect.tr("\n", " ")) }) }`
	cmd := exec.CommandContext(t.Context(), testenv.Tool(t, "ruby"), "-W0", "-Ku", "-e", script)
	cmd.Dir, cmd.Stdin = dir, strings.NewReader(strings.Join(codes, "\x00"))
	out, err := cmd.Output()
	wants := strings.Split(strings.TrimSpace(string(out)), "\n")
	if err != nil || len(wants) != len(codes) {
		t.Fatalf("ruby answered %d of %d: %v", len(wants), len(codes), err)
	}
	for i, code := range codes {
		if got, err := inspect(t, dir, code); got != wants[i] {
			t.Errorf("%s got %s (%v)\nwant %s", code, got, err, wants[i])
		}
	}
}

func TestUnknownValuesNeverBecomeGuesses(t *testing.T) {
	for code, want := range map[string]string{
		`u.split.grep(/a/) { |f| File.basename(f) }; 1`:         "1",
		`x = 1; y = 2; x = 3 if u; y`:                           "2",
		`(u && false) ? 1 : 2`:                                  "unknown",
		`if u && false then 1 else 2 end`:                       "2",
		`h = {a: u, b: 1}; h[:b]`:                               "1",
		`a = [1]; u.reject { |f| next if f; a.include?(f) }; a`: "[1]",
		`"#{u}"`:                                             "unknown",
		`[u].compact.size`:                                   "unknown",
		`[*u].size`:                                          "unknown",
		`[1].include?(u)`:                                    "unknown",
		`[1].select { u }`:                                   "unknown",
		`{u => 1}.size`:                                      "unknown",
		`x = 1; x = 2 if u; x`:                               "unknown",
		`x = 1; u && (x = 2); x`:                             "unknown",
		`x = 1; u&.foo(x = 2); x`:                            "unknown",
		`x = 1; u.each { x = 2 }; x`:                         "unknown",
		`a = []; b = a; a << 1 if u; b`:                      "unknown",
		`a = []; (u ? a : []) << 1; a`:                       "unknown",
		`a = []; [a][u.size] << 1; a`:                        "unknown",
		`s = +"a"; s.sub!("a", u); s`:                        "unknown",
		`s = +"a"; ([s] + u).each(&:upcase!); s`:             "unknown",
		`a = []; u.each_with_object(a) { |x, m| m << x }; a`: "unknown",
		`a = []; u << a; u.last << 1; a`:                     "unknown",
		`first = true; x = 1; u.each { x = 2 unless first; first = false }; x`: "unknown",
		`def set; @a = 2 end; @a = 1; set if u; @a`:                            "unknown",
		`X = 1 if u; defined?(X)`:                                              "unknown",
		`"a" =~ /(a)/; u =~ /(b)/; $1`:                                         "unknown",
		`case u when "a" then 1 else 2 end`:                                    "unknown",
		"x = 1; begin; `git log`; x = 2; rescue; end; x":                       "unknown",
		"x = 1; begin; `git log`; rescue; x = 2; end; x":                       "unknown",
		`RUBY_VERSION >= "3"`:                                                  "unknown",
		`def f; return 1 if u; 2 end; u = 0; f`:                                "refused",
		`[1].each { break if u }`:                                              "refused",
		`raise "x" if u`:                                                       "refused",
		`ENV["A"] = "1" if u`:                                                  "refused",
		`def f; end if u`:                                                      "refused",
		`require u`:                                                            "refused",
		`eval u`:                                                               "refused",
		`1 while u`:                                                            "refused",
		`(u ? -> { } : nil).call`:                                              "refused",
		`"a".center(3)`:                                                        "refused",
		`"a".upcase(:turkic)`:                                                  "refused",
		`[1].map!`:                                                             "refused",
		`[1].first { }`:                                                        "refused",
		`class String; def size; 0 end end`:                                    "refused",
		"`make`":                                                               "refused",
		"`git log > f`":                                                        "refused",
		`File.write("a", "b")`:                                                 "refused",
		`File.read("/dev/zero")`:                                               "refused",
	} {
		got, err := inspect(t, t.TempDir(), "u = `git describe`; def u; `git describe` end; "+code)
		if unsupported := new(Unsupported); errors.As(err, &unsupported) {
			got = "refused"
		}
		if got != want {
			t.Errorf("%s: got %s (%v), want %s", code, got, err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	for code, want := range map[string]string{
		`Dir["{a,b}" * 40]`:                        "patterns in one glob",
		`def f; f end; f`:                          "levels of nesting",
		`a = []; a << a; a.flatten`:                "levels of nesting",
		`1` + strings.Repeat("+1", 100_000):        "levels of nesting",
		`s = "a"; loop { s += s }`:                 "bytes of memory",
		`"a" * 9_000_000_000`:                      "bytes of memory",
		`(1..9_000_000_000).to_a`:                  "bytes of memory",
		`a = [1]; 99.times { a = [a, a] }; a == a`: "steps",
		`a = [1] * 10_000; loop { a.include?(2) }`: "steps",
	} {
		if _, err := inspect(t, t.TempDir(), code); err == nil || !strings.Contains(err.Error(), want) || fault.KindOf(err) != fault.KindInput {
			t.Errorf("%.50s: got %v, want the limit on %s", code, err, want)
		}
	}
}

func TestListFilesAgreesWithGit(t *testing.T) {
	git := testenv.Tool(t, "git")
	dir := writeTree(t, map[string]string{"a.rb": "", "bin/x": "", "bin/.y": "", "sub/lib/b c.rb": "", "sub/d": ""})
	run := func(dir, line string) string {
		cmd := exec.CommandContext(t.Context(), "sh", "-c", line)
		cmd.Dir = dir
		out, err := cmd.Output()
		if err != nil {
			t.Fatal(git, err)
		}
		return string(out)
	}
	run(dir, "git init -q && git add . && touch untracked")
	for _, sub := range []string{dir, filepath.Join(dir, "sub")} {
		for _, line := range []string{"git ls-files", "git ls-files -- bin/*", "git ls-files 'bin/*' lib", "git ls-files '*.rb'", "git ls-files | egrep -v '^(bin|lib)' | grep d"} {
			got, err := inspect(t, sub, "`"+line+"`")
			if want := `"` + strings.ReplaceAll(run(sub, line), "\n", `\n`) + `"`; got != want {
				t.Errorf("%s in %s: got %s (%v), want %s", line, sub, got, err, want)
			}
		}
	}
}

func FuzzEval(f *testing.F) {
	for _, code := range expressions(f) {
		f.Add(code)
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, code string) {
		_, err := inspect(t, dir, code)
		if bug := new(fault.Bug); errors.As(err, &bug) {
			t.Fatalf("%v\n%s", err, bug.Stack)
		}
	})
}

package cpanfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/testenv"
)

type messages struct {
	progress.Reporter
	text strings.Builder
}

func (m *messages) Notef(format string, args ...any) { fmt.Fprintf(&m.text, format+"\n", args...) }
func (m *messages) Warnf(format string, args ...any) { m.Notef(format, args...) }

func load(t *testing.T, text string, opts Options) (*File, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cpanfile")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	opts.Vars = pathOnly().With(opts.Vars...)
	return Load(t.Context(), path, opts)
}

func pathOnly() proc.Environ { return proc.Environ{"PATH=" + os.Getenv("PATH")} }

func summary(file *File) string {
	var parts []string
	for _, d := range file.Effective() {
		part := fmt.Sprintf("%d %s %s %s %s", d.Line, strings.Join(d.Groups(), "/"), d.Relationship, d.Module, d.Range)
		if d.Options != nil {
			part += fmt.Sprint(" ", d.Options)
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, "; ") + fmt.Sprint(" ", file.Features, file.Mirrors)
}

var meanings = [][2]string{
	{"requires 'A', 2.30;\nsuggests B => v1.2.3;\nconflicts 'C', 1.2.3", "1 runtime requires A 2.3; 2 runtime suggests B v1.2.3; 3 runtime conflicts C v1.2.3 [] []"},
	{"requires 'A', '1', dist => 'X/A-1.tar.gz';\nrequires 'A', undef;", "2 runtime requires A 0 map[dist:X/A-1.tar.gz] [] []"},
	{"requires 'A', '>= 6', '< 7';", "1 runtime requires A 0 map[>= 6:< 7] [] []"},
	{"requires 'A', requires 'B';", "1 runtime requires B 0; 1 runtime requires A 1 [] []"},
	{"requires 'A', version => 2;", "1 runtime requires A 2 [] []"},
	{"on tset => sub { requires 'A' }; on x_own => sub { requires 'B' }; requires 'C';", "1 x_own requires B 0; 1 runtime requires C 0 [] []"},
	{"configure_requires 'A'; build_requires 'B'; test_requires 'C'; author_requires 'D';", "1 configure requires A 0; 1 build requires B 0; 1 test requires C 0; 1 develop requires D 0 [] []"},
	{"mirror 'file:///m'; feature a => sub { on test => sub { recommends 'A' } }; feature 'b', 'Bee' => sub {};", "1 test/a recommends A 0 [{a a} {b Bee}] [file:///m]"},
	{"requires 'A' if $] < 5.010 && $^V lt v5.10; requires 'B' if $^O eq 'VMS';", "1 runtime requires A 0; 1 runtime requires B 0 [] []"},
	{"\xef\xbb\xbfrequires 'A'; # caf\xc3\xa9\r\nrequires 'B' # last", "1 runtime requires A 0; 2 runtime requires B 0 [] []"},
}

func TestBothWaysOfRunningAgree(t *testing.T) {
	opts := Options{PerlVersion: fact("5.008009"), OS: fact("VMS")}
	for _, way := range []string{"", "\n;sleep 0;"} {
		if opts.NoExec = way == ""; !opts.NoExec {
			testenv.Tool(t, "perl")
		}
		for _, c := range meanings {
			if file, err := load(t, c[0]+way, opts); err != nil {
				t.Errorf("%s: %v", c[0]+way, err)
			} else if got := summary(file); got != c[1] {
				t.Errorf("%s\n got %s\nwant %s", c[0]+way, got, c[1])
			}
		}
	}
}

func TestMessages(t *testing.T) {
	testenv.Tool(t, "perl")
	report := &messages{Reporter: progress.Discard}
	_, err := load(t, "print 'noise';\nsleep 0;\nrequires 'A', '>= 6', '< 7';\non tset => sub { requires 'B' };", Options{Report: report})
	if err == nil {
		_, err = load(t, "requires 'C',\nrequires 'D';", Options{Report: report})
	}
	want := `cpanfile:2: running the file with perl, to evaluate the function sleep
cpanfile:3: ">= 6" is ignored for A, as it is by Carton: a range is one string, and a statement ends in a semicolon
cpanfile:4: B is ignored, as it is by Carton: there is no phase "tset"
cpanfile:1: C is read as needing version 1, as Carton reads it: this statement has no semicolon, so it runs into the next
`
	if diff := cmp.Diff(want, report.text.String()); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestErrorsNameLineAndCause(t *testing.T) {
	for _, c := range []struct {
		text, want string
		perl       bool
	}{
		{"requires `id`;", "cannot evaluate a command in backticks without running perl", false},
		{"requires ‘A’;", "curly quote", false},
		{"requires\u00a0'A';", "non-breaking space", false},
		{"requires 'A', '>=\u00a01';", "non-breaking space", false},
		{"Requires 'A';", "must be written `requires`", false},
		{"osname 'linux' => sub {};", "test $^O instead", false},
		{"feature 'a';", "usage: feature", false},
		{"requires;", "names no module", false},
		{"die qq{too old\\n};", "too old", false},
		{"1 while 1;", "steps", false},
		{"requires 'A' 'B';", "syntax error", true},
		{"sleep 0; die 'late';", "late", true},
	} {
		if c.perl {
			testenv.Tool(t, "perl")
		}
		_, err := load(t, "\n"+c.text, Options{NoExec: !c.perl})
		if _, line, _ := fault.Details(err); err == nil || fault.KindOf(err) != fault.KindInput || line != 2 || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want line 2 and %q", c.text, err, c.want)
		}
	}
}

func TestAFileThatExitsIsNotHalfRead(t *testing.T) {
	testenv.Tool(t, "perl")
	if _, err := load(t, "requires 'A'; exit; requires 'B';", Options{}); err == nil || !strings.Contains(err.Error(), "before reaching its end") {
		t.Errorf("got %v", err)
	}
}

func TestNoPerl(t *testing.T) {
	_, err := load(t, "sleep 0;", Options{Vars: proc.Environ{"PATH=" + t.TempDir()}})
	if _, line, hint := fault.Details(err); line != 1 || !strings.Contains(hint, "install perl") {
		t.Errorf("got %v", err)
	}
}

func TestManifest(t *testing.T) {
	file, err := load(t, "feature f => sub { recommends 'A', '>= 1, != 1.5', git => 'u', ref => 'r' };\nrequires 'B';", Options{NoExec: true})
	if err != nil {
		t.Fatal(err)
	}
	want := []model.Requirement{
		{
			Name: "A", Constraints: []string{">= 1", "!= 1.5"}, Groups: []string{"runtime", "f"}, Relationship: "recommends",
			Source: model.Source{Kind: model.SourceGit, Location: "u", Ref: "r"}, File: "cpanfile", Line: 1,
		},
		{Name: "B", Groups: []string{"runtime"}, File: "cpanfile", Line: 2},
	}
	if diff := cmp.Diff(want, file.Manifest().Requirements); diff != "" {
		t.Error(diff)
	}
}

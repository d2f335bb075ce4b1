package gemlock

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"depsolve/internal/fault"
	"depsolve/internal/testenv"
	"depsolve/internal/textfile"
)

var sample = `GIT
  remote: https://example.test/kit.git
  revision: 0123456789abcdef0123456789abcdef01234567
  branch: main
  submodules: true
  glob: gems/*/*.gemspec
  specs:

PATH
  remote: .
  specs:
    app (0.1.0)
      leaf (~> 1.0, >= 1.0.2)

GEM
  remote: https://user:secret@example.test/
  specs:
    leaf (1.0.2)
    leaf (1.0.2-java)

PLATFORMS
  java
  ruby

FUTURE
  kept: as it is

DEPENDENCIES
  app!
  kit (= 2)!

CHECKSUMS
  app (0.1.0)
  bundler (4.0.12) sha256=` + strings.Repeat("b", 64) + `
  leaf (1.0.2) sha256=` + strings.Repeat("a", 64) + `,sha512=abc
  leaf (1.0.2-java)

RUBY VERSION
  ruby 3.4.1

BUNDLED WITH
  4.0.12
`

func mustParse(t *testing.T, text string) *Lock {
	t.Helper()
	l, err := Parse("Gemfile.lock", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestChangeKeepsTheStyle(t *testing.T) {
	g := mustParse(t, sample).Graph()
	if got := g.Packages[1].Source.Location; got != "https://example.test/" {
		t.Errorf("the Graph has the remote %q", got)
	}
	g.Platforms = append(g.Platforms, "arm64-darwin")
	got, err := Format(g, []byte(sample), nil)
	if diff := cmp.Diff(strings.Replace(sample, "  java\n", "  arm64-darwin\n  java\n", 1), string(got)); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestRebuiltFromTheGraphAlone(t *testing.T) {
	got, err := Format(mustParse(t, sample).Graph(), nil, nil)
	want := strings.NewReplacer("user:secret@", "", ",sha512=abc", "", "FUTURE\n  kept: as it is\n\n", "").Replace(sample)
	if diff := cmp.Diff(want, string(got)); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestUntidyLockMeansTheSameAndStays(t *testing.T) {
	untidy := strings.TrimSpace(strings.NewReplacer("  ", "\t", "\n", " \n").Replace(sample))
	g := mustParse(t, untidy).Graph()
	if diff := cmp.Diff(mustParse(t, sample).Graph(), g); diff != "" {
		t.Error(diff)
	}
	if got, err := Format(g, []byte(untidy), nil); err != nil || string(got) != untidy {
		t.Errorf("rewritten (%v):\n%s", err, got)
	}
}

func TestUnreadable(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"    leaf (1.0.2)\n", "    leaf\n", "Gemfile.lock:18: expected a gem"},
		{"    leaf (1.0.2)\n", "    ../leaf (1.0.2)\n", "expected a gem"},
		{"    leaf (1.0.2)\n", "    leaf\u00a0(1.0.2)\n", "U+00A0"},
		{"(= 2)", "(=> 2)", "malformed requirement"},
		{"0123456789abcdef0123456789abcdef01234567", "--upload-pack=x", "no commit id"},
		{"sha256=bb", "sha256=", "not a SHA-256 digest"},
		{"PLATFORMS", "<<<<<<< HEAD", "conflict marker"},
		{"  java\n", "  " + strings.Repeat("j", MaxLineLength) + "\n", "longer than"},
		{sample, "hello\n", "not a Bundler lock"},
	} {
		_, err := Parse("Gemfile.lock", []byte(strings.Replace(sample, c.old, c.new, 1)))
		if err == nil || fault.KindOf(err) != fault.KindInput || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q: got %v, want %q", c.new, err, c.want)
		}
	}
}

func TestTextCannotBecomeSyntax(t *testing.T) {
	g := mustParse(t, sample).Graph()
	g.IdleSources[0].Branch = "main\n  specs:\n    other (1)"
	if _, err := Format(g, nil, nil); err == nil {
		t.Error("a branch with a line break was written")
	}
}

func TestRealLocks(t *testing.T) {
	var files []string
	for _, pattern := range []string{"apps/*/*.lock*", "locks/*.lock", "conflicts/*/*.lock"} {
		found, _ := filepath.Glob(testenv.Shared(t, "ruby", pattern))
		files = append(files, found...)
	}
	if len(files) == 0 {
		t.Fatal("no locks")
	}
	for _, file := range files {
		text, _, err := textfile.Read(file)
		if err != nil {
			t.Fatal(err)
		}
		l := mustParse(t, string(text))
		if diff := cmp.Diff(string(text), string(l.Bytes())); diff != "" {
			t.Errorf("%s, written back:\n%s", file, diff)
		}
		// Bundler 1 had other orders for sections and gems.
		if l.Bundler.Value < "2" {
			continue
		}
		g := l.Graph()
		g.Finish()
		if rebuilt, err := Format(g, nil, nil); err != nil || !bytes.Equal(rebuilt, text) {
			t.Errorf("%s, rebuilt from its Graph: %v\n%s", file, err, cmp.Diff(string(text), string(rebuilt)))
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte("GEM\n  specs:\n    a (1)\n\nDEPENDENCIES\n  a\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		l, err := Parse("Gemfile.lock", text)
		if err != nil {
			return
		}
		once := l.Bytes()
		again, err := Parse("Gemfile.lock", once)
		if err != nil || !bytes.Equal(again.Bytes(), once) {
			t.Errorf("what was written does not read back (%v):\n%s", err, once)
		}
		_, _ = Format(l.Graph(), text, nil)
	})
}

package cpanfile

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/testenv"
)

func TestAdd(t *testing.T) {
	plain, ranged, inTest := Declaration{Module: "M"}, Declaration{Module: "M", Range: "1.0"}, Declaration{Module: "M", Phase: Test}
	for _, c := range []struct {
		before string
		add    Declaration
		after  string
	}{
		{"", plain, "requires 'M';\n"},
		{"# note", ranged, "# note\nrequires 'M', '1.0';\n"},
		{"requires 'perl';\nrequires 'A'; # a\n# z\nrequires 'Z';\n", plain, "requires 'perl';\nrequires 'A'; # a\nrequires 'M';\n# z\nrequires 'Z';\n"},
		{"requires 'Z';\nrequires 'A'", plain, "requires 'Z';\nrequires 'A';\nrequires 'M';\n"},
		{"requires \"Y\"    => 1;\nrequires \"Zzzz\" => 2;\n", ranged, "requires \"M\"    => \"1.0\";\nrequires \"Y\"    => 1;\nrequires \"Zzzz\" => 2;\n"},
		{"requires 'M', 2, dist => 'd'; # why\n", ranged, "requires 'M', '1.0', dist => 'd'; # why\n"},
		{"requires('M');\n", ranged, "requires('M', '1.0');\n"},
		{"requires 'M', 2;\n", plain, "requires 'M', 2;\n"},
		{"on runtime => sub {\n\trequires 'A';\n};\n", plain, "on runtime => sub {\n\trequires 'A';\n\trequires 'M';\n};\n"},
		{"on test => sub { requires 'A' };\n", inTest, "on test => sub { requires 'A'; requires 'M'; };\n"},
		{"on test => sub {\n};\n", inTest, "on test => sub {\n    requires 'M';\n};\n"},
		{"test_requires 'A';\n", inTest, "test_requires 'A';\ntest_requires 'M';\n"},
		{"requires 'A';\n__END__\nx\n", inTest, "requires 'A';\n\non 'test' => sub {\n    requires 'M';\n};\n__END__\nx\n"},
		{"if (0) {\n  requires 'A';\n}\n=pod\n", plain, "if (0) {\n  requires 'A';\n}\nrequires 'M';\n=pod\n"},
		{"", Declaration{Module: "M", Feature: "f", Phase: Develop}, "feature 'f' => sub {\n    on 'develop' => sub {\n        requires 'M';\n    };\n};\n"},
		{"requires \"A\";\n", Declaration{Module: "M", Options: map[string]string{"git": "a@b'c"}}, "requires \"A\";\nrequires \"M\", git => 'a@b\\'c';\n"},
	} {
		if got, err := Add([]byte(c.before), c.add); string(got) != c.after || err != nil {
			t.Errorf("%q\n got %q, %v\nwant %q", c.before, got, err, c.after)
		}
	}
}

func TestRemove(t *testing.T) {
	for _, c := range [][2]string{
		{"# top\nrequires 'M', 1, # one\n  dist => 'd'; # why\nrequires 'M::N';\n", "# top\nrequires 'M::N';\n"},
		{"on test => sub {\n  recommends M => 1 if $x;\n};\nconflicts 'M', 2;\n", "on test => sub {\n};\nconflicts 'M', 2;\n"},
		{"requires 'A'; requires 'M'; requires 'B'; requires 'M';\n", "requires 'A'; requires 'B';\n"},
		{"requires $_ for qw(\n  A\n  M\n);\nrequires $_ for qw(A M);", "requires $_ for qw(\n  A\n);\nrequires $_ for qw(A);"},
		{"requires 'A',\nrequires 'M';", "error: within a larger statement (line 2)"},
		{"requires 'M',\nrequires 'A';", "error: within a larger statement (line 1)"},
		{"requires 'A';", "error: no statement"},
	} {
		got, err := Remove([]byte(c[0]), "M")
		if want, fails := strings.CutPrefix(c[1], "error: "); fails && (err == nil || !strings.Contains(err.Error(), want)) || !fails && string(got) != want {
			t.Errorf("%q\n got %q, %v\nwant %q", c[0], got, err, c[1])
		}
	}
}

func TestEditsOfRealCpanfilesChangeOneThing(t *testing.T) {
	paths, _ := filepath.Glob(testenv.Shared(t, "perl", "apps", "*", "cpanfile"))
	declared := func(text []byte) (all []string) {
		file, err := evaluate("cpanfile", string(text), Options{PerlVersion: fact("5.036000")})
		if err != nil {
			return nil
		}
		for _, d := range file.Effective() {
			all = append(all, strings.Join(append(d.Groups(), d.Relationship, d.Module, d.Range), " "))
		}
		slices.Sort(all)
		return all
	}
	for _, path := range paths {
		text, _ := os.ReadFile(path)
		before := declared(text)
		for _, phase := range []string{Runtime, Test, Develop} {
			added, err := Add(text, Declaration{Module: "New::One", Range: "2", Phase: phase})
			if err != nil {
				t.Fatal(path, err)
			}
			removed, err := Remove(added, "New::One")
			line := phase + " requires New::One 2"
			if before != nil && (err != nil || !slices.Contains(declared(added), line) || len(declared(added)) != len(before)+1 || !slices.Equal(declared(removed), before)) {
				t.Errorf("%s, %s: %v", path, phase, err)
			}
		}
	}
}

func FuzzCpanfile(f *testing.F) {
	for _, c := range meanings {
		f.Add(c[0])
	}
	f.Fuzz(func(t *testing.T, text string) {
		if file, err := evaluate("cpanfile", text, Options{}); err == nil {
			file.Manifest()
		}
		_, _ = Remove([]byte(text), "A")
		if added, err := Add([]byte(text), Declaration{Module: "New", Phase: Test}); err == nil && !strings.Contains(string(added), "New") {
			t.Errorf("nothing was added to %q", text)
		}
	})
}

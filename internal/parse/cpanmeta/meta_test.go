package cpanmeta

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"testing/fstest"
)

func summary(m *Meta) string {
	text := fmt.Sprintf("%s %s dynamic=%t static=%t", m.Name, m.Version, m.Dynamic, m.StaticInstall)
	for _, p := range m.Prereqs {
		text += fmt.Sprintf("; %s %s %s %s", p.Phase, p.Relationship, p.Module, p.Range)
	}
	for _, p := range m.Provides {
		text += fmt.Sprintf("; has %s=%s", p.Module, p.Version)
	}
	return text
}

var metaCases = map[string]struct{ text, want string }{
	"version 2": {
		`{"name":"A","version":1.10,"dynamic_config":false,"x_static_install":1,
		  "prereqs":{"runtime":{"requires":{"B":"1.2.3","C":null,"../x":"1"}},"test":{"suggests":[]}},
		  "provides":{"A":{"file":"lib/A.pm","version":"1.10"},"A::B":{"file":"lib/A/B.pm"}}}`,
		"A 1.10 dynamic=false static=true; runtime requires B v1.2.3; runtime requires C 0; has A=1.10; has A::B=",
	},
	"version 1.4": {
		"--- #YAML:1.0\nname: A\nversion: 1.10\nrequires:\n  B: 2.50\n  C:\nbuild_requires:\n  D: 1.0b\nconfigure_requires: {}\n",
		"A 1.10 dynamic=true static=false; build requires D 1.0; runtime requires B 2.50; runtime requires C 0",
	},
	"version objects": {
		"name: A\nversion: &1 !!perl/hash:version\n  original: 0.3.1\nprovides:\n  A:\n    version: *1\n",
		"A 0.3.1 dynamic=true static=false; has A=v0.3.1",
	},
	"not quite YAML": {
		"name: A\nabstract: this: that\nauthor:\n- @J\xf6rg\nversion: 1\nrequires:\n\tB: >= 1.2, < 2\ndynamic_config: 0\n",
		"A 1 dynamic=false static=false; runtime requires B >= 1.2, < 2",
	},
}

func TestParse(t *testing.T) {
	for name, c := range metaCases {
		m, err := Parse([]byte(c.text))
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := summary(m); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	aliases := "name: A\na0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := range 12 {
		aliases += fmt.Sprintf("a%d: &a%d [%s]\n", i+1, i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 8))
	}
	for name, text := range map[string]string{
		"empty":      "",
		"login page": "<html><body>Sign in</body></html>",
		"cut":        `{"name":"A","prereqs":{"runtime":`,
		"deep":       `{"name":` + strings.Repeat("[", 100) + strings.Repeat("]", 100) + "}",
		"aliases":    aliases,
	} {
		if m, err := Parse([]byte(text)); err == nil {
			t.Errorf("%s: read as %s", name, summary(m))
		}
	}
}

func TestLoadFallsBackToYAML(t *testing.T) {
	dist := fstest.MapFS{"META.json": {Data: []byte("{")}, "META.yml": {Data: []byte("name: A\n")}}
	if m, err := Load(dist, "META"); err != nil || m.Name != "A" {
		t.Errorf("got %v, %v", m, err)
	}
	if _, err := Load(dist, "MYMETA"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v for an absent file", err)
	}
}

var versionLines = map[string]string{
	`our $VERSION = '1.10';`:                                            "1.10",
	`$A::VERSION = 1.10; # a number`:                                    "1.1",
	`our $VERSION = "1.2.3";`:                                           "1.002003",
	`our $VERSION = v1.2.3;`:                                            "1.002003",
	`use version; our $VERSION = qv('1.2');`:                            "1.002000",
	`our $VERSION = version->new("0.5");`:                               "0.500",
	`BEGIN { $VERSION = $XS_VERSION = '2.0_1' }`:                        "2.0_1",
	`*VERSION = \'3';`:                                                  "3",
	`$VERSION = sprintf "%d.%03d", q$Revision: 2.7 $ =~ /(\d+)/g;`:      "2.007",
	`our $VERSION = (qw$Id: Name.pm 1825 2020-11-18 someone $)[2];`:     "1825",
	`($VERSION) = q$Revision: 1.12 $ =~ /(\d+\.\d+)/;`:                  "1.12",
	`our $VERSION = $Other::VERSION;`:                                   "",
	`our $VERSION = '1.' . minor();`:                                    "",
	"die if $B::VERSION == 3;\n# $VERSION = 9;\nour $VERSION = q{0.4};": "0.4",
}

func TestScanVersions(t *testing.T) {
	for line, want := range versionLines {
		if got := ScanFile("lib/A.pm", "package A;\n"+line+"\n"); len(got) != 1 || got[0].Version != want {
			t.Errorf("%s: got %v, want %q", line, got, want)
		}
	}
}

func TestScan(t *testing.T) {
	dist := fstest.MapFS{
		"lib/A.pm":      {Data: []byte("package A 1.5;\n{ package A::Inner; }\npackage Z;\npackage\n  Hidden;\n=pod\n\npackage Doc;\n\n=cut\n__END__\npackage Late;\n")},
		"lib/Z.pm":      {Data: []byte("package Z;\npackage Secret::One;\n")},
		"t/lib/T.pm":    {Data: []byte("package T;\n")},
		"examples/E.pm": {Data: []byte("package E;\n")},
	}
	got, err := Scan(dist, &Meta{NoIndex: NoIndex{Directories: []string{"examples/"}, Namespaces: []string{"Secret"}}})
	if want := "[{A lib/A.pm 1.5} {A::Inner lib/A.pm 1.5} {Z lib/Z.pm }]"; err != nil || fmt.Sprint(got) != want {
		t.Errorf("got %v, %v; want %s", got, err, want)
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range metaCases {
		f.Add([]byte(c.text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Parse(data)
		if err != nil {
			return
		}
		for _, p := range m.Prereqs {
			if strings.ContainsAny(p.Module+p.Range.String(), "/\n") {
				t.Fatalf("let through %q %q", p.Module, p.Range)
			}
		}
	})
}

func FuzzScanFile(f *testing.F) {
	for line := range versionLines {
		f.Add("package A;\n" + line)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, p := range ScanFile("A.pm", text) {
			if strings.ContainsAny(p.Module+p.Version, "/ \n") {
				t.Fatalf("let through %q", p)
			}
		}
	})
}

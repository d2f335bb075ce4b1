package cpan

import (
	"fmt"
	"strings"
	"testing"
)

func TestNamesOfOddArchives(t *testing.T) {
	for archive, want := range map[string]string{
		"A/Foo-1-2.tar.gz": "Foo-1 2", "A/Foo-V9.0.TGZ": "Foo V9.0", "A/Foo-v0.zip": "Foo v0", "A/Foo-v.zip": "Foo-v 0",
		"A/Foo-.zip": "Foo- 0", "A/Foo_1.2.zip": "Foo 1.2", "A/Foo.1.zip": "Foo 1", "A/Foo_bar.zip": "Foo_bar 0",
		"A/Foo1.2.zip": "Foo1.2 0", "A/Foo2.zip": "Foo2 0", "A/Foo_1-2.zip": "Foo_1 2", "A/Foo-+1.zip": "Foo-+1 0",
		"A/Foo-1.2-3.zip": "Foo 1.2-3",
	} {
		if name, version := Split(archive); name+" "+version != want {
			t.Errorf("%s is %s %s", archive, name, version)
		}
	}
	for version, want := range map[string]bool{"1.0": false, "1.0_1": true, "1.0-TRIAL": true} {
		if IsTrial(version) != want {
			t.Errorf("%s: want %v", version, want)
		}
	}
}

func TestEverySpellingOfAReleasesPath(t *testing.T) {
	for dist, want := range map[string]string{
		"ME/A-1.zip": "M/ME/ME/A-1.zip", "M/ME/ME/A-1.zip": "M/ME/ME/A-1.zip", "A-1.zip": "A-1.zip",
		"https://cpan.test/authors/id/M/ME/ME/A-1.zip": "M/ME/ME/A-1.zip",
	} {
		if got := FullPath(dist); got != want {
			t.Errorf("%s is %s", dist, got)
		}
	}
}

func TestPathsThatAreNoHarmlessWord(t *testing.T) {
	longest := strings.Repeat("a", 1024)
	for _, path := range []string{"", "/a", "a//b", "a/../b", "a/-b", `a\b`, "c:a", "a b", "a\nb", longest + "a"} {
		if ValidPath(path) {
			t.Errorf("%q is taken", path)
		}
	}
	if !ValidPath(longest) {
		t.Error("a long path is refused")
	}
}

func TestOnlyWholeDigestsAreTakenFromCHECKSUMS(t *testing.T) {
	sum := strings.Repeat("a", 64)
	text := fmt.Sprintf(`$cksum = {'good' => {'sha256' => '%s', 'sha256-ungz' => '%s'},
		'short' => {'sha256' => 'aa'}, 'odd' => {'sha256' => '%s'}};`,
		sum, strings.Repeat("b", 64), strings.Repeat("z", 64))
	if sums, ok := parseChecksums(text); !ok || len(sums) != 1 || sums["good"] != sum {
		t.Errorf("got %v", sums)
	}
	for _, cut := range []string{"{}", text[:len(text)-2], text[:40]} {
		if sums, ok := parseChecksums(cut); ok {
			t.Errorf("%q gives %v", cut, sums)
		}
	}
}

func TestWhichLinesOfAnIndexCount(t *testing.T) {
	m := newMirror(t, "A 1")
	m.put(t, "modules/02packages.details.txt.gz", []byte(indexHeader+`Zed 1 Z/z~.zip
  Indented	 undef   A/a.zip
zeb 1 A/a.zip
Abc 1 A/a.zip
abb 1 A/a.zip
Short 1
Bare
Trailing 1`+" \n"+`Accent 1 A/é.zip
Out 1 ../a.zip
Zed::More 2 A/a.zip
No-Name 1 A/a.zip
`))
	s := m.run()
	for module, want := range map[string]string{
		"Zed": "[{Zed 1 Z/z~.zip}]", "Indented": "[{Indented  A/a.zip}]", "abb": "[{abb 1 A/a.zip}]",
		"Abc": "[{Abc 1 A/a.zip}]", "zeb": "[{zeb 1 A/a.zip}]", "zed": "[]", "A": "[]",
		"Short": "[]", "Bare": "[]", "Trailing": "[]", "Accent": "[]", "Out": "[]", "No-Name": "[]",
		strings.Repeat("Long", 20): "[]",
	} {
		if got := lookup(t, s, module); got != want {
			t.Errorf("%s: got %s", module, got)
		}
	}
	for module, want := range map[string]string{"ZED": "Zed", "Zed": "", "Ze": "", "Zee": ""} {
		if got := s.Respell(t.Context(), module); got != want {
			t.Errorf("%s is respelled as %q", module, got)
		}
	}
}

func TestAnIndexNeedsAHeader(t *testing.T) {
	for _, header := range []string{"\n", "<a href='x:y'>\n\n", "{\"a\": 1}\n\n", "Sign in\n\n", "File: a\n"} {
		if _, err := readPackages([]byte(header + "A 1 A/a.zip\n")); err == nil {
			t.Errorf("%q is taken", header)
		}
	}
	if lines, err := readPackages([]byte("File: a\n  and more\n\nA 1 A/a.zip\n")); len(lines) != 1 {
		t.Errorf("got %q, %v", lines, err)
	}
}

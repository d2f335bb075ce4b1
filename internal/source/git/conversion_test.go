package git

import (
	"strings"
	"testing"
)

func TestWhichRulesReachAFile(t *testing.T) {
	const file = "sub/deep/a.txt"
	for _, c := range []struct {
		top, sub, other string
		crlf            bool
	}{
		{top: "*.txt eol=crlf", crlf: true},
		{top: "\n\n*.txt eol=crlf", crlf: true},
		{top: `"sub/deep/a\056txt" eol=crlf`, crlf: true},
		{top: "`a.txt` eol=crlf"},
		{top: `"" eol=crlf`},
		{top: "/a.txt eol=crlf"},
		{top: "sub/** eol=crlf", crlf: true},
		{top: "sub/deep/a.txt/** eol=crlf"},
		{top: "{a,b}.txt eol=crlf"},
		{other: "*.txt eol=crlf"},
		{sub: "deep/a.txt eol=crlf", crlf: true},
		{top: "* eol=crlf", sub: "* !eol"},
		{top: "* eol=crlf", sub: "* -text"},
		{top: "* eol=crlf", sub: "* binary"},
		{top: "* eol=crlf", sub: "* -binary", crlf: true},
		{top: "[attr]dos eol=crlf", sub: "* dos", crlf: true},
		{top: "[attr]dos eol=crlf", sub: "* dos=1"},
		{top: "[attr]loop loop eol=crlf\n* loop", crlf: true},
		{sub: "[attr]dos eol=crlf\n* dos"},
	} {
		var a attributes
		a.read("", []byte(c.top))
		a.read("other/", []byte(c.other))
		a.read("sub/", []byte(c.sub))
		if a.of(file).crlf() != c.crlf {
			t.Errorf("%+v: got %+v", c, a.of(file))
		}
	}
}

func TestCommentsAndNegatedPatternsAreNoRules(t *testing.T) {
	var a attributes
	a.read("", []byte("#a ident\n!a ident\n"))
	if a.of("#a").changesContent() || a.of("!a").changesContent() {
		t.Errorf("got %+v", a.rules)
	}
}

func TestWhatTextAutoTakesForText(t *testing.T) {
	long := strings.Repeat("a", 128)
	for text, want := range map[string]bool{
		"a b\t\x1b\n": true, "a\n\x1a": true, long + "\x01\n": true, long[1:] + "\x01\n": false,
		long + "\x00\n": false, long + "\r\n\n": false, "a\x7f\n": false, "\x01" + strings.Repeat("\n", 128): false,
	} {
		auto := conversion{text: "auto", eol: "crlf"}.apply([]byte(text), "")
		if converted := string(auto) != text; converted != want {
			t.Errorf("%q became %q", text, auto)
		}
		if forced := (conversion{text: attributeSet, eol: "crlf"}).apply([]byte(text), ""); string(forced) == text {
			t.Errorf("%q is not converted when it is said to be text", text)
		}
	}
}

func TestASubmodulesAddressStaysOnItsParentsHost(t *testing.T) {
	for _, c := range [][3]string{
		{"https://host/a/b", "../c", "https://host/a/c"},
		{"https://host/a/b", "./c", "https://host/a/b/c"},
		{"https://host/a", "../../../c", "https://host/c"},
		{"git@host:a/b", "../c", "git@host:a/c"},
		{"https://host/a", "https://other/c", "https://other/c"},
	} {
		if got := joinURL(c[0], c[1]); got != c[2] {
			t.Errorf("%s from %s is %s", c[1], c[0], got)
		}
	}
}

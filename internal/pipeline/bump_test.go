package pipeline

import (
	"strings"
	"testing"

	"depsolve/internal/version/gemver"
	"depsolve/internal/version/perlver"
)

func TestRaiseClause(t *testing.T) {
	decimal := func(a, b string) int { return perlver.Lenient(a).Compare(perlver.Lenient(b)) }
	for _, c := range []struct {
		clause, version, want string
		compare               func(a, b string) int
	}{
		{"~> 1.0", "2.3.4", "~> 2.3", gemver.CompareText},
		{"~> 1.0.2", "1.5", "~> 1.5.0", gemver.CompareText},
		{"~> 1", "3.1", "~> 3", gemver.CompareText},
		{"~> 1.0", "2.0.0.rc1", "~> 2.0.0.rc1", gemver.CompareText},
		{"~> 2.3", "2.3.4", "~> 2.3", gemver.CompareText},
		{"~> 2.3", "2.1", "~> 2.3", gemver.CompareText},
		{">= 1.2", "3.4.5", ">= 3.4", gemver.CompareText},
		{">= 0", "3.4.5", ">= 0", gemver.CompareText},
		{"= 1.2", "3.4.5", "= 3.4.5", gemver.CompareText},
		{"1.2.0", "3.4.5", "3.4.5", gemver.CompareText},
		{"!= 1.2", "3.4.5", "!= 1.2", gemver.CompareText},
		{"> 1.2", "3.4.5", "> 1.2", gemver.CompareText},
		{"<= 1.2", "3.4.5", "<= 3.4.5", gemver.CompareText},
		{"< 2", "3.1", "< 4", gemver.CompareText},
		{"< 2.0", "2.0", "< 3.0", gemver.CompareText},
		{"< 1.5.0", "2.7.2", "< 2.8.0", gemver.CompareText},
		{"< 9", "3.1", "< 9", gemver.CompareText},
		{"1.05", "2.001003", "2.001003", decimal},
		{"== v1.2.3", "v1.4.0", "== v1.4.0", decimal},
		{"< 1.05", "1.08", "< 1.09", decimal},
		{"< 1.50", "1.99", "< 2.0", decimal},
	} {
		if got := raiseClause(c.clause, c.version, c.compare); got != c.want {
			t.Errorf("%s to %s: got %q, want %q", c.clause, c.version, got, c.want)
		}
	}
}

func TestARaiseChangesOnlyItsNumbers(t *testing.T) {
	for _, c := range []struct{ name, from, to, text, want string }{
		{"a", "~> 1.0", "~> 2.3", "gem 'b', '1.0'\ngem 'a', '~>1.0' # 1.0 was good\n", "gem 'b', '1.0'\ngem 'a', '~>2.3' # 1.0 was good\n"},
		{"h2", ">= 2,< 3", ">= 3,< 4", "\ngem \"h2\", \">= 2\",\n  \"< 3\"\n", "\ngem \"h2\", \">= 3\",\n  \"< 4\"\n"},
		{"A", "1", "2.0", "\nrequires 'A' => 1.0;", "\nrequires 'A' => 2.0;"},
		{"A", "0.5", "2.10", "\nrequires 'A', 0.50;", "\nrequires 'A', 2.10;"},
		{"a", "~> 1.0", "~> 2.0", "\n  a:\n    # not 1.0\n    git: x/1.0\n    version: ~> 1.0\n", "\n  a:\n    # not 1.0\n    git: x/1.0\n    version: ~> 2.0\n"},
	} {
		raise := Raise{Name: c.name, Line: 2, from: strings.Split(c.from, ","), to: strings.Split(c.to, ",")}
		if got := string(raise.rewrite([]byte(c.text))); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

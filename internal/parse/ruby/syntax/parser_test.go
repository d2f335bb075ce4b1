package syntax

import (
	"errors"
	"strings"
	"testing"
)

func TestErrorsHaveTheirLine(t *testing.T) {
	for _, c := range []struct {
		text, want string
		line       int
	}{
		{"gem 'a'\ngroup :x do\n  gem 'b'\n", "closing `end`", 2},
		{"gem 'a'\ngem 'b\n", "closing '", 2},
		{"gem 'a'\nend\n", "unexpected `end`", 2},
		{"gem 'a' require: false", "unexpected `require`", 1},
		{"\ngem \u201ca\u201d", "curly quote", 2},
		{"gem\u00a0'a'", "non-breaking space", 1},
		{"gem 'a', 1.2.3", "needs quotes", 1},
		{"x = <<~A\n  text\n", "closing A", 1},
		{"a\n<<<<<<< HEAD\nb\n", "conflict markers", 2},
		{strings.Repeat("[", 5000), "nested deeper", 1},
		{strings.Repeat(`"#{`, 5000), "nested deeper", 1},
		{strings.Repeat("!", 5000), "nested deeper", 1},
		{strings.Repeat(" ", MaxSize+1), "larger than", 1},
	} {
		_, err := Parse(c.text)
		var e *Error
		if !errors.As(err, &e) || e.Line != c.line || !strings.Contains(e.Message, c.want) {
			t.Errorf("%.40q: got %v, want %q on line %d", c.text, err, c.want, c.line)
		}
	}
}

func TestSpansCoverWholeCalls(t *testing.T) {
	const call = "gem 'a',\n  require: false"
	text := "x = <<A\nbody\nA\n" + call + " # note\n"
	program, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	if s := program.Stmts[1].Pos(); text[s.Start:s.End] != call || s.Line != 4 {
		t.Errorf("got %q on line %d", text[s.Start:s.End], s.Line)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("gem 'a', \"~> #{v}\", platforms: %i[mri] if x =~ /a(?<b>.)/i\n")
	f.Add("module A\n class << self\n def b(c, *d, e: 1, &f) = yield(<<~X, ?a)\n  x\n X\n end\nend\n")
	f.Add("a, (b, *c) = ->(x) { case x when 1..2 then :a else {b: 1} end }.(1) rescue nil")
	f.Fuzz(func(t *testing.T, text string) {
		var e *Error
		if _, err := Parse(text); err != nil && (!errors.As(err, &e) || e.Line < 1) {
			t.Fatalf("an error with no line: %v", err)
		}
	})
}

func TestRareFormsParse(t *testing.T) {
	for _, text := range []string{
		"def f(*, **, &) = g(*, **, &)", "def f(**)\n  g 1, **\nend", "class A <\n  B\nend", "END { a }",
		"def ~@\nend", "Contract ::A, B => C", `"\M-a"`,
	} {
		if _, err := Parse(text); err != nil {
			t.Errorf("%q: %v", text, err)
		}
	}
}

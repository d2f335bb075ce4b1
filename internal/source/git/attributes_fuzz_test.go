package git

import (
	"bytes"
	"testing"
)

func FuzzAttributes(f *testing.F) {
	f.Add("[attr]dos text eol=crlf\n\"a b\".txt dos\n/src/**/{x}.c ident -text\n", "a b.txt", []byte("$Id$\none\n"))
	f.Add("* text=auto eol=crlf\n", "src/x.c", []byte("one\r\ntwo\n"))
	f.Fuzz(func(t *testing.T, rules, file string, content []byte) {
		var a attributes
		a.read("", []byte(rules))
		c := a.of(file)
		c.ident = ""
		bare := func(data []byte) []byte { return bytes.ReplaceAll(data, []byte("\r"), nil) }
		if got := c.apply(content, "id"); !bytes.Equal(bare(got), bare(content)) {
			t.Errorf("more than line ends changed: %q", got)
		}
	})
}

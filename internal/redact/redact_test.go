package redact

import (
	"strings"
	"testing"
	"unicode/utf8"
)

var cases = map[string]string{
	"https://user:secret@host/a":                           "https://host/a",
	"https://secret@host":                                  "https://host",
	"fatal: 'https://u:se@cret@host:8/x.git/' not found":   "fatal: 'https://host:8/x.git/' not found",
	"https://u:sec/ret@host/x":                             "https://host/x",
	"http://a:secret@one/,http://b:secret@two/ and more":   "http://one/,http://two/ and more",
	"ssh://git:secret@host/x":                              "ssh://git@host/x",
	`Get "https://h/x?a=1&X-Amz-Signature=secret": failed`: `Get "https://h/x?a=1&X-Amz-Signature=REDACTED": failed`,
	"https://u:\x1b[0msecret@host/":                        "https://host/",
	"a\x1b[31mred\x1b[0m\x1b]0;title\ab\r\u009bc\u202Ed":   "aredbcd",
	"\x1b]8;;x\x1b\\link\x1b(B\n\tnext":                    "link\n\tnext",
	"bad \xff byte":                                        "bad \uFFFD byte",
}

func TestText(t *testing.T) {
	for text, want := range cases {
		if got := Text(text); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestHarmlessTextStays(t *testing.T) {
	for _, text := range []string{
		"git@github.com:a/b.git", "ssh://git@host/x", "https://host:8080/@scope/x", "https://host/a@b?page=2",
		"file:///home/a@b/c", "http://[::1]:80/a@b", "see https://host or mail a@b.c", "://", "café",
	} {
		if got := Text(text); got != text {
			t.Errorf("%q became %q", text, got)
		}
	}
}

func FuzzText(f *testing.F) {
	for text := range cases {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got := Text(text); !utf8.ValidString(got) || strings.ContainsFunc(got, isControl) {
			t.Errorf("%q became %q", text, got)
		}
		if got := Text(text + "\n https://user:hunter2@host/"); !strings.HasSuffix(got, " https://host/") {
			t.Errorf("%q let credentials through: %q", text, got)
		}
	})
}

package perlver

import (
	"os"
	"strconv"
	"strings"
	"testing"

	"depsolve/internal/testenv"
)

func vectors(t *testing.T, name string, answer func(a, b string) string) {
	t.Helper()
	data, err := os.ReadFile(testenv.Shared(t, "perl", name))
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSuffix(string(data), "\n"), "\n")[1:] {
		f := strings.Split(line, "\t")
		if got := answer(f[0], f[1]); got != f[2] {
			t.Errorf("%q, %q: got %s, want %s", f[0], f[1], got, f[2])
		}
	}
}

func TestVersionVectors(t *testing.T) {
	vectors(t, "versions.tsv", func(a, b string) string {
		v, errV := Parse(a)
		w, errW := Parse(b)
		if errV != nil || errW != nil {
			return "error"
		}
		return strconv.Itoa(v.Compare(w))
	})
}

func TestRangeVectors(t *testing.T) {
	vectors(t, "ranges.tsv", func(a, b string) string {
		r, errR := ParseRange(a)
		v, errV := Parse(b)
		switch {
		case errR != nil || errV != nil:
			return "error"
		case r.Accepts(v):
			return "1"
		}
		return "0"
	})
}

func TestForms(t *testing.T) {
	for _, c := range []struct{ text, normal, numified string }{
		{"1.2", "v1.200.0", "1.200"},
		{"v1.2", "v1.2.0", "1.002000"},
		{"1.02_01", "v1.20.100", "1.020100"},
		{"5.36.0", "v5.36.0", "5.036000"},
		{"1.2.3_4", "v1.2.34", "1.002034"},
		{"2.1-TRIAL", "v2.100.0", "2.100"},
		{"1.0.3b", "v1.0.3", "1.000003"},
		{"junk", "v0.0.0", "0.000"},
	} {
		if v := Lenient(c.text); v.Normal() != c.normal || v.Numify() != c.numified {
			t.Errorf("%s: got %s and %s, want %s and %s", c.text, v.Normal(), v.Numify(), c.normal, c.numified)
		}
	}
}

func TestRangePrinting(t *testing.T) {
	for text, want := range map[string]string{
		"":                      "0",
		"0.00":                  "0.00",
		">= 1.2.3":              "v1.2.3",
		".5":                    "0.5",
		">1,<2":                 "> 1, < 2",
		">= 1.2, <= 1.20":       "== 1.2",
		"1.0, 1.00":             "1.00",
		"!= 0.5, >= 1, != 1.5":  ">= 1, != 1.5",
		"0, != 2":               ">= 0, != 2",
		"!= 2, 0":               "!= 2",
		"< 3, == 2.0, != 1":     "== 2.0",
		"!= 1.5, != 1.50, <= 2": "<= 2, != 1.5",
	} {
		if r, err := ParseRange(text); err != nil || r.String() != want {
			t.Errorf("%q: got %q, %v; want %q", text, r, err, want)
		}
	}
}

func FuzzRange(f *testing.F) {
	for _, seed := range []string{"1.2", ">= v1.2.3, != 1.5_01, < 2", "== undef", "1.2,", "99999999999"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		probe := Lenient(text)
		r, err := ParseRange(text)
		if err != nil || len(text) > MaxLength/2 {
			return
		}
		again, err := ParseRange(r.String())
		if err != nil || again.String() != r.String() || again.Accepts(probe) != r.Accepts(probe) {
			t.Fatalf("%q prints as %q, which reads as %q, %v", text, r, again, err)
		}
	})
}

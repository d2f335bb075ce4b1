package gemver

import (
	"strings"
	"testing"
)

func TestVersionOrder(t *testing.T) {
	// Oldest first; the versions in one row are equal.
	rows := []string{
		"0.a 0.0.a", "0 0.0", "0.9", "1.A", "1.a 1.0.a 1.0.0.a.0", "1.a.1 1.0a1", "1.0.b", "1-rc 1.0.pre.rc", "1 1.0 1.00.0.0.0",
		"1.0.0.0.1", "1.9", "1.10", "1.65535", "1.65536", "1.99999999999999999999", "1.100000000000000000000", "2",
	}
	for i, row := range rows {
		for j, other := range rows {
			for a := range strings.FieldsSeq(row) {
				for b := range strings.FieldsSeq(other) {
					if got, want := CompareText(a, b), min(1, max(-1, i-j)); got != want {
						t.Errorf("%s <=> %s = %d, want %d", a, b, got, want)
					}
				}
			}
		}
	}
}

func TestMalformed(t *testing.T) {
	for _, text := range []string{"a", "1.", "1..2", "1a", "1 2", "v1", "1-", "1_0", "1.0\n2", strings.Repeat("1", MaxLength+1)} {
		if _, err := Parse(text); err == nil {
			t.Errorf("version %q was accepted", text)
		}
	}
	for _, text := range []string{">=", "=> 1", "~ 1", "1,", "== 1"} {
		if _, err := ParseRequirement(text); err == nil {
			t.Errorf("requirement %q was accepted", text)
		}
	}
}

func TestRequirement(t *testing.T) {
	for _, c := range []struct{ text, lock, allowed, refused string }{
		{"", "", "0 1.a 9", "0.a"},
		{"~> 1", "~> 1", "1 1.9", "0.9 2.a 2"},
		{"~>1.2.3", "~> 1.2.3", "1.2.3 1.2.70000 1.2.4.a", "1.2.3.a 1.3.a 1.3"},
		{"~> 1.0.rc1", "~> 1.0.rc1", "1.0.rc2 1.9", "1.0.beta 2"},
		{"< 3&>=1.1&!= 2", ">= 1.1, < 3, != 2", "1.1 3.a", "2.0 3"},
		{"1.0, 1.0", "= 1.0", "1.0.0", "1.0.1"},
	} {
		r := MustParseRequirement(c.text)
		if got := r.LockString(); got != c.lock {
			t.Errorf("%q is locked as %q, want %q", c.text, got, c.lock)
		}
		for want, versions := range map[bool]string{true: c.allowed, false: c.refused} {
			for v := range strings.FieldsSeq(versions) {
				if r.Allows(MustParse(v)) != want {
					t.Errorf("%q allows %s: want %v", c.text, v, want)
				}
			}
		}
	}
}

func TestBoundsAgreeWithAllows(t *testing.T) {
	texts := strings.Fields("0.a 0 1.a 1 1.0.0 1.0.1.a 1.0.1 1.1.a 1.1 1.70000 2.a 2 2.1")
	at := func(i int) Version { return MustParse(texts[i]) }
	for op := range strings.FieldsSeq("= > < >= <= ~>") {
		for _, text := range append(texts, "1.0.5", "9") {
			r := MustParseRequirement(op+text, "< 2.1")
			from, to := r.Bounds(len(texts), at)
			for i := range texts {
				if inside := from <= i && i < to; inside != r.Allows(at(i)) {
					t.Errorf("%s: %s is inside the bounds: %v", r, texts[i], inside)
				}
			}
		}
	}
}

func TestBestVariant(t *testing.T) {
	for _, c := range []struct{ host, variants, want string }{
		{"x86_64-linux", "ruby x86_64-linux-musl x86_64-linux-gnu", "x86_64-linux-gnu"},
		{"x86_64-linux-gnu", "x86_64-linux-musl ruby", "ruby"},
		{"x86_64-linux-musl", "ruby x86_64-linux-gnu x86_64-linux", "x86_64-linux"},
		{"x86_64-linux-musl", "x86_64-linux x86_64-linux-musl", "x86_64-linux-musl"},
		{"arm64-darwin23", "arm64-darwin-22 universal-darwin arm64-darwin", "arm64-darwin"},
		{"universal-java-17", "ruby java", "java"},
		{"x64-mingw-ucrt", "x64-mingw32 universal-mingw32 ruby", "universal-mingw32"},
		{"ruby", "java x86_64-linux", ""},
	} {
		if got, _ := Best(strings.Fields(c.variants), ParsePlatform, ParsePlatform(c.host)); got != c.want {
			t.Errorf("%s takes %q of %s, want %q", c.host, got, c.variants, c.want)
		}
	}
}

func FuzzRequirement(f *testing.F) {
	f.Add("~> 1.2.a, != 1.3", "1.2-x.0")
	f.Add(">= 0.0", "1")
	f.Add(" ", "1")
	f.Add("= 1-a", "1")
	f.Add("<2&>=0", "00.99999999999999999999")
	f.Fuzz(func(t *testing.T, requirement, version string) {
		r, errR := ParseRequirement(requirement)
		v, errV := Parse(version)
		if errR != nil || errV != nil {
			return
		}
		if v.Compare(v.Bump()) >= 0 || v.Compare(v.Release()) > 0 {
			t.Errorf("%s is not below its bump %s and release %s", v, v.Bump(), v.Release())
		}
		if spelled, err := Respell(requirement); err != nil || spelled != r.LockString() {
			t.Errorf("%q is respelled as %q, but locked as %q", requirement, spelled, r.LockString())
		}
		if again, err := ParseRequirement(r.LockString()); err == nil && again.Allows(v) != r.Allows(v) {
			t.Errorf("%q changed its meaning in a lock", requirement)
		}
	})
}

func FuzzPlatform(f *testing.F) {
	f.Add("x86_64-linux-musl", "i386-mswin32_60")
	f.Fuzz(func(t *testing.T, a, b string) {
		p, host := ParsePlatform(a), ParsePlatform(b)
		if !p.RunsOn(p) || p.Distance(host) < p.Distance(p) {
			t.Errorf("%q does not fit itself best", a)
		}
	})
}

package lockfile

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

// fill sets every field below v, so that a field added to the model but not to the format fails the round trip.
func fill(v reflect.Value, text func() string) {
	switch v.Kind() {
	case reflect.String:
		v.SetString(text())
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fill(v.Index(0), text)
		fill(v.Index(1), text)
	case reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i), text)
		}
	default:
		panic("the format has no place for a " + v.Type().String())
	}
}

func TestEveryFieldRoundTripsWhateverItsText(t *testing.T) {
	texts := rapid.OneOf(
		rapid.StringN(1, 12, -1),
		rapid.SampledFrom([]string{"1.10", "no", "null", "~", "a: b", "- x", "#x", "*a", "&a", "!x", "x\ny: z", `"`, `\`, "{a}", "a, b", "rack"}),
	)
	for seed := range 40 {
		g := &model.Graph{}
		n := 0
		fill(reflect.ValueOf(g).Elem(), func() string { n++; return texts.Example(seed*1000 + n) })
		// A checksum is known, unknown or lost, and never two of those.
		g.Packages[0].ChecksumLost = false
		g.Packages[1].Checksum, g.Packages[1].ChecksumLost = "", seed%2 == 0
		g.Flaws = nil // They describe the text of a native lock, and are not recorded.
		want := &File{Graphs: []*model.Graph{g}}
		got, err := Parse(Name, want.Bytes())
		if err != nil {
			t.Fatalf("seed %d: %v\n%s", seed, err, want.Bytes())
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Fatalf("seed %d:\n%s", seed, diff)
		}
	}
}

func formatOne(t testing.TB) []byte {
	text, err := os.ReadFile("testdata/format1.lock")
	if err != nil {
		t.Fatal(err)
	}
	return text
}

// Every release must open this file whole.
func TestFormatOne(t *testing.T) {
	text := formatOne(t)
	f, err := Parse(Name, text)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(string(text), string(f.Bytes())); diff != "" {
		t.Error(diff)
	}
	if got := f.Graph("ruby").Packages[0].Version; got != "1.10" {
		t.Errorf("version = %q, want 1.10", got)
	}
	if _, ok := scan(string(text)); !ok {
		t.Error("the scanner gave up on what the writer wrote")
	}
}

func TestReformattedLockReadsTheSame(t *testing.T) {
	text := string(formatOne(t))
	reformatted := strings.NewReplacer("{", "{ ", "}", " }", `"`, "'", "\n", "  \n").Replace(text)
	f, err := Parse(Name, []byte(reformatted))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(text, string(f.Bytes())); diff != "" {
		t.Error(diff)
	}
}

func TestUnreadable(t *testing.T) {
	for text, want := range map[string]string{
		"":                                    "depsolve.lock:1: the file is empty",
		"ruby: {}\n":                          "depsolve.lock:1: there is no format number",
		"format: 2\nruby: 3\n":                "depsolve.lock:1: format 2 is newer than this depsolve, which reads up to 1",
		"format: 1\nruby:\n  tool: x\n":       `depsolve.lock:2: "ruby" has no packages list`,
		"format: 1\nruby:\n  pakages: []\n":   `depsolve.lock:3: unknown key "pakages"`,
		"format: 1\nformat: 1\n":              `depsolve.lock:2: the key "format" is repeated`,
		"format: 1\na: &a [x]\nb: [*a, *a]\n": "depsolve.lock:3: YAML aliases are not allowed here",
		"format: 1\nruby:\n  packages:\n    - name: a\n": "depsolve.lock:4: a package needs a name and a source",
		"format: 1\nruby:\n\tpackages: []\n":             "depsolve.lock:3: this line is indented with a tab, where YAML needs spaces",
	} {
		_, err := Parse(Name, []byte(text))
		if err == nil || err.Error() != want || fault.KindOf(err) != fault.KindInput {
			t.Errorf("Parse(%q) = %v, want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(formatOne(f))
	f.Add([]byte("a:\n  - b: [c, {d: \"e\"}]\n    f: g\n  - h\n# i\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		if scanned, ok := scan(string(text)); ok {
			parsed, err := parseYAML(text)
			if err != nil {
				t.Fatalf("only the scanner accepts %q: %v", text, err)
			}
			if !reflect.DeepEqual(parsed, scanned) {
				t.Fatalf("the scanner misreads %q", text)
			}
		}
		first, err := Parse(Name, text)
		if err != nil {
			return
		}
		second, err := Parse(Name, first.Bytes())
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(first, second, cmpopts.EquateEmpty()); diff != "" {
			t.Fatal(diff)
		}
	})
}

func TestSplitConflict(t *testing.T) {
	text := "a\n<<<<<<< HEAD\nb\n||||||| base\nx\n=======\nc\n>>>>>>> topic\nd\n<<<<<<< HEAD\n=======\ne\n>>>>>>> topic\n"
	got, err := SplitConflict("f", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(&Sides{Ours: []byte("a\nb\nd\n"), Theirs: []byte("a\nc\nd\ne\n"), Line: 2}, got); diff != "" {
		t.Error(diff)
	}
	if got, err := SplitConflict("f", []byte("a\n=======\n")); got != nil || err != nil {
		t.Errorf("a text with no conflict gave %v, %v", got, err)
	}
	if _, err := SplitConflict("f", []byte("a\n<<<<<<< HEAD\nb\n")); err == nil || !strings.HasPrefix(err.Error(), "f:2:") {
		t.Errorf("an open conflict gave %v", err)
	}
}

package snapshot

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/testenv"
)

const sample = `# carton snapshot format: version 1.0
DISTRIBUTIONS
  Kettle-1.10
    pathname: A/AN/ANN/Kettle-1.10.tar.gz
    provides:
      Kettle 1.10
      Kettle::Lid undef
    requirements:
      Water >= 0, != 1.5
      perl 5.008001
  Water-2
    pathname: B/BO/BOB/Water-2.zip
    provides:
    requirements:
`

func TestRealSnapshotsWriteBack(t *testing.T) {
	files, _ := filepath.Glob(testenv.Shared(t, "perl", "apps", "*", "*.snapshot"))
	if len(files) < 25 {
		t.Fatalf("found only %d snapshots", len(files))
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		if dists, err := Parse(file, text); err != nil || !bytes.Equal(Format(dists), text) {
			t.Errorf("%s is not written back as it was: %v", file, err)
		}
	}
}

func TestUntidyFilesGiveTheCleanResult(t *testing.T) {
	for name, text := range map[string]string{
		"clean":            sample,
		"trailing spaces":  strings.ReplaceAll(sample, "\n", " \t\n"),
		"tabs":             strings.ReplaceAll(sample, "    ", "\t"),
		"no final newline": strings.TrimSuffix(sample, "\n"),
		"blank lines":      sample + "\n\n",
	} {
		if dists, err := Parse("s", []byte(text)); err != nil || string(Format(dists)) != sample {
			t.Errorf("%s: got %v\n%s", name, err, Format(dists))
		}
	}
}

func TestErrors(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"version 1.0", "version 2.0", `s:1: snapshot format "2.0" is not supported`},
		{"# carton", "{", "s:1: it does not start"},
		{"  Water-2\n", "# a comment\n", "s:11: unexpected line"},
		{">= 0, != 1.5", "~> 1", "s:9: Kettle-1.10 requires Water"},
		{"    pathname: B/BO/BOB/Water-2.zip\n", "", "s:11: Water-2 has no pathname"},
		{"Kettle 1.10", "Kettle\u00a01.10", "s:6: found a non-breaking space"},
	} {
		_, err := Parse("s", []byte(strings.Replace(sample, c.old, c.new, 1)))
		if err == nil || !strings.HasPrefix(err.Error(), c.want) || fault.KindOf(err) != fault.KindInput {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Fuzz(func(t *testing.T, text []byte) {
		dists, err := Parse("s", text)
		if err != nil {
			return
		}
		if again, err := Parse("s", Format(dists)); err != nil || len(again) != len(dists) {
			t.Fatalf("what was written reads as %d of %d distributions: %v", len(again), len(dists), err)
		}
	})
}

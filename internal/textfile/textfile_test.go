package textfile

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"depsolve/internal/fault"
)

var savedForms = []struct{ name, raw, text, added string }{
	{"plain", "a\né\n", "a\né\n", "ü\n"},
	{"empty", "", "", "ü\n"},
	{"mark", "\xEF\xBB\xBFa\n", "a\n", "ü\n"},
	{"crlf", "a\r\nb\r\n", "a\nb\n", "ü\r\n"},
	{"mixed ends", "end\r\nend\nend\r\n", "end\nend\nend\n", "ü\r\n"},
	{"latin-1", "# caf\xE9\n", "# café\n", "\xFC\n"},
	{"windows-1252", "# \x93x\x94\r\n", "# “x”\n", "\xFC\r\n"},
	{"latin-1 among UTF-8", "# caf\xE9\n'é'\n", "# café\n'é'\n", "\xFC\n"},
	{"utf-16le", "\xFF\xFEa\x00\r\x00\n\x00", "a\n", "\xFC\x00\r\x00\n\x00"},
	{"utf-16be", "\xFE\xFF\xD8\x3D\xDE\x00\x00\n", "😀\n", "\x00\xFC\x00\n"},
	{"utf-16le, no mark", "a\x00b\x00\n\x00", "ab\n", "\xFC\x00\n\x00"},
	{"utf-16be, no mark", "\x00a\x00b\x00\n", "ab\n", "\x00\xFC\x00\n"},
}

func TestEditsKeepTheSavedForm(t *testing.T) {
	for _, form := range savedForms {
		text, style, err := Decode([]byte(form.raw))
		if err != nil || string(text) != form.text {
			t.Errorf("%s: decoded to %q, %v", form.name, text, err)
		}
		if got := style.Encode([]byte(form.text + "ü\n")); string(got) != form.raw+form.added {
			t.Errorf("%s: the edit gave %q", form.name, got)
		}
	}
}

func TestCharacterOutsideTheEncodingSurvives(t *testing.T) {
	const want = "# café\n'日本é'\n"
	if got, _, _ := Decode(Style{Encoding: Windows1252}.Encode([]byte(want))); string(got) != want {
		t.Errorf("got %q", got)
	}
}

func FuzzDecode(f *testing.F) {
	for _, form := range savedForms {
		f.Add([]byte(form.raw))
	}
	f.Add([]byte("a\r\r\n\x81\rno final newline"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		text, style, err := Decode(raw)
		if err == nil && (!utf8.Valid(text) || !bytes.Equal(style.Encode(text), raw)) {
			t.Errorf("%q became %q and then %q", raw, text, style.Encode(text))
		}
	})
}

func TestReadRefusals(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "cut"), []byte("\xFF\xFEa\x00b"), 0o600))
	must(t, os.WriteFile(filepath.Join(dir, "mac"), []byte("# gems\rgem 'rake'\r"), 0o600))
	must(t, os.WriteFile(filepath.Join(dir, "huge"), nil, 0o600))
	must(t, os.Truncate(filepath.Join(dir, "huge"), MaxSize+1))
	for name, want := range map[string]string{"cut": "UTF-16", "mac": "carriage return", "huge": "limit of 32 MiB", ".": "folder", "absent": "cannot be read"} {
		path := filepath.Join(dir, name)
		_, _, err := Read(path)
		if file, _, _ := fault.Details(err); file != path || fault.KindOf(err) != fault.KindInput || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", name, err)
		}
		if errors.Is(err, fs.ErrNotExist) != (name == "absent") {
			t.Errorf("%s: %v is wrong about existence", name, err)
		}
	}
}

func TestWriteFileKeepsModeAndSymlink(t *testing.T) {
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	must(t, os.Symlink("target", link))
	must(t, WriteFile(link, []byte("old")))
	must(t, os.Chmod(target, 0o662))
	must(t, WriteFile(link, []byte("new")))
	info, err := os.Stat(target)
	must(t, err)
	if data, _ := os.ReadFile(target); string(data) != "new" || info.Mode() != 0o662 || names(dir) != "link target" {
		t.Errorf("%q with mode %v among %s", data, info.Mode(), names(dir))
	}
}

func TestFailedBatchChangesNothing(t *testing.T) {
	dir := t.TempDir()
	first := filepath.Join(dir, "first")
	must(t, WriteFile(first, []byte("old")))
	var batch Batch
	must(t, batch.Stage(first, []byte("new")))
	if err := batch.Stage(filepath.Join(dir, "absent", "second"), nil); err == nil || strings.Contains(err.Error(), tempPrefix) {
		t.Fatalf("got %v", err)
	}
	must(t, batch.Commit())
	if data, _ := os.ReadFile(first); string(data) != "old" || names(dir) != "first" {
		t.Errorf("%q among %s", data, names(dir))
	}
}

func TestOnlyTempsOfEndedRunsAreSwept(t *testing.T) {
	dir := t.TempDir()
	live := TempName(dir)
	must(t, os.WriteFile(live, nil, 0o600))
	must(t, os.WriteFile(filepath.Join(dir, tempPrefix+"2000000000-1"), nil, 0o600))
	// In a container, the killed run had the id that this one has.
	must(t, os.WriteFile(filepath.Join(dir, ownPrefix()+"OTHER-1"), nil, 0o600))
	must(t, WriteFile(filepath.Join(dir, "lock"), nil))
	if want := filepath.Base(live) + " lock"; names(dir) != want {
		t.Errorf("got %s, want %s", names(dir), want)
	}
}

func TestLookAlikesAndWrongCase(t *testing.T) {
	for text, want := range map[string]string{"gem “x”": "curly quote", "gem\u00A0x": "non-breaking space", "a\u200Bb": "invisible", "a，b": "where , belongs"} {
		if got := FindLookAlike(text); !strings.Contains(got, want) {
			t.Errorf("%q: %q", text, got)
		}
	}
	if got := FindLookAlike("café 日本"); got != "" {
		t.Errorf("ordinary letters: %q", got)
	}
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "GemFile"), nil, 0o600))
	for name, want := range map[string]string{"Gemfile": "GemFile", "GemFile": "", "cpanfile": ""} {
		if got := WrongCase(dir, name); got != want {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func names(dir string) string {
	entries, _ := os.ReadDir(dir)
	var all []string
	for _, entry := range entries {
		all = append(all, entry.Name())
	}
	return strings.Join(all, " ")
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

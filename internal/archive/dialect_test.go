package archive

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/testenv"
)

// oldMember is a header, after change, with its content.
func oldMember(name string, kind byte, content string, change func(*header)) []byte {
	var h header
	copy(h[:], name)
	copy(h[100:], "0000755")
	copy(h.size(), fmt.Sprintf("%11o ", len(content)))
	*h.kind() = kind
	if change != nil {
		change(&h)
	}
	if h.checksum()[0] == 0 {
		sum, _ := h.sums()
		copy(h.checksum(), fmt.Sprintf("%6o", sum))
	}
	return slices.Concat(h[:], []byte(content), make([]byte, -len(content)&(blockSize-1)))
}

func setField(offset int, text string) func(*header) {
	return func(h *header) { copy(h[offset:], text) }
}

func writeOldTar(t *testing.T, members [][]byte, trailer string) string {
	var packed bytes.Buffer
	zipper := gzip.NewWriter(&packed)
	_, _ = zipper.Write(slices.Concat(members...))
	_ = zipper.Close()
	path := filepath.Join(t.TempDir(), "old.tar.gz")
	if err := os.WriteFile(path, append(packed.Bytes(), trailer...), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOldDialectsUnpackAsWithArchiveTar(t *testing.T) {
	const text = "1;\n"
	file := func(change func(*header)) []byte { return oldMember("d/f", '0', text, change) }
	zeros, junk := make([]byte, blockSize), bytes.Repeat([]byte("junk"), 200)
	long := strings.Repeat("n", 99) + "/"
	var paths []string
	for name, members := range map[string][][]byte{
		"a folder marked as a file": {oldMember("d/", '0', "", nil), file(nil)},
		"the same with a size":      {oldMember("d/", '0', "", setField(124, "00000010000")), file(nil)},
		"the same with a long name": {oldMember("././@LongLink", 'L', long+"x/\x00", nil),
			oldMember(long, '0', "", nil), file(nil)},
		"a long name cut at a slash": {oldMember("././@LongLink", 'L', "d/f\x00", nil),
			oldMember(long, '0', text, nil)},
		"a folder with no checksum":  {oldMember("d", '5', "", setField(148, "0")), file(nil)},
		"a space for the kind":       {oldMember("d/f", ' ', text, nil)},
		"an owner that is no number": {file(setField(108, "-2"))},
		"junk after a number":        {file(setField(136, "1234567\x00xyz"))},
		"a prefix with no version": {oldMember("f", '0', text,
			func(h *header) { copy(h.magic(), "ustar"); copy(h[345:], "d") })},
		"zeros between two members":   {oldMember("d", '5', "", nil), zeros, file(nil)},
		"junk after a block of zeros": {file(nil), zeros, junk},
		"junk after the gzip, no end": {file(nil)},
	} {
		path, dir := writeOldTar(t, members, "what a mailer added"), t.TempDir()
		err := ExtractFile(t.Context(), path, dir, Options{OldDialects: true})
		if got, _ := os.ReadFile(filepath.Join(dir, "d", "f")); err != nil || string(got) != text {
			t.Errorf("%s: %q, %v", name, got, err)
		}
		paths = append(paths, path)
	}
	const script = `print Archive::Tar->new($_)->get_content("d/f") for @ARGV`
	got, err := exec.Command(testenv.Tool(t, "perl"),
		append([]string{"-MArchive::Tar", "-e", script}, paths...)...).Output()
	if string(got) != strings.Repeat(text, len(paths)) {
		t.Errorf("Archive::Tar read %q, %v", got, err)
	}
}

func TestOldDialectsExcuseNoDamage(t *testing.T) {
	whole := oldMember("f", tar.TypeReg, strings.Repeat("x", 600), nil)
	for name, members := range map[string][][]byte{
		"a file's checksum":     {oldMember("f", tar.TypeReg, "", setField(148, "1"))},
		"a cut header":          {whole, whole[:100]},
		"a cut file":            {whole[:700]},
		"a name that leads out": {oldMember("../", tar.TypeReg, "", nil)},
	} {
		if ExtractFile(t.Context(), writeOldTar(t, members, ""), t.TempDir(), Options{OldDialects: true}) == nil {
			t.Errorf("%s went unnoticed", name)
		}
	}
	path := writeOldTar(t, [][]byte{whole, make([]byte, 2*blockSize)}, "")
	packed, _ := os.ReadFile(path)
	packed[len(packed)-5] ^= 1
	if os.WriteFile(path, packed, 0o600) != nil ||
		ExtractFile(t.Context(), path, t.TempDir(), Options{OldDialects: true}) == nil {
		t.Error("a wrong gzip checksum went unnoticed")
	}
}

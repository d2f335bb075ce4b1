package gems

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha512"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/textfile"
)

// tarOf packs names and contents, given in turn.
func tarOf(pairs ...string) string {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for i := 0; i < len(pairs); i += 2 {
		_ = w.WriteHeader(&tar.Header{Name: pairs[i], Mode: 0o644, Size: int64(len(pairs[i+1]))})
		_, _ = w.Write([]byte(pairs[i+1]))
	}
	_ = w.Close()
	return out.String()
}

func gzipOf(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return out.String()
}

func unpackText(t *testing.T, archive string) (*unpacked, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a-1.gem")
	if err := os.WriteFile(path, []byte(archive), 0o666); err != nil {
		t.Fatal(err)
	}
	in := &installation{Options: Options{Env: runenv.New(t, t.TempDir())}}
	g := &gem{Package: &model.Package{Name: "a", Version: "1"}}
	return in.unpack(t.Context(), cache.File{Path: path, SHA256: "digest"}, g)
}

const plainYAML = "name: a\nversion: '1'\n"

func TestUnpack(t *testing.T) {
	data := gzipOf(tarOf("bin/a", "", "lib/a.rb", ""))
	sums := gzipOf(fmt.Sprintf("SHA512:\n  data.tar.gz: %x\n", sha512.Sum512([]byte(data))))
	metadata := gzipOf(plainYAML + "executables: [a, absent, sub/b]\nfiles: [lib/a.rb]")
	u, err := unpackText(t, tarOf("data.tar.gz", data, "metadata.gz", metadata, "checksums.yaml.gz", sums))
	if err != nil {
		t.Fatal(err)
	}
	info, err := os.Stat(filepath.Join(u.tree.Dir, filesFolder, "bin", "a"))
	if err != nil || info.Mode()&0o100 == 0 {
		t.Errorf("the executable: %v, %v", info, err)
	}
	if fmt.Sprint(u.Executables) != "[a]" || strings.Contains(u.Code, "s.files") || !textfile.Exists(u.archivePath()) {
		t.Errorf("got %+v", u.contents)
	}
}

func TestUnpackRefuses(t *testing.T) {
	data := gzipOf(tarOf("lib/a.rb", ""))
	metadata, wrongSum := gzipOf(plainYAML), gzipOf("SHA256:\n  metadata.gz: '00'")
	with := func(yaml string) string { return tarOf("metadata.gz", gzipOf(yaml), "data.tar.gz", data) }
	for name, tc := range map[string]struct{ archive, want string }{
		"its own checksum": {
			tarOf("metadata.gz", metadata, "data.tar.gz", data, "checksums.yaml.gz", wrongSum),
			"checksum mismatch for its metadata.gz",
		},
		"two payloads":     {tarOf("metadata.gz", metadata, "data.tar.gz", data, "data.tar.gz", data), "twice"},
		"no payload":       {tarOf("metadata.gz", metadata), "not a gem"},
		"a file outside":   {tarOf("metadata.gz", metadata, "data.tar.gz", gzipOf(tarOf("../x", ""))), "../x"},
		"a name":           {with("name: ../a\nversion: '1'"), "../a"},
		"an executable":    {with(plainYAML + "executables: [../../x]"), "../../x"},
		"a bindir":         {with(plainYAML + "executables: [x]\nbindir: ../.."), "outside the gem"},
		"an extension":     {with(plainYAML + "extensions: [../extconf.rb]"), "outside the gem"},
		"a build's target": {with(plainYAML + "extensions: [extconf.rb]\nrequire_paths: [/lib]"), "outside the gem"},
		"a stub line":      {with(plainYAML + `require_paths: ["lib\nexit"]`), "control character"},
	} {
		_, err := unpackText(t, tc.archive)
		if err == nil || !strings.Contains(err.Error(), tc.want) || fault.KindOf(err) != fault.KindOutside {
			t.Errorf("%s: got %v, want %q", name, err, tc.want)
		}
	}
}

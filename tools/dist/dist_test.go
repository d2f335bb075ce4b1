package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// standIn writes a small program's source, binaries and extras, with the given mode and time on every file.
func standIn(t *testing.T, mode fs.FileMode, modified time.Time) release {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"source/go.mod": "module app\ngo 1.26\nrequire (\nquill v1.0.0\npane v1.0.0\n)\n" +
			"replace quill => ../quill\nreplace pane => ../pane\n",
		"source/main.go":                   "package main\nimport _ \"quill/nib\"\nfunc main() {}\n",
		"source/main_windows.go":           "package main\nimport _ \"pane\"\n",
		"quill/go.mod":                     "module quill\n",
		"quill/LICENSE":                    "terms of quill",
		"quill/NOTICE.txt":                 "notice of quill",
		"quill/nib/license.go":             "package nib\n",
		"quill/nib/COPYING":                "terms of nib",
		"quill/unused/LICENSE":             "terms of unused",
		"pane/go.mod":                      "module pane\n",
		"pane/pane.go":                     "package pane\n",
		"pane/UNLICENSE":                   "terms of pane",
		"bin/linux/amd64/depsolve":         "the program",
		"bin/windows/amd64/depsolve.exe":   "the program",
		"extras/docs/guides/ci.md":         "a page",
		"extras/man/depsolve.1":            "a man page",
		"extras/completions/depsolve.zsh":  "for zsh",
		"extras/completions/depsolve.bash": "for bash",
	} {
		path := filepath.Join(dir, name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o755))
		check(t, os.WriteFile(path, []byte(text), mode))
		check(t, os.Chtimes(path, modified, modified))
	}
	return release{
		version: "v1.2.0", maintainer: "Ann <ann@example.org>", date: time.Unix(1_700_000_000, 0).UTC(),
		source: filepath.Join(dir, "source"), binaries: filepath.Join(dir, "bin"), extras: filepath.Join(dir, "extras"),
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var bothSystems = []string{"linux/amd64", "windows/amd64"}

func TestEveryRunGivesTheSameBytes(t *testing.T) {
	first, err := standIn(t, 0o644, time.Now()).write(t.TempDir(), bothSystems)
	check(t, err)
	// The formats keep whole seconds, so a use of the clock shows only once the second has changed.
	time.Sleep(time.Second)
	second, err := standIn(t, 0o700, time.Now().Add(-time.Hour)).write(t.TempDir(), bothSystems)
	check(t, err)
	if first != second || strings.Count(first, "\n") != 5 {
		t.Errorf("want the same five sums, got\n%s\n%s", first, second)
	}
}

// unpacked returns the content and mode of each file of a gzipped tar stream.
func unpacked(t *testing.T, data []byte) (map[string]string, map[string]int64) {
	t.Helper()
	stream, err := gzip.NewReader(bytes.NewReader(data))
	check(t, err)
	texts, modes := map[string]string{}, map[string]int64{}
	for archive := tar.NewReader(stream); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return texts, modes
		}
		check(t, err)
		text, err := io.ReadAll(archive)
		check(t, err)
		name := strings.TrimPrefix(header.Name, "./")
		texts[name], modes[name] = string(text), header.Mode&0o7777
	}
}

func TestContents(t *testing.T) {
	out := t.TempDir()
	_, err := standIn(t, 0o600, time.Now()).write(out, bothSystems)
	check(t, err)
	read := func(name string) []byte {
		data, err := os.ReadFile(filepath.Join(out, name))
		check(t, err)
		return data
	}
	// The files of a .deb are its last member. That follows a header of 60 bytes, and a newline may pad it.
	debFile := read("depsolve_1.2.0-1_amd64.deb")
	debData := debFile[bytes.Index(debFile, []byte("data.tar.gz"))+60:]
	debData = bytes.TrimSuffix(debData, []byte("\n"))

	const top = "depsolve_v1.2.0_linux_amd64"
	for _, c := range []struct {
		data                  []byte
		program, notices, zsh string
	}{
		{read(top + ".tar.gz"), top + "/depsolve", top + "/" + noticesName, top + "/completions/depsolve.zsh"},
		{debData, "usr/bin/depsolve", "usr/share/doc/depsolve/copyright", "usr/share/zsh/vendor-completions/_depsolve"},
		{
			read("depsolve_1.2.0-r1_x86_64.apk"), "usr/bin/depsolve",
			"usr/share/licenses/depsolve/" + noticesName, "usr/share/zsh/site-functions/_depsolve",
		},
	} {
		texts, modes := unpacked(t, c.data)
		if texts[c.program] != "the program" || modes[c.program] != 0o755 {
			t.Errorf("%s is %q with mode %o", c.program, texts[c.program], modes[c.program])
		}
		if !strings.Contains(texts[c.notices], "terms of quill") || modes[c.notices] != 0o644 {
			t.Errorf("%s lacks a licence, or has mode %o", c.notices, modes[c.notices])
		}
		if texts[c.zsh] != "for zsh" {
			t.Errorf("%s is %q", c.zsh, texts[c.zsh])
		}
	}

	// An RPM's header lists its files' names in plain text.
	rpmFile := read("depsolve-1.2.0-1.x86_64.rpm")
	for _, want := range []string{"/usr/bin/", noticesName, "depsolve.1.gz", "localhost", "guides"} {
		if !bytes.Contains(rpmFile, []byte(want+"\x00")) {
			t.Errorf("the RPM lacks %s", want)
		}
	}

	zipFile := read("depsolve_v1.2.0_windows_amd64.zip")
	archive, err := zip.NewReader(bytes.NewReader(zipFile), int64(len(zipFile)))
	check(t, err)
	for name, want := range map[string]string{"depsolve.exe": "the program", noticesName: "terms of pane"} {
		text, err := fs.ReadFile(archive, "depsolve_v1.2.0_windows_amd64/"+name)
		if err != nil || !strings.Contains(string(text), want) {
			t.Errorf("the zip file's %s lacks %q: %v", name, want, err)
		}
	}
}

func TestNoticesAreThoseOfLinkedCode(t *testing.T) {
	text, err := gatherNotices(standIn(t, 0o644, time.Now()).source, "linux", "amd64")
	check(t, err)
	for phrase, want := range map[string]bool{
		"quill@v1.0.0: LICENSE": true, "notice of quill": true, "terms of nib": true, "The Go Authors": true,
		"terms of unused": false, "terms of pane": false, "package nib": false,
	} {
		if got := strings.Contains(string(text), phrase); got != want {
			t.Errorf("the notices have %q: %t, want %t", phrase, got, want)
		}
	}
}

// This fails as soon as depsolve links a module without a licence, and not only when a release is made.
func TestNoticesOfDepsolve(t *testing.T) {
	text, err := gatherNotices("../../cmd/depsolve", "linux", "amd64")
	check(t, err)
	if !bytes.Contains(text, []byte("\ngithub.com/spf13/cobra@")) || bytes.Contains(text, []byte("/nfpm/")) {
		t.Error("want the notices of what depsolve links, and not those of the packager")
	}
	if bytes.Contains(text, []byte("\nGo: ..")) {
		t.Error("a heading has a path that depends on where Go is installed")
	}
}

func TestModuleWithoutALicenceIsRefused(t *testing.T) {
	r := standIn(t, 0o644, time.Now())
	check(t, os.Remove(filepath.Join(r.source, "../pane/UNLICENSE")))
	_, err := r.pack("windows/amd64")
	if err == nil || !strings.Contains(err.Error(), "pane@v1.0.0: no licence file") {
		t.Errorf("got %v", err)
	}
}

func TestPackageVersion(t *testing.T) {
	for version, want := range map[string][3]string{
		"1.2.0":                   {"1.2.0", "", "1"},
		"v1.2.0-5-gabc1234-dirty": {"1.2.0", "", "6"},
		"v2.0.0-rc.1":             {"2.0.0", "rc1", "1"},
		"1234567":                 {"0.0.0.20231114221320", "", "1"},
		"dev":                     {"0.0.0.20231114221320", "", "1"},
	} {
		var got [3]string
		got[0], got[1], got[2] = release{version: version, date: time.Unix(1_700_000_000, 0).UTC()}.packageVersion()
		if got != want {
			t.Errorf("%s gives %q, want %q", version, got, want)
		}
	}
}

package archive

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"depsolve/internal/testenv"
)

// tarOf builds an archive from "file=content", "exe*=content", "dir/", "symlink->target", "hardlink=>target" and "pipe|".
func tarOf(entries string) []byte {
	var buf bytes.Buffer
	w := tar.NewWriter(&buf)
	for entry := range strings.FieldsSeq(entries) {
		header, content := &tar.Header{Mode: 0o400, ModTime: time.Unix(1e9, 0)}, ""
		var ok bool
		if header.Name, header.Linkname, ok = strings.Cut(entry, "->"); ok {
			header.Typeflag = tar.TypeSymlink
		} else if header.Name, header.Linkname, ok = strings.Cut(entry, "=>"); ok {
			header.Typeflag = tar.TypeLink
		} else if header.Name, ok = strings.CutSuffix(entry, "|"); ok {
			header.Typeflag = tar.TypeFifo
		} else {
			header.Name, content, _ = strings.Cut(entry, "=")
			if header.Name, ok = strings.CutSuffix(header.Name, "*"); ok {
				header.Mode = 0o4700
			}
			header.Size = int64(len(content))
		}
		_ = w.WriteHeader(header)
		_, _ = w.Write([]byte(content))
	}
	_ = w.Close()
	return buf.Bytes()
}

func gzipOf(data []byte) []byte {
	var buf bytes.Buffer
	w := gzip.NewWriter(&buf)
	_, _ = w.Write(data)
	_ = w.Close()
	return buf.Bytes()
}

// listing describes the files and symlinks under dir as tarOf would take them.
func listing(dir string) string {
	var entries []string
	_ = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return nil
		}
		name := filepath.ToSlash(path[len(dir)+1:])
		if target, err := os.Readlink(path); err == nil {
			entries = append(entries, name+"->"+target)
			return nil
		}
		if info, _ := entry.Info(); info.Mode()&0o100 != 0 && info.Mode()&fs.ModeSetuid == 0 {
			name += "*"
		}
		content, _ := os.ReadFile(path)
		entries = append(entries, name+"="+string(content))
		return nil
	})
	return strings.Join(entries, " ")
}

var accepted = []struct {
	entries string
	opts    Options
	want    string
}{
	{"./ ./a=1 d/e/f*=2 d//g=3 pipe|", Options{}, "a=1 d/e/f*=2 d/g=3"},
	{"a=1 a=2", Options{}, "a=2"},
	{"a=1 b=>a a=2 a=>a", Options{}, "a=2 b=1"},
	{"d/l->../a a=1 here->.", Options{}, "a=1 d/l->../a here->."},
	{"here->. up->here/..", Options{}, "here->. up->."},
	{"top/top/a=1 top/l->top/a ._top=junk", Options{StripTop: true}, "l->top/a top/a=1"},
	{"one/a=1 two/b=2", Options{StripTop: true}, "one/a=1 two/b=2"},
	{"a=1", Options{StripTop: true}, "a=1"},
	{"a=1 out->../x abs->/x", Options{Checkout: true}, "a=1"},
}

var refused = []struct {
	entries string
	opts    Options
	want    string
}{
	{"../x=1", Options{}, "outside"},
	{"a/../../x=1", Options{}, "outside"},
	{"$OUT/x=1", Options{}, "outside"},
	{"l->..", Options{}, "outside"},
	{"l->$OUT", Options{}, "outside"},
	{"d/l->../../x", Options{}, "outside"},
	{"top/l->../x", Options{StripTop: true}, "outside"},
	{"l->.. l/x=1", Options{}, "written through"},
	{"l->.. l/x=1", Options{Checkout: true}, "written through"},
	{"l->../x l=1", Options{}, "both a symlink and a file"},
	{"d/x=1 d->..", Options{}, "both a folder and a file"},
	{"a=1 a/b=2", Options{}, "both a file and a folder"},
	{".=1", Options{}, "both a folder and a file"},
	{"L->.. l/x=1", Options{}, ""}, // the words depend on whether the file system ignores case
	{"h=>../x", Options{}, "hard link"},
	{"l->../x h=>l", Options{}, "hard link"},
	{"sub/.GIT/config=1", Options{Checkout: true}, "repository's settings"},
	{strings.Repeat("d/", MaxDepth+1) + "x=1", Options{}, "limit"},
	{strings.Repeat("n", MaxPathLength+1) + "=1", Options{}, "limit"},
	{"a=123 b=456", Options{MaxSize: 5}, "limit of 5 bytes"},
	{"a=123 b=>a", Options{MaxSize: 5}, "limit of 5 bytes"},
	{"a/b/c=1", Options{MaxEntries: 2}, "limit of 2 entries"},
}

func TestAccepted(t *testing.T) {
	for _, test := range accepted {
		dir := filepath.Join(t.TempDir(), "in")
		err := Extract(t.Context(), bytes.NewReader(gzipOf(tarOf(test.entries))), dir, test.opts)
		if got := listing(dir); err != nil || got != test.want {
			t.Errorf("%s: got %s, %v", test.entries, got, err)
		}
	}
}

func TestRefused(t *testing.T) {
	for _, test := range refused {
		outer := t.TempDir()
		data := tarOf(strings.ReplaceAll(test.entries, "$OUT", outer))
		err := Extract(t.Context(), bytes.NewReader(data), filepath.Join(outer, "in"), test.opts)
		if err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%.40s: got %v, want %q", test.entries, err, test.want)
		}
		checkContained(t, outer)
	}
}

func checkContained(t *testing.T, outer string) {
	t.Helper()
	outer, _ = filepath.EvalSymlinks(outer)
	inner := filepath.Join(outer, "in")
	_ = filepath.WalkDir(outer, func(path string, _ fs.DirEntry, _ error) error {
		if resolved, err := filepath.EvalSymlinks(path); err == nil && path != outer && !strings.HasPrefix(resolved+"/", inner+"/") {
			t.Errorf("%s leads to %s", path, resolved)
		}
		return nil
	})
}

func TestHugeEntryIsRefusedByItsHeader(t *testing.T) {
	var buf bytes.Buffer
	_ = tar.NewWriter(&buf).WriteHeader(&tar.Header{Name: "huge", Size: MaxSize + 1})
	if err := Extract(t.Context(), &buf, t.TempDir(), Options{}); err == nil || !strings.Contains(err.Error(), "limit of 2048 MiB") {
		t.Errorf("got %v", err)
	}
	if _, err := Gunzip(gzipOf(make([]byte, 1000)), 999); err == nil {
		t.Error("Gunzip passed its limit")
	}
}

func TestDamage(t *testing.T) {
	whole := gzipOf(tarOf("a=" + strings.Repeat("x", 2000)))
	wrongSum := bytes.Clone(whole)
	wrongSum[len(wrongSum)-6]++
	for name, data := range map[string][]byte{"empty": nil, "text": []byte("not found"), "cut": whole[:len(whole)/2], "checksum": wrongSum} {
		if err := Extract(t.Context(), bytes.NewReader(data), t.TempDir(), Options{}); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("%s: %v", name, err)
		}
	}
	if err := Extract(t.Context(), bytes.NewReader(append(whole, "trailing junk"...)), t.TempDir(), Options{}); err != nil {
		t.Error(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := Extract(ctx, bytes.NewReader(whole), t.TempDir(), Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func zipOf(names ...string) []byte {
	var buf bytes.Buffer
	w := zip.NewWriter(&buf)
	for _, name := range names {
		file, _ := w.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Unix(1e9, 0)})
		fmt.Fprint(file, "1")
	}
	_ = w.Close()
	return buf.Bytes()
}

func saved(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "archive")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFormats(t *testing.T) {
	plain := tarOf("top/a=1 top/d/b=1")
	for name, build := range map[string]func(*testing.T) []byte{
		"tar": func(*testing.T) []byte { return plain },
		"gz":  func(*testing.T) []byte { return gzipOf(plain) },
		"zip": func(*testing.T) []byte { return zipOf("top/a", `top\d\b`) },
		"bz2": func(t *testing.T) []byte {
			cmd := exec.Command(testenv.Tool(t, "bzip2"))
			cmd.Stdin = bytes.NewReader(plain)
			packed, _ := cmd.Output()
			return packed
		},
	} {
		t.Run(name, func(t *testing.T) {
			path, dir := saved(t, build(t)), t.TempDir()
			if err := ExtractFile(t.Context(), path, dir, Options{StripTop: true, KeepTimes: true}); err != nil || listing(dir) != "a=1 d/b=1" {
				t.Fatalf("got %s, %v", listing(dir), err)
			}
			if info, _ := os.Stat(filepath.Join(dir, "a")); info.ModTime().Unix() != 1e9 {
				t.Errorf("the time is %v", info.ModTime())
			}
			for member, want := range map[string]string{"top/d/b": "1", "absent": ""} {
				data, found, err := ReadMember(t.Context(), path, func(name string) bool { return name == member })
				if string(data) != want || found != (want != "") || err != nil {
					t.Errorf("%s: %q, %v, %v", member, data, found, err)
				}
			}
		})
	}
	if err := ExtractFile(t.Context(), saved(t, zipOf(`..\x`)), filepath.Join(t.TempDir(), "in"), Options{}); err == nil {
		t.Error("a zip left its folder")
	}
}

func TestSafeName(t *testing.T) {
	for _, name := range []string{"rails", "1.0.0.rc1", "x86_64-linux", "c++", ".hidden"} {
		if err := SafeName("name", name); err != nil {
			t.Error(err)
		}
	}
	for _, name := range []string{"", ".", "..", "a/b", `a\b`, "c:x", "-rf", "a\nb", "a\x00", "\xff", strings.Repeat("n", 300)} {
		if SafeName("name", name) == nil {
			t.Errorf("%q passed", name)
		}
	}
}

func FuzzExtract(f *testing.F) {
	for _, test := range append(accepted, refused...) {
		if !strings.Contains(test.entries, "$OUT") {
			f.Add(test.entries, test.opts.StripTop)
		}
	}
	f.Fuzz(func(t *testing.T, entries string, strip bool) {
		if strings.Contains(" "+entries, " /") || strings.Contains(entries, ">/") || strings.Count(entries, "..") > 4 {
			t.Skip("a fault in the rules must not let the test itself write outside its folder")
		}
		outer := filepath.Join(t.TempDir(), "1", "2", "3", "4")
		_ = Extract(t.Context(), bytes.NewReader(tarOf(entries)), filepath.Join(outer, "in"), Options{StripTop: strip})
		checkContained(t, outer)
	})
}

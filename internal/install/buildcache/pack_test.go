//go:build unix

package buildcache

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/cache"
	"depsolve/internal/proc"
)

func unpackBytes(t *testing.T, data []byte) (dir string, meta []byte, err error) {
	file := filepath.Join(t.TempDir(), "build")
	must(t, os.WriteFile(file, data, 0o666))
	dir = filepath.Join(t.TempDir(), "files")
	meta, err = unpack(t.Context(), file, dir)
	return dir, meta, err
}

func TestPackKeepsModesAndLeavesOutByproducts(t *testing.T) {
	h := newHost(t)
	modes := map[string]os.FileMode{"lib/a.so": 0o555, "open": 0o666, "build.log": 0o644}
	for name, mode := range modes {
		h.write("out/"+name, name)
		must(t, os.Chmod(h.expand("@/out/"+name), mode))
	}
	must(t, os.Symlink("lib/a.so", h.expand("@/out/link")))
	tree, err := cache.Scan(h.expand("@/out"))
	must(t, err)
	tree.Meta = []byte("meta")
	s, _ := h.run()
	s.Byproduct = func(name string) bool { return strings.HasSuffix(name, ".log") }
	var packed bytes.Buffer
	must(t, s.pack(&packed, tree, nil))
	dir, meta, err := unpackBytes(t, packed.Bytes())
	must(t, err)
	for name, want := range map[string]os.FileMode{"link": 0o555, "open": 0o666 &^ (proc.Umask() & 0o022)} {
		if info, err := os.Stat(filepath.Join(dir, name)); err != nil || info.Mode() != want {
			t.Errorf("%s: got %v, %v", name, info, err)
		}
	}
	if _, err := os.Stat(filepath.Join(dir, "build.log")); err == nil || string(meta) != "meta" {
		t.Errorf("the log was packed, or the meta is %q", meta)
	}
}

func TestWhatIsWithheld(t *testing.T) {
	for _, test := range []struct{ variable, argument, link, want string }{
		{variable: "FLAVOUR=compiled-in"},
		{variable: "KEYBOARD=compiled-in"},
		{variable: "API_TOKEN=in"},
		{variable: "API_TOKEN=compiled-in", want: "API_TOKEN"},
		{variable: "MIRROR=https://me:compiled-in@host/", want: "MIRROR"},
		{variable: "BUNDLE_GEMS__EXAMPLE__COM=me:compiled-in", want: "BUNDLE_GEMS"},
		{argument: "--with-license=compiled-in", want: "build options"},
		{link: "/usr/lib/libz.so", want: "symlink"},
		{link: "../../other", want: "symlink"},
	} {
		h := newHost(t)
		h.vars = append(h.vars, test.variable)
		h.write("out/a.so", "\x00me:compiled-in\x00")
		if test.link != "" {
			must(t, os.Symlink(test.link, h.expand("@/out/link")))
		}
		tree, err := cache.Scan(h.expand("@/out"))
		must(t, err)
		s, b := h.run()
		b.Arguments = []string{test.argument}
		reason, _ := errors.AsType[unfit](s.pack(io.Discard, tree, s.secrets(b)))
		if !strings.Contains(string(reason), test.want) || test.want == "" && reason != "" {
			t.Errorf("%+v: got %q", test, reason)
		}
	}
}

func TestUnpackFollowsTheRulesForArchives(t *testing.T) {
	for want, headers := range map[string][]tar.Header{
		"not a build":      {{Name: "files/a"}},
		"unexpected entry": {{Name: metaName}, {Name: "listing"}},
		"written outside":  {{Name: metaName}, {Name: "files/../listing"}},
		"is a symlink to":  {{Name: metaName}, {Name: "files/a", Typeflag: tar.TypeSymlink, Linkname: "../listing"}},
		"written through":  {{Name: "files/a", Typeflag: tar.TypeSymlink, Linkname: "."}, {Name: "files/a/b"}},
	} {
		var data bytes.Buffer
		out := tar.NewWriter(&data)
		for _, header := range headers {
			must(t, out.WriteHeader(&header))
		}
		must(t, out.Close())
		if _, _, err := unpackBytes(t, data.Bytes()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

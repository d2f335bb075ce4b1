//go:build linux

package e2e

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/vcsrepo"
)

func TestChecksumMismatch(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		w.succeed("install")
		w.uninstall()
		w.forgetCache()
		before, altered := w.files(), catalog()
		altered[2].files = map[string]string{"lib/water/evil.pm": "1;\n"}
		w.republish(altered...)
		r := w.run("install").exits(3).says(`Gemfile\.lock|depsolve\.lock`, regexp.QuoteMeta(w.server.URL)+"|"+forge)
		digests := regexp.MustCompile(`\b[0-9a-f]{40,64}\b`).FindAllString(r.output.String(), -1)
		if len(digests) != 2 || digests[0] == digests[1] {
			t.Errorf("want both digests from %s", r)
		}
		after := w.files()
		maps.DeleteFunc(after, func(name, _ string) bool { return filepath.Base(name) == "bundler.lock" }) // an empty file to lock
		if !maps.Equal(before, after) {
			t.Errorf("a mismatch left %v", after)
		}
	})
}

// entry is one member of an archive that is written by hand.
type entry struct {
	tar.Header
	content string
}

func file(name, content string) entry {
	return entry{tar.Header{Name: name, Mode: 0o644, Size: int64(len(content))}, content}
}

func link(kind byte, name, target string) entry {
	return entry{Header: tar.Header{Typeflag: kind, Name: name, Linkname: target}}
}

// tarred does not mind a header that promises more than follows.
func tarred(entries ...entry) string {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, e := range entries {
		_ = w.WriteHeader(&e.Header)
		_, _ = io.WriteString(w, e.content)
	}
	_ = w.Close()
	return out.String()
}

func gzipped(text string) string {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

// gemMetadata returns the YAML in a gem.
func gemMetadata(t *testing.T, gem gemrepo.Gem) string {
	members := tar.NewReader(bytes.NewReader(gem.Build()))
	_, err := members.Next()
	must(t, err)
	unzipped, err := gzip.NewReader(members)
	must(t, err)
	text, err := io.ReadAll(unzipped)
	must(t, err)
	return string(text)
}

// offerGem has the server offer a water 1.0.0 made of these parts, with no checksum to give it away.
func (w *world) offerGem(metadata string, entries ...entry) {
	dir := w.republish()
	w.require("water")
	must(w.t, os.MkdirAll(filepath.Join(dir, "gems"), 0o777))
	must(w.t, os.MkdirAll(filepath.Join(dir, "info"), 0o777))
	gem := tarred(file("metadata.gz", gzipped(metadata)), file("data.tar.gz", gzipped(tarred(entries...))))
	must(w.t, os.WriteFile(filepath.Join(dir, "gems", "water-1.0.0.gem"), []byte(gem), 0o666))
	must(w.t, os.WriteFile(filepath.Join(dir, "info", "water"), []byte("---\n1.0.0 |\n"), 0o666))
}

// offerArchive has the project install water from an archive that has these entries.
// For shards, which come from repositories, that is one in vendor/cache.
func (w *world) offerArchive(entries ...entry) {
	w.require("water")
	if w.ecosystem == ruby {
		w.offerGem(gemMetadata(w.t, gemrepo.Gem{Name: "water", Version: "1.0.0"}), entries...)
		return
	}
	pattern := filepath.Join(w.project, "vendor/cache/shards/*.tar.gz")
	if w.ecosystem == perl {
		dir := w.republish(catalog()[0])
		must(w.t, os.Remove(filepath.Join(dir, "authors/id/A/AU/AUTHOR/CHECKSUMS")))
		pattern = filepath.Join(dir, "authors/id/A/AU/AUTHOR/*.tar.gz")
	} else {
		w.succeed("vendor")
		w.forgetCache()
	}
	paths, _ := filepath.Glob(pattern)
	sound, err := os.ReadFile(paths[0])
	must(w.t, err)
	offered := []byte(gzipped(tarred(entries...)))
	must(w.t, os.WriteFile(paths[0], offered, 0o666))
	if lock := w.read("depsolve.lock"); lock != "" {
		digest := func(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }
		w.write("depsolve.lock", strings.Replace(lock, digest(sound), digest(offered), 1))
	}
}

// climb leads from any folder of a test to an absolute path.
var climb = strings.Repeat("../", 30)

// nothingEscaped requires that no file named "escaped…" is in the world's root, where the hostile names point.
func (w *world) nothingEscaped() {
	w.t.Helper()
	if found, _ := filepath.Glob(filepath.Join(w.root, "escaped*")); found != nil {
		w.t.Errorf("%s was written", found)
	}
}

func TestArchivesStayInTheirFolders(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		for _, entries := range [][]entry{
			{file("top/"+climb+w.root+"/escaped", "x")},
			{file(w.root+"/escaped", "x")},
			{link(tar.TypeSymlink, "top/out", w.root), file("top/out/escaped", "x")},
			{link(tar.TypeSymlink, "top/a", "."), link(tar.TypeSymlink, "top/a/b", climb+w.root), file("top/b/escaped", "x")},
			{link(tar.TypeLink, "top/stolen", w.root+"/gitconfig")},
		} {
			w.unlock()
			w.forgetCache()
			w.offerArchive(entries...)
			w.run("install").exits(3).says("escaped|stolen|top/out|top/a")
			w.nothingEscaped()
		}
	})
}

func TestRepositoryLinksStayInTheirFolders(t *testing.T) {
	t.Parallel()
	w := newWorld(t, crystal)
	w.require("water")
	w.republish(release{name: "water", version: "1.0.0", files: map[string]string{"lib": vcsrepo.Link(w.root), "up": vcsrepo.Link("../..")}})
	w.succeed("install").says("lead outside")
	if files := w.files(); files["lib/water/up"] != "" || files["lib/water/lib"] != ".." {
		t.Errorf("the links were installed: %v", files)
	}
}

func TestNamesStayInTheirFolders(t *testing.T) {
	gemLock := func(w *world, name, version string) {
		w.write(w.lock, "GEM\n  remote: "+w.server.URL+"/\n  specs:\n    "+name+" ("+version+")\n    kettle (1.0.0)\n      "+name+
			"\n\nPLATFORMS\n  ruby\n\nDEPENDENCIES\n  kettle\n")
	}
	gemField := func(old, format string) func(*world, string) {
		return func(w *world, out string) {
			metadata := gemMetadata(w.t, gemrepo.Gem{Name: "water", Version: "1.0.0", Executables: []string{"x"}})
			w.offerGem(strings.Replace(metadata, old, strings.ReplaceAll(format, "OUT", out), 1), file("bin/x", "x"))
		}
	}
	snapshot := func(w *world, stem, pathname string) {
		w.require("water")
		w.write(w.lock, "# carton snapshot format: version 1.0\nDISTRIBUTIONS\n  "+stem+"\n    pathname: "+pathname+"\n    provides:\n      water 1.0.0\n    requirements:\n")
	}
	const sound = "A/AU/AUTHOR/water-1.0.0.tar.gz"
	cases := map[*ecosystem]map[string]func(w *world, out string){
		ruby: {
			"locked name":     func(w *world, out string) { gemLock(w, out, "1.0.0") },
			"locked version":  func(w *world, out string) { gemLock(w, "water", "1/"+out) },
			"locked platform": func(w *world, out string) { gemLock(w, "water", "1.0.0-x/"+out) },
			"dependency":      func(w *world, out string) { w.republish(release{name: "kettle", version: "1.0.0", needs: out}) },
			"own name":        gemField(`name: "water"`, `name: "OUT"`),
			"executable":      gemField(`executables: ["x"]`, `executables: ["OUT"]`),
			"bindir":          gemField(`bindir: bin`, `bindir: "OUT"`),
			"extension":       gemField(`extensions: []`, `extensions: ["OUT/extconf.rb"]`),
		},
		perl: {
			"locked name": func(w *world, out string) { snapshot(w, out+"-1.0.0", sound) },
			"locked path": func(w *world, out string) { snapshot(w, "water-1.0.0", "A/"+out+"-1.0.0.tar.gz") },
			"META name": func(w *world, out string) {
				w.republish(release{name: "kettle", version: "1.0.0", files: map[string]string{
					"share/x": "x", "META.json": `{"name":"` + out + `","version":"1/` + out + `","x_static_install":1,"meta-spec":{"version":2}}`,
				}})
			},
		},
		crystal: {
			"declared name": func(w *world, out string) {
				w.write(w.manifest, w.header("")+"  "+out+":\n    git: "+forge+"/water.git\n")
			},
			"locked name": func(w *world, out string) {
				w.write(w.lock, "version: 2.0\nshards:\n  "+out+":\n    git: "+forge+"/water.git\n    version: 1.0.0\n")
			},
			"dependency": func(w *world, out string) { w.republish(release{name: "kettle", version: "1.0.0", needs: out}) },
			"executable": func(w *world, out string) { w.republish(release{name: "kettle", version: "1.0.0", tool: out}) },
		},
	}
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		for _, name := range slices.Sorted(maps.Keys(cases[e])) {
			t.Run(name, func(t *testing.T) {
				w := newWorld(t, e)
				cases[e][name](w, climb+w.root[1:]+"/escaped")
				// A name that is not used as a path need not be refused.
				w.run("install").exits(0, 1, 2, 3)
				w.run("vendor").exits(0, 1, 2, 3)
				w.nothingEscaped()
			})
		}
	})
}

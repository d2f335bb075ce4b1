//go:build linux

package e2e

import (
	"archive/tar"
	"bytes"
	"compress/zlib"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/testenv/gemrepo"
)

// Each refusal must come within 1 GiB of memory and 20 s of processor time, which a busy machine does not stretch.
var caps = []string{"-d 1048576", "-t 20"}

const refusal = `(?i)limit|more than|larger than|longer than|too (large|long|deep|far|many|much)|deeper than|max depth|cut short|not a regular file`

func manifest(text string) func(*world) {
	return func(w *world) { w.write(w.manifest, w.header(w.server.URL)+text) }
}

func nested(open, closing string) string {
	return strings.Repeat(open, 100_000) + strings.Repeat(closing, 100_000)
}

// huge makes a file of 8 GiB that takes no room. The empty name is the manifest's, and "lock" the native lock's.
func huge(name string) func(*world) {
	return func(w *world) {
		if own, ok := map[string]string{"": w.manifest, "lock": w.lock}[name]; ok {
			w.write(own, "")
			must(w.t, os.Truncate(filepath.Join(w.project, own), 8<<30))
			return
		}
		w.write(name, "")
		must(w.t, os.Truncate(filepath.Join(w.project, name), 8<<30))
	}
}

// endless answers with first, and then with next for as long as it is read.
func endless(path, first string, next func() string) func(*world) {
	return func(w *world) {
		chunk := next()
		w.server.misbehave(path, always, func(out http.ResponseWriter, _ *http.Request, _ http.Handler) {
			for _, err := io.WriteString(out, first); err == nil; {
				_, err = io.WriteString(out, chunk)
			}
		})
	}
}

func repeated(text string) func() string {
	return func() string { return strings.Repeat(text, 1<<20/len(text)) }
}

func answer(path, body string) func(*world) {
	return func(w *world) {
		w.server.misbehave(path, always, func(out http.ResponseWriter, _ *http.Request, _ http.Handler) { _, _ = io.WriteString(out, body) })
	}
}

// aliasBomb is YAML whose last anchor, k20, stands for 9^20 values.
func aliasBomb() string {
	text := "k0: &k0 [x]\n"
	for i := range 20 {
		text += fmt.Sprintf("k%d: &k%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*k%d,", i), 9))
	}
	return text
}

func gemYAML(old, text string) func(*world) {
	return func(w *world) {
		w.offerGem(strings.Replace(gemMetadata(w.t, gemrepo.Gem{Name: "water", Version: "1.0.0"}), old, text, 1))
	}
}

func legacyGemServer(path, body string) func(*world) {
	return func(w *world) {
		dir := w.republish()
		must(w.t, gemrepo.Write(dir, []gemrepo.Gem{{Name: "kettle", Version: "1.0.0"}}, gemrepo.Legacy))
		answer(path, body)(w)
	}
}

func deflated(text string) string {
	var out bytes.Buffer
	w := zlib.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

type excess struct {
	name    string
	code    int
	arrange func(*world)
}

func commonExcesses() []excess {
	return []excess{
		{"manifest size", 2, huge("")},
		{"native lock size", 2, huge("lock")},
		{"lock size", 2, huge("depsolve.lock")},
		{"settings size", 2, huge(".depsolve.yml")},
		{"lock nesting", 2, func(w *world) { w.write("depsolve.lock", "format: "+nested("[", "]")) }},
		{"unpacked size", 3, func(w *world) { w.offerArchive(entry{Header: tar.Header{Name: "top/big", Size: 3 << 30}}) }},
		{"path depth", 3, func(w *world) { w.offerArchive(file(strings.Repeat("a/", 150)+"x", "")) }},
	}
}

func rubyExcesses() []excess {
	deepMarshal := "\x04\x08" + strings.Repeat("[\x06", 100_000)
	return []excess{
		{"code size", 2, manifest(strings.Repeat("x = 1\n", 1<<20))},
		{"nesting", 2, manifest(nested("[", "]"))},
		{"recursion", 2, manifest("def f(n) = f(n + 1)\nf(0)\n")},
		{"steps", 2, manifest("i = 0\nwhile true do i = 1 - i end\n")},
		{"doubling", 2, manifest("s = 'x'\n99.times { s += s }\n")},
		{"repetition", 2, manifest("'x' * 99_999_999_999\n")},
		{"shared lists", 2, manifest("a = ['x']\n60.times { a = [a, a] }\ngem a.flatten.join\n")},
		{"glob", 2, manifest("Dir['{a,b}' * 40]\n")},
		{"endless file", 2, func(w *world) {
			manifest("File.read('/dev/zero')\n")(w)
			w.env = []string{"DEPSOLVE_NO_EXEC=true"}
		}},
		{"bundler settings size", 2, huge(".bundle/config")},
		{"index size", 3, endless("/info/kettle", "---\n", repeated("1.0.0 |\n"))},
		{"YAML aliases", 3, gemYAML("authors: [Example]", aliasBomb()+"authors: *k20")},
		{"YAML nesting", 3, gemYAML("[Example]", nested("[", "]"))},
		{"Marshal index depth", 3, legacyGemServer("/specs.4.8.gz", gzipped(deepMarshal))},
		{"Marshal index length", 3, legacyGemServer("/specs.4.8.gz", gzipped("\x04\x08[\x04\xff\xff\xff\x3f"))},
		{"Marshal index size", 3, legacyGemServer("/specs.4.8.gz", strings.Repeat(gzipped(repeated("\x00")()), 2000))},
		{"Marshal gemspec size", 3, legacyGemServer("/quick/", deflated(strings.Repeat("\x00", 9<<20)))},
	}
}

func perlExcesses() []excess {
	return []excess{
		{"code size", 2, manifest(strings.Repeat("1;\n", 2<<20))},
		{"nesting", 2, manifest(nested("[", "]"))},
		{"recursion", 2, manifest("sub f { f() } f();\n")},
		{"steps", 2, manifest("for my $a (1..9999) { for my $b (1..9999) { 1 } }\n")},
		{"doubling", 2, manifest("my $s = 'x'; $s .= $s for 1..99;\n")},
		{"repetition", 2, manifest("my $s = 'x' x 99999999999;\n")},
		{"range", 2, manifest("my @a = (1..99999999999);\n")},
		{"index size", 3, func(w *world) {
			lines := gzipped(repeated("kettle 1.0.0 A/AU/AUTHOR/kettle-1.0.0.tar.gz\n")())
			answer("/02packages", gzipped("File: 02packages.details.txt\n\n")+strings.Repeat(lines, 2000))(w)
		}},
		{"CHECKSUMS size", 3, endless("/CHECKSUMS", "$cksum = {\n", repeated("# x\n"))},
		{"META size", 3, endless(".meta", "{", repeated(" "))},
	}
}

func crystalExcesses() []excess {
	return []excess{
		{"text size", 2, manifest(strings.Repeat("# x\n", 1<<19))},
		{"nesting", 2, manifest("x: " + nested("[", "]"))},
		{"override size", 2, huge("shard.override.yml")},
	}
}

func TestLimits(t *testing.T) {
	long(t)
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		own := map[*ecosystem]func() []excess{ruby: rubyExcesses, perl: perlExcesses, crystal: crystalExcesses}[e]
		for _, c := range append(commonExcesses(), own()...) {
			t.Run(c.name, func(t *testing.T) {
				w := newWorld(t, e)
				c.arrange(w)
				w.limits = caps
				r := w.run("install").exits(c.code).says(refusal)
				if r.output.Len() > 4<<10 {
					t.Errorf("the refusal takes %d bytes", r.output.Len())
				}
			})
		}
	})
}

// Where aliases are not followed there is nothing to refuse.
func TestAliasesAreNotExpanded(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		w.limits = caps
		for _, name := range []string{"depsolve.lock", ".depsolve.yml", map[*ecosystem]string{ruby: ".bundle/config", perl: "", crystal: "shard.lock"}[e]} {
			if name == "" {
				answer(".meta", aliasBomb()+"name: kettle\nversion: 1.0.0\nrequires: *k20\nprovides: *k20\n")(w)
			} else {
				w.write(name, aliasBomb()+"shards: *k20\n")
			}
			w.run("lock").exits(0, 2, 3)
			w.unlock()
		}
		if e == crystal {
			w.write(w.manifest, aliasBomb()+"authors: *k20\n"+w.read(w.manifest))
			w.run("lock").exits(0, 2)
		}
	})
}

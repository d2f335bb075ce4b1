//go:build linux

package e2e

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func encoded(e encoding.Encoding) func(string) string {
	return func(text string) string {
		saved, _ := e.NewEncoder().String(text)
		return saved
	}
}

func replaced(old, text string) func(string) string {
	return func(s string) string { return strings.ReplaceAll(s, old, text) }
}

var savedForms = []struct {
	name string
	save func(string) string
	// kept says that new lines take the form too.
	kept bool
}{
	{"byte-order mark", encoded(unicode.UTF8BOM), true},
	{"CRLF", replaced("\n", "\r\n"), true},
	{"UTF-16LE", encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)), true},
	{"UTF-16BE", encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)), true},
	{"Windows-1252", encoded(charmap.Windows1252), true},
	{"trailing blanks", replaced("\n", " \t\n"), false},
	{"no final newline", func(text string) string { return strings.TrimSuffix(text, "\n") }, false},
}

func TestFilesAsSaved(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		w.require("water 1.0.1")
		manifest := "# Zoë’s café\n" + w.read(w.manifest)
		add := []string{"add", "kettle", "--no-install"}
		if e == crystal {
			add = append(add, "--git", forge+"/kettle.git")
		}
		w.write(w.manifest, manifest)
		w.succeed("lock")
		before := w.locks()
		w.succeed(add...)
		edited, after := w.read(w.manifest), w.locks()

		for _, form := range savedForms {
			w.unlock()
			w.write(w.manifest, form.save(manifest))
			w.write(".depsolve.yml", form.save("# Zoë’s café\nnative_lock_only: false\n"))
			if w.succeed("lock"); w.locks() != before {
				t.Errorf("%s: the manifest gave other locks:\n%s", form.name, w.locks())
			}
			w.write(w.lock, form.save(before[0]))
			w.write("depsolve.lock", form.save(before[1]))
			w.succeed("lock", "--check")
			if w.succeed("lock"); w.read(w.lock) != form.save(before[0]) {
				t.Errorf("%s: the lock was rewritten", form.name)
			}
			w.succeed(add...)
			if form.kept && (w.read(w.manifest) != form.save(edited) || w.locks() != [2]string{form.save(after[0]), form.save(after[1])}) {
				t.Errorf("%s: the edit lost the form:\n%q\n%q", form.name, w.read(w.manifest), w.locks())
			}
		}
	})
}

func TestSlipsAreNamed(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		header, line := e.header(w.server.URL), e.declare("water", "1.0.0")
		for cause, slip := range map[string]*strings.Replacer{
			"curly quote":        strings.NewReplacer(`"water"`, "“water”", "'water'", "‘water’", " 1.0.0", " “1.0.0”"),
			"non-breaking space": strings.NewReplacer(", ", ",\u00a0", "version: ", "version:\u00a0"),
			"carriage return":    nil,
		} {
			if slip == nil {
				w.write(w.manifest, strings.ReplaceAll("# comment\n"+header+line, "\n", "\r"))
			} else {
				w.write(w.manifest, header+slip.Replace(line))
			}
			w.run("lock").exits(2).says(w.manifest, cause)
		}
		w.empty(w.project)
		w.write(strings.ToUpper(w.manifest), header+line)
		w.run("lock").exits(2).says(strings.ToUpper(w.manifest), w.manifest)
	})
}

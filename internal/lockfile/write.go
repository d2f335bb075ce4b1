package lockfile

import (
	"strconv"
	"strings"

	"depsolve/internal/model"
)

// Bytes renders f. Finished graphs that are equal give equal bytes. Each fact has a line
// of its own and a blank line separates the packages, so that git can merge unrelated changes.
func (f *File) Bytes() []byte {
	size := 256
	for _, g := range f.Graphs {
		size += 512 * len(g.Packages)
	}
	w := &writer{out: make([]byte, 0, size)}
	w.text("# Written by depsolve. Commit this file; `depsolve lock` keeps it current.\n")
	w.text("format: ", strconv.Itoa(Format), "\n")
	for _, g := range f.Graphs {
		w.graph(g)
	}
	return w.out
}

type writer struct {
	out []byte
	// inFlow is set between braces, where fields are separated by commas instead of lines.
	inFlow bool
	// lead starts the next field; indent starts those after it.
	lead, indent string
}

func (w *writer) graph(g *model.Graph) {
	w.text("\n")
	w.scalar(g.Ecosystem)
	w.text(":\n")
	w.lead, w.indent = "  ", "  "
	w.field("runtime", g.Runtime)
	w.field("tool", g.Tool)
	w.field("tool_checksum", g.ToolChecksum)
	w.flag("checksums", g.Checksums)
	rows(w, "platforms", g.Platforms, w.scalar)
	rows(w, "idle_sources", g.IdleSources, w.source)
	rows(w, "requires", g.Roots, w.root)
	if len(g.Packages) == 0 {
		w.text("  packages: []\n")
		return
	}
	w.text("  packages:\n")
	for i := range g.Packages {
		if i > 0 {
			w.text("\n")
		}
		w.pkg(&g.Packages[i])
	}
}

func (w *writer) pkg(p *model.Package) {
	w.lead, w.indent = "    - ", "      "
	w.key("name")
	w.scalar(p.Name)
	w.endField()
	w.field("version", p.Version)
	w.field("platform", p.Platform)
	w.key("source")
	w.source(p.Source)
	w.endField()
	w.field("source_rule", p.SourceRule)
	w.field("override", p.Override)
	w.field("archive", p.Archive)
	if p.Archive != "" && p.Checksum == "" && !p.ChecksumLost {
		w.field("checksum", unknownChecksum)
	}
	w.field("checksum", p.Checksum)
	w.list("groups", p.Groups)
	w.flag("dependencies_unknown", p.EdgesUnknown)
	rows(w, "dependencies", p.Dependencies, func(d model.Dependency) { w.flow(func() { w.dependency(d) }) })
	rows(w, "provides", p.Provides, w.module)
	rows(w, "libraries", p.Libraries, w.module)
}

func (w *writer) root(r model.Root) {
	w.flow(func() {
		w.dependency(r.Dependency)
		w.list("groups", r.Groups)
		w.list("platforms", r.Platforms)
		w.flag("pinned", r.Pinned)
	})
}

func (w *writer) dependency(d model.Dependency) {
	w.field("module", d.Module)
	w.field("name", d.Name)
	w.field("constraint", d.Constraint)
	w.field("phase", d.Phase)
}

func (w *writer) module(m model.Module) {
	w.flow(func() {
		w.field("name", m.Name)
		w.field("version", m.Version)
	})
}

func (w *writer) source(s model.Source) {
	w.flow(func() {
		w.field("kind", string(s.Kind))
		w.field("location", s.Location)
		w.field("branch", s.Branch)
		w.field("tag", s.Tag)
		w.field("bookmark", s.Bookmark)
		w.field("ref", s.Ref)
		w.field("glob", s.Glob)
		w.flag("submodules", s.Submodules)
		w.field("revision", s.Revision)
	})
}

// rows writes a list with a line for each item.
func rows[T any](w *writer, key string, items []T, write func(T)) {
	if len(items) == 0 {
		return
	}
	w.text(w.indent, key, ":\n")
	for _, item := range items {
		w.text(w.indent, "  - ")
		write(item)
		w.text("\n")
	}
}

func (w *writer) flow(fields func()) {
	indent := w.indent
	w.inFlow, w.lead, w.indent = true, "", ", "
	w.text("{")
	fields()
	w.text("}")
	w.inFlow, w.lead, w.indent = false, indent, indent
}

func (w *writer) key(key string) {
	w.text(w.lead, key, ": ")
	w.lead = w.indent
}

func (w *writer) endField() {
	if !w.inFlow {
		w.text("\n")
	}
}

func (w *writer) field(key, value string) {
	if value != "" {
		w.key(key)
		w.scalar(value)
		w.endField()
	}
}

func (w *writer) flag(key string, set bool) {
	if set {
		w.key(key)
		w.text("true")
		w.endField()
	}
}

func (w *writer) list(key string, values []string) {
	if len(values) == 0 {
		return
	}
	w.key(key)
	w.text("[")
	for i, v := range values {
		if i > 0 {
			w.text(", ")
		}
		w.scalar(v)
	}
	w.text("]")
	w.endField()
}

func (w *writer) text(parts ...string) {
	for _, part := range parts {
		w.out = append(w.out, part...)
	}
}

// scalar quotes whatever any YAML reader could take for something other than this text.
func (w *writer) scalar(s string) {
	switch {
	case isPlain(s):
		w.text(s)
	case needsNoEscape(s):
		w.text(`"`, s, `"`)
	default:
		// Every escape of Go's is also one of YAML's.
		w.out = strconv.AppendQuoteToASCII(w.out, strings.ToValidUTF8(s, "\uFFFD"))
	}
}

func isPlain(s string) bool {
	if s == "" || !isLetter(s[0]) {
		return false
	}
	for i := range len(s) {
		if !isPlainByte(s[i]) {
			return false
		}
	}
	if len(s) <= len("false") {
		switch strings.ToLower(s) {
		case "y", "n", "yes", "no", "on", "off", "true", "false", "null":
			return false
		}
	}
	return true
}

func needsNoEscape(s string) bool {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			return false
		}
	}
	return true
}

func isLetter(c byte) bool { return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' }

func isPlainByte(c byte) bool {
	return isLetter(c) || '0' <= c && c <= '9' || c == '_' || c == '-' || c == '.'
}

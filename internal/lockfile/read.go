package lockfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"gopkg.in/yaml.v3"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

// Parse reads a depsolve.lock. The path is for messages.
func Parse(path string, text []byte) (*File, error) {
	root, ok := scan(string(text))
	if !ok {
		var err error
		if root, err = parseYAML(text); err != nil {
			return nil, unreadable(path, err)
		}
	}
	var r reader
	format, line := r.format(&root)
	if format > Format {
		return nil, fault.Input("format %d is newer than this depsolve, which reads up to %d", format, Format).
			At(path, line).WithHint("upgrade depsolve")
	}
	f := &File{}
	r.fields(&root, func(n *node) bool {
		if n.key != "format" {
			f.Set(r.graph(n))
		}
		return true
	})
	if r.err != nil {
		return nil, unreadable(path, r.err)
	}
	return f, nil
}

func unreadable(path string, err error) error {
	line := 0
	if syntax, ok := errors.AsType[*syntaxError](err); ok {
		line = syntax.line
	}
	return fault.Input("%w", err).At(path, line).
		WithHint("restore %s from version control, or delete it: "+
			"`depsolve lock` writes it again from the native lock", Name)
}

// reader turns nodes into graphs and keeps the first fault that it meets.
type reader struct {
	err error
}

func (r *reader) failf(n *node, format string, args ...any) {
	if r.err == nil {
		r.err = &syntaxError{int(n.line), fmt.Sprintf(format, args...)}
	}
}

func (r *reader) format(root *node) (format, line int) {
	i := slices.IndexFunc(root.items, func(n node) bool { return n.key == "format" })
	if i < 0 {
		r.failf(root, "there is no format number")
		return 0, 0
	}
	n := &root.items[i]
	format, err := strconv.Atoi(n.value)
	if err != nil || format < 1 {
		r.failf(n, "%q is not a format number", n.value)
	}
	return format, int(n.line)
}

func (r *reader) graph(section *node) *model.Graph {
	g := &model.Graph{Ecosystem: section.key}
	complete := false
	r.fields(section, func(n *node) bool {
		switch n.key {
		case "runtime":
			g.Runtime = r.text(n)
		case "tool":
			g.Tool = r.text(n)
		case "tool_checksum":
			g.ToolChecksum = r.text(n)
		case "checksums":
			g.Checksums = r.flag(n)
		case "platforms":
			g.Platforms = list(r, n, r.text)
		case "idle_sources":
			g.IdleSources = list(r, n, r.source)
		case "requires":
			g.Roots = list(r, n, r.root)
		case "packages":
			g.Packages, complete = list(r, n, r.pkg), true
		default:
			return false
		}
		return true
	})
	if !complete {
		r.failf(section, "%q has no packages list", section.key)
	}
	return g
}

// unknownChecksum is written for an archive that was taken over from a snapshot and never downloaded.
// An archive with no checksum line at all has therefore lost it, as a bad merge can cause.
const unknownChecksum = "unknown"

func (r *reader) pkg(entry *node) (p model.Package) {
	r.fields(entry, func(n *node) bool {
		switch n.key {
		case "name":
			p.Name = r.text(n)
		case "version":
			p.Version = r.text(n)
		case "platform":
			p.Platform = r.text(n)
		case "source":
			p.Source = r.source(n)
		case "source_rule":
			p.SourceRule = r.text(n)
		case "override":
			p.Override = r.text(n)
		case "archive":
			p.Archive = r.text(n)
		case "checksum":
			p.Checksum = r.text(n)
		case "groups":
			p.Groups = list(r, n, r.text)
		case "dependencies_unknown":
			p.EdgesUnknown = r.flag(n)
		case "dependencies":
			p.Dependencies = list(r, n, r.dependency)
		case "provides":
			p.Provides = list(r, n, r.module)
		case "libraries":
			p.Libraries = list(r, n, r.module)
		default:
			return false
		}
		return true
	})
	if p.Name == "" || p.Source.Kind == "" {
		r.failf(entry, "a package needs a name and a source")
	}
	p.ChecksumLost = p.Archive != "" && p.Checksum == ""
	if p.Checksum == unknownChecksum {
		p.Checksum = ""
	}
	return p
}

func (r *reader) source(entry *node) (s model.Source) {
	r.fields(entry, func(n *node) bool {
		switch n.key {
		case "kind":
			s.Kind = model.SourceKind(r.text(n))
		case "location":
			s.Location = r.text(n)
		case "branch":
			s.Branch = r.text(n)
		case "tag":
			s.Tag = r.text(n)
		case "bookmark":
			s.Bookmark = r.text(n)
		case "ref":
			s.Ref = r.text(n)
		case "glob":
			s.Glob = r.text(n)
		case "submodules":
			s.Submodules = r.flag(n)
		case "revision":
			s.Revision = r.text(n)
		default:
			return false
		}
		return true
	})
	return s
}

func (r *reader) root(entry *node) (root model.Root) {
	r.fields(entry, func(n *node) bool {
		switch n.key {
		case "groups":
			root.Groups = list(r, n, r.text)
		case "platforms":
			root.Platforms = list(r, n, r.text)
		case "pinned":
			root.Pinned = r.flag(n)
		default:
			return r.dependencyField(n, &root.Dependency)
		}
		return true
	})
	return root
}

func (r *reader) dependency(entry *node) (d model.Dependency) {
	r.fields(entry, func(n *node) bool { return r.dependencyField(n, &d) })
	return d
}

func (r *reader) dependencyField(n *node, d *model.Dependency) bool {
	switch n.key {
	case "name":
		d.Name = r.text(n)
	case "module":
		d.Module = r.text(n)
	case "constraint":
		d.Constraint = r.text(n)
	case "phase":
		d.Phase = r.text(n)
	default:
		return false
	}
	return true
}

func (r *reader) module(entry *node) (m model.Module) {
	r.fields(entry, func(n *node) bool {
		switch n.key {
		case "name":
			m.Name = r.text(n)
		case "version":
			m.Version = r.text(n)
		default:
			return false
		}
		return true
	})
	return m
}

// maxFields bounds the search for repeated keys. No mapping of the format comes near it.
const maxFields = 64

// fields calls read, which reports whether it knows the key, for each field of a mapping.
func (r *reader) fields(n *node, read func(*node) bool) {
	if n.kind != yaml.MappingNode || len(n.items) > maxFields {
		r.failf(n, "expected a mapping of up to %d keys", maxFields)
		return
	}
	for i := range n.items {
		field := &n.items[i]
		for j := range i {
			if n.items[j].key == field.key {
				r.failf(field, "the key %q is repeated", field.key)
			}
		}
		if !read(field) {
			r.failf(field, "unknown key %q", field.key)
		}
	}
}

func list[T any](r *reader, n *node, read func(*node) T) []T {
	if n.kind != yaml.SequenceNode {
		r.failf(n, "%q must be a list", n.key)
	}
	if len(n.items) == 0 {
		return nil
	}
	items := make([]T, len(n.items))
	for i := range n.items {
		items[i] = read(&n.items[i])
	}
	return items
}

func (r *reader) text(n *node) string {
	if n.kind != yaml.ScalarNode {
		r.failf(n, "expected text, not a list or mapping")
	}
	return n.value
}

func (r *reader) flag(n *node) bool {
	if n.value != "true" && n.value != "false" {
		r.failf(n, "%q must be true or false", n.key)
	}
	return n.value == "true"
}

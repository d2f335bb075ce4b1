package graph

import (
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"depsolve/internal/model"
	"depsolve/internal/phrase"
	"depsolve/internal/redact"
)

// Source is a model.Source with JSON names.
type Source struct {
	Kind       model.SourceKind `json:"kind"`
	Location   string           `json:"location,omitempty"`
	Branch     string           `json:"branch,omitempty"`
	Tag        string           `json:"tag,omitempty"`
	Bookmark   string           `json:"bookmark,omitempty"`
	Ref        string           `json:"ref,omitempty"`
	Glob       string           `json:"glob,omitempty"`
	Submodules bool             `json:"submodules,omitempty"`
	Revision   string           `json:"revision,omitempty"`
}

// String names the source for a person, with the ref that was asked for.
func (s Source) String() string {
	var asked []string
	for _, option := range []struct{ name, value string }{
		{"branch", s.Branch}, {"tag", s.Tag}, {"bookmark", s.Bookmark}, {"ref", s.Ref}, {"glob", s.Glob},
	} {
		if option.value != "" {
			asked = append(asked, option.name+" "+option.value)
		}
	}
	if s.Submodules {
		asked = append(asked, "with submodules")
	}
	return label(model.Source(s).String(), "", strings.Join(asked, ", "))
}

// Listed is one version of one package, with its variants merged.
type Listed struct {
	Ecosystem string   `json:"ecosystem"`
	Name      string   `json:"name"`
	Version   string   `json:"version"`
	Source    Source   `json:"source"`
	Direct    bool     `json:"direct"`
	Groups    []string `json:"groups"`
	// Platforms names the variants. It is empty in an ecosystem that has none.
	Platforms    []string     `json:"platforms"`
	Dependencies []Dependency `json:"dependencies"`
	Archive      string       `json:"archive,omitempty"`
	Libraries    []Library    `json:"libraries,omitempty"`

	hasNativeVariant bool // some variant is built for one platform
}

// Dependency is an edge of a listed package. Name is empty for a module that the runtime provides.
type Dependency struct {
	Name string `json:"name"`
	Requirement
}

// Library is a system library that a package says it needs.
type Library struct {
	Name    string `json:"name"`
	Version string `json:"version"`
}

// List returns the packages that pass the filter, sorted by name.
func (ix *Index) List(filter Groups) []Listed {
	list := []Listed{}
	kept := ix.within(filter)
	for _, v := range ix.vertices {
		if !kept(v) {
			continue
		}
		for _, version := range versions(v.variants) {
			isOther := func(p *model.Package) bool { return p.Version != version }
			list = append(list, ix.listed(v, slices.DeleteFunc(slices.Clone(v.variants), isOther)))
		}
	}
	return list
}

func (ix *Index) listed(v *vertex, variants []*model.Package) Listed {
	first := variants[0]
	l := Listed{
		Ecosystem: ix.graph.Ecosystem, Name: v.name, Version: first.Version, Source: Source(first.Source),
		Direct: ix.direct(v), Groups: v.groups(), Platforms: platforms(variants, ix.anyPlatform),
		Dependencies: []Dependency{}, Archive: first.Archive,
		hasNativeVariant: slices.ContainsFunc(variants, func(p *model.Package) bool { return p.Platform != "" }),
	}
	seen := map[model.Dependency]bool{}
	for _, p := range variants {
		for _, d := range p.Dependencies {
			if !seen[d] {
				seen[d] = true
				l.Dependencies = append(l.Dependencies, Dependency{d.Name, requirementOf(d)})
			}
		}
	}
	for _, m := range first.Libraries {
		l.Libraries = append(l.Libraries, Library(m))
	}
	return l
}

// WriteList writes a table with a line for each package.
func WriteList(w io.Writer, list []Listed) {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for i := range list {
		l := &list[i]
		kind := "indirect"
		if l.Direct {
			kind = "direct"
		}
		cells := []string{
			l.Name, ShortVersion(l.Version), kind, strings.Join(l.Groups, ","), strings.Join(l.remarks(), "; "),
		}
		for i, cell := range cells {
			cells[i] = strings.ReplaceAll(redact.Line(cell), "\t", " ")
		}
		_, _ = io.WriteString(table, strings.Join(cells, "\t")+"\n")
	}
	_ = table.Flush()
	for line := range strings.Lines(text.String()) {
		writeLine(w, strings.TrimRight(line, " \n"))
	}
}

// ShortVersion abbreviates a commit id that is part of a version, which would widen the whole table.
func ShortVersion(version string) string {
	if before, commit, ok := strings.Cut(version, ".commit."); ok && len(commit) > model.ShortCommit {
		return before + ".commit." + commit[:model.ShortCommit]
	}
	return version
}

// remarks lists what sets a package apart from a plain release of the usual registry.
func (l *Listed) remarks() (remarks []string) {
	if !l.Source.Kind.Registry() {
		remarks = append(remarks, l.Source.String())
	}
	if l.hasNativeVariant {
		remarks = append(remarks, "for "+phrase.Abridge(l.Platforms, maxRequirements, ", "))
	}
	for _, library := range l.Libraries {
		remarks = append(remarks, "needs "+label(library.Name, "", library.Version))
	}
	return remarks
}

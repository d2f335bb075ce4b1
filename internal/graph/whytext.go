package graph

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"depsolve/internal/phrase"
)

const (
	// maxNames is how many names a line of `why` lists.
	maxNames = 6
	// lineWidth is where lists of names wrap.
	lineWidth = 100
)

// Write writes the answer as text. Unless all is set, only the first paths are written in
// full, and the other parents are listed by what they require.
func (y *Why) Write(w io.Writer, all bool) {
	title := label(y.Name, y.Version, "")
	if y.Module != "" {
		title += " provides " + y.Module
	}
	writeLine(w, title)
	field := func(name, value string) {
		if value != "" {
			writeLine(w, fmt.Sprintf("  %-11s%s", name+":", value))
		}
	}
	field("source", y.Source.String())
	field("chosen as", y.SourceRule)
	field("override", y.Override)
	field("groups", strings.Join(y.Groups, ", "))
	if y.hasNativeVariant {
		field("platforms", strings.Join(y.Platforms, ", "))
	}
	if s := y.Versions; s != nil {
		field("newest", s.summary())
		for i, h := range s.Holders {
			if i == maxNames && !all {
				field("held by", fmt.Sprintf("%d more", len(s.Holders)-i))
				break
			}
			required := cmp.Or(wording(h.Requirements), "another version")
			field("held by", label(h.Name, ShortVersion(h.Version), "")+", which requires "+required)
		}
	}
	if !y.AllPaths {
		field("needed by", phrase.Abridge(y.Roots, maxNames, ", "))
	}
	writeLine(w, "")
	y.writePaths(w, all)
}

func (s *Versions) summary() string {
	switch {
	case !s.Outdated():
		return "this one"
	case s.Allowed == s.Newest:
		return s.Newest + ", which every requirement on it allows"
	}
	text := s.Newest
	if s.Unusable != "" {
		text += ", which " + s.Unusable
	}
	if s.Allowed != s.Locked {
		text += "; the newest allowed is " + s.Allowed
	}
	return text
}

func (y *Why) writePaths(w io.Writer, all bool) {
	switch {
	case len(y.Paths) == 0 && y.EdgesUnknown:
		writeLine(w, "The lock does not record what requires it. Run `depsolve lock` to add that.")
	case len(y.Paths) == 0:
		writeLine(w, "Nothing in "+y.Manifest+" needs it. Run `depsolve lock` to drop it.")
	case !y.AllPaths:
		writeLine(w, "The shortest path through each package that requires it:")
	}
	shown := len(y.Paths)
	if !all {
		shown = min(shown, maxPaths)
	}
	for _, path := range y.Paths[:shown] {
		writeLine(w, "  "+Route(y.Manifest, path))
	}
	if rest := y.Paths[shown:]; len(rest) > 0 {
		writeLine(w, "")
		writeLine(w, fmt.Sprintf("and %d more, by what they require:", len(rest)))
		writeParents(w, rest)
	}
}

// writeParents groups the parents that paths end with by requirement, the commonest first.
func writeParents(w io.Writer, paths [][]Step) {
	parents := map[string][]string{}
	var order []string
	for _, path := range paths {
		last := len(path) - 1
		required := cmp.Or(wording(path[last].Requirements), "any version")
		if parents[required] == nil {
			order = append(order, required)
		}
		parents[required] = append(parents[required], path[last-1].Name)
	}
	slices.SortFunc(order, func(a, b string) int { return cmp.Or(len(parents[b])-len(parents[a]), cmp.Compare(a, b)) })
	for _, required := range order {
		line := "  " + required + ":"
		for i, name := range sortedSet(parents[required]) {
			if i > 0 {
				line += ","
				if len(line)+len(name) >= lineWidth {
					writeLine(w, line)
					line = "   "
				}
			}
			line += " " + name
		}
		writeLine(w, line)
	}
}

// WriteLine writes the version, and what brings the package in, on one line.
func (y *Why) WriteLine(w io.Writer) {
	var parents []string
	for _, path := range y.Paths {
		parent := y.Manifest
		if len(path) > 1 {
			parent = path[len(path)-2].Name
		}
		parents = append(parents, parent)
	}
	writeLine(w, y.Name+" "+ShortVersion(y.Version)+", required by "+phrase.Abridge(sortedSet(parents), 3, ", "))
}

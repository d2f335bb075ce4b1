package gemlock

import (
	"bytes"
	"slices"
	"strings"
)

// Bytes writes the lock with LF line ends, in the order that its lists have.
func (l *Lock) Bytes() []byte {
	w := writer{unknown: l.Unknown}
	w.unknownAfter("")
	for _, source := range l.Sources {
		w.source(source)
	}
	w.unknownAfter(headingGit, headingPath, headingGem)

	w.heading(headingPlatforms)
	for _, platform := range l.Platforms {
		w.line(2, platform)
	}
	w.unknownAfter(headingPlatforms)

	w.heading(headingDependencies)
	for _, d := range l.Dependencies {
		w.dependency(2, d)
	}
	w.unknownAfter(headingDependencies)

	if l.HasChecksums {
		w.heading(headingChecksums)
		for _, c := range l.Checksums {
			w.line(2, c.line())
		}
	}
	w.unknownAfter(headingChecksums)
	w.footer(headingRuby, l.Ruby)
	w.footer(headingBundler, l.Bundler)
	return w.out.Bytes()
}

func (c Checksum) line() string {
	if c.Digests == "" {
		return c.String()
	}
	return c.String() + " " + c.Digests
}

type writer struct {
	out     bytes.Buffer
	unknown []Unknown
}

func (w *writer) line(indent int, parts ...string) {
	w.out.WriteString(strings.Repeat(" ", indent))
	for _, part := range parts {
		w.out.WriteString(part)
	}
	w.out.WriteByte('\n')
}

func (w *writer) heading(text string) {
	if w.out.Len() > 0 {
		w.line(0)
	}
	w.line(0, text)
}

func (w *writer) source(source Source) {
	w.heading(source.Heading)
	for _, option := range source.Options {
		w.line(2, option.Key, ": ", option.Value)
	}
	w.line(2, "specs:")
	for _, spec := range source.Specs {
		w.line(4, spec.String())
		for _, d := range spec.Dependencies {
			w.dependency(6, d)
		}
	}
}

func (w *writer) dependency(indent int, d Dependency) {
	pin := ""
	if d.Pinned {
		pin = "!"
	}
	if d.Constraint == "" {
		w.line(indent, d.Name, pin)
	} else {
		w.line(indent, d.Name, " (", d.Constraint, ")", pin)
	}
}

func (w *writer) footer(heading string, f Footer) {
	if f.Value != "" {
		w.heading(heading)
		w.line(f.Indent, f.Value)
	}
	w.unknownAfter(heading)
}

func (w *writer) unknownAfter(headings ...string) {
	for _, section := range w.unknown {
		if slices.Contains(headings, section.After) {
			w.heading(strings.Join(section.Lines, "\n"))
		}
	}
}

// Package snapshot reads and writes cpanfile.snapshot, Carton's lock.
package snapshot

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/textfile"
	"depsolve/internal/version/perlver"
)

const header = "# carton snapshot format: version "

// MaxLines bounds a snapshot. One with 500 distributions has about 15,000 lines.
const MaxLines = 2_000_000

// Distribution is one entry of a snapshot.
type Distribution struct {
	Name         string // with its version: "Try-Tiny-0.32"
	Pathname     string
	Provides     []Module
	Requirements []Module
	Line         int // 0 unless it was read
}

// Module is a line under provides, with a version or "undef", or under requirements, with a range.
type Module struct {
	Name    string
	Version string
}

// Parse reads a snapshot given with LF line ends, keeping its order. The file is named in errors.
func Parse(file string, text []byte) ([]Distribution, error) {
	var p parser
	for line := range strings.Lines(string(text)) {
		p.line++
		if err := p.read(strings.TrimRight(line, " \t\r\n")); err != nil {
			if found := textfile.FindLookAlike(line); found != "" {
				err = fault.Input("found %s", found)
			}
			return nil, err.At(file, p.line).
				WithHint("restore the file from version control, or delete it and run `depsolve lock`")
		}
	}
	for _, d := range p.dists {
		if d.Pathname == "" {
			return nil, fault.Input("%s has no pathname", d.Name).At(file, d.Line)
		}
	}
	return p.dists, nil
}

type parser struct {
	line    int
	started bool
	section string
	dists   []Distribution
}

func (p *parser) read(line string) *fault.Error {
	body := strings.TrimLeft(line, " \t")
	switch {
	case p.line > MaxLines:
		return fault.Input("it has more than %d lines", MaxLines)
	case body == "":
		return nil
	case !p.started:
		p.started = true
		if version, ok := strings.CutPrefix(line, header); !ok {
			return fault.Input("it does not start as a Carton snapshot does")
		} else if version != "1.0" {
			return fault.Input("snapshot format %q is not supported, only 1.0", version)
		}
		return nil
	case line == "DISTRIBUTIONS":
		return nil
	}
	// The form of a line tells what it is, so an editor's change of indentation does no harm.
	word, rest := body, ""
	if i := strings.IndexAny(body, " \t"); i >= 0 {
		word, rest = body[:i], strings.TrimSpace(body[i:])
	}
	// A lone word names a distribution, unless it is indented as a module that has no version.
	loneWord := rest == "" && !strings.HasSuffix(word, ":")
	amongModules := p.section == "provides:" && strings.HasPrefix(line, "      ")
	switch {
	case body == line:
	case loneWord && !amongModules:
		p.dists, p.section = append(p.dists, Distribution{Name: word, Line: p.line}), ""
		return nil
	case len(p.dists) == 0:
	case word == "pathname:":
		p.dists[len(p.dists)-1].Pathname = rest
		return nil
	case body == "provides:" || body == "requirements:":
		p.section = body
		return nil
	case p.section != "" && !strings.HasSuffix(word, ":") && textfile.FindLookAlike(body) == "":
		return p.module(Module{word, rest})
	}
	return fault.Input("unexpected line %q", line[:min(len(line), 80)])
}

func (p *parser) module(m Module) *fault.Error {
	d := &p.dists[len(p.dists)-1]
	if p.section == "provides:" {
		d.Provides = append(d.Provides, Module{m.Name, cmp.Or(m.Version, perlver.Undef)})
		return nil
	}
	if _, err := perlver.ParseRange(m.Version); err != nil {
		return fault.Input("%s requires %s: %w", d.Name, m.Name, err)
	}
	d.Requirements = append(d.Requirements, m)
	return nil
}

// Sorted returns a copy with the distributions and their modules in Carton's order.
func Sorted(dists []Distribution) []Distribution {
	dists = slices.SortedStableFunc(slices.Values(dists), func(a, b Distribution) int {
		return cmp.Compare(a.Name, b.Name)
	})
	byName := func(a, b Module) int { return cmp.Compare(a.Name, b.Name) }
	for i, d := range dists {
		dists[i].Provides = slices.SortedStableFunc(slices.Values(d.Provides), byName)
		dists[i].Requirements = slices.SortedStableFunc(slices.Values(d.Requirements), byName)
	}
	return dists
}

// Format writes distributions in the order given.
func Format(dists []Distribution) []byte {
	var b bytes.Buffer
	list := func(heading string, modules []Module) {
		b.WriteString(heading)
		for _, m := range modules {
			b.WriteString("      " + m.Name + " " + m.Version + "\n")
		}
	}
	b.WriteString(header + "1.0\nDISTRIBUTIONS\n")
	for _, d := range dists {
		b.WriteString("  " + d.Name + "\n    pathname: " + d.Pathname + "\n")
		list("    provides:\n", d.Provides)
		list("    requirements:\n", d.Requirements)
	}
	return b.Bytes()
}

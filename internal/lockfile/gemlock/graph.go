package gemlock

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"unicode"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/version/gemver"
)

// Ecosystem is the name of the Graphs that this package reads and writes.
const Ecosystem = "ruby"

// Graph returns what the lock says, duplicates included. The roots have no groups, and the Graph is not finished.
func (l *Lock) Graph() *model.Graph {
	g := &model.Graph{
		Ecosystem: Ecosystem, Runtime: l.Ruby.Value, Tool: l.Bundler.Value,
		Checksums: l.HasChecksums, Platforms: slices.Clone(l.Platforms),
	}
	digests := make(map[Release]string, len(l.Checksums))
	for _, c := range l.Checksums {
		if digest, _ := c.sha256(); digest != "" {
			digests[c.Release] = digest
		}
	}
	g.ToolChecksum = digests[Release{Name: "bundler", Version: g.Tool}]
	for _, section := range l.Sources {
		source := section.Model()
		if len(section.Specs) == 0 {
			g.IdleSources = append(g.IdleSources, source)
		}
		g.Packages = slices.Grow(g.Packages, len(section.Specs))
		for _, spec := range section.Specs {
			p := model.Package{
				Name: spec.Name, Version: spec.Version, Platform: spec.Platform, Source: source,
				Checksum: digests[spec.Release],
			}
			p.Dependencies = slices.Grow(p.Dependencies, len(spec.Dependencies))
			for _, d := range spec.Dependencies {
				p.Dependencies = append(p.Dependencies, model.Dependency{Name: d.Name, Constraint: d.Constraint})
			}
			g.Packages = append(g.Packages, p)
		}
	}
	for _, d := range l.Dependencies {
		g.Roots = append(g.Roots, model.Root{
			Dependency: model.Dependency{Name: d.Name, Constraint: d.Constraint}, Pinned: d.Pinned,
		})
	}
	return g
}

// ChecksumFlaws compares CHECKSUMS with the gems. Unlisted are gems that have no line there;
// stray are lines that repeat another or belong to no gem.
func (l *Lock) ChecksumFlaws() (unlisted map[Release]bool, stray []Release) {
	if !l.HasChecksums {
		return nil, nil
	}
	unlisted = make(map[Release]bool, len(l.Checksums))
	for _, source := range l.Sources {
		for _, spec := range source.Specs {
			unlisted[spec.Release] = true
		}
	}
	for _, c := range l.Checksums {
		if !unlisted[c.Release] && c.Name != "bundler" {
			stray = append(stray, c.Release)
		}
		delete(unlisted, c.Release)
	}
	return unlisted, stray
}

// Format writes g in the style of previous, which may be nil or unreadable.
// When previous says the same as g, the result is previous.
func Format(g *model.Graph, previous []byte, spell Speller) ([]byte, error) {
	style, err := Parse("", previous)
	if err != nil {
		style, previous = &Lock{}, nil
	}
	return style.Reformat(g, previous, spell)
}

// Reformat is Format for a caller that has l, the result of parsing previous.
func (l *Lock) Reformat(g *model.Graph, previous []byte, spell Speller) ([]byte, error) {
	text := FromGraph(g, l, spell).Bytes()
	if bytes.Equal(text, previous) {
		return previous, nil
	}
	unlisted, stray := l.ChecksumFlaws()
	sound := len(previous) > 0 && len(unlisted)+len(stray) == 0 && l.spelledAs(spell)
	if sound && bytes.Equal(text, FromGraph(l.Graph(), l, spell).Bytes()) {
		return previous, nil
	}
	return text, checkWritable(g)
}

// checkWritable refuses text that would be read back as something else.
func checkWritable(g *model.Graph) error {
	texts := []string{g.Runtime, g.Tool, g.ToolChecksum}
	names := slices.Clone(g.Platforms)
	source := func(s model.Source) { texts = append(texts, s.Location, s.Branch, s.Tag, s.Ref, s.Glob, s.Revision) }
	for _, s := range g.IdleSources {
		source(s)
	}
	for _, r := range g.Roots {
		names, texts = append(names, r.Name), append(texts, r.Constraint)
	}
	for i, p := range g.Packages {
		if i == 0 || p.Source != g.Packages[i-1].Source {
			source(p.Source)
		}
		names, texts = append(names, p.Name, p.Version, cmp.Or(p.Platform, "ruby")), append(texts, p.Checksum)
		for _, d := range p.Dependencies {
			names, texts = append(names, d.Name), append(texts, d.Constraint)
		}
	}
	if i := slices.IndexFunc(names, func(name string) bool { return !ValidName(name) }); i >= 0 {
		return fault.Input("a Bundler lock cannot hold the name %.80q", names[i])
	}
	i := slices.IndexFunc(texts, func(text string) bool { return strings.ContainsFunc(text, unicode.IsControl) })
	if i >= 0 {
		return fault.Input("a Bundler lock cannot hold %.80q, which has a control character", texts[i])
	}
	return nil
}

// FromGraph lays g out in Bundler's order. From style, which may be empty, it takes what a Graph does
// not hold: unknown sections and options, other digests and indentation.
func FromGraph(g *model.Graph, style *Lock, spell Speller) *Lock {
	l := &Lock{
		Sources: sections(g, style, spell), Platforms: slices.Sorted(slices.Values(g.Platforms)),
		HasChecksums: g.Checksums, Unknown: style.Unknown,
	}
	for _, r := range g.Roots {
		l.Dependencies = append(l.Dependencies, Dependency{r.Name, r.Constraint, r.Pinned})
	}
	slices.SortStableFunc(l.Dependencies, compareDependencies)
	if g.Checksums {
		l.Checksums = checksums(g, style)
	}
	indent := 3
	if major, _, _ := strings.Cut(g.Tool, "."); gemver.CompareText(major, "4") >= 0 {
		indent = 2
	}
	l.Ruby = Footer{g.Runtime, cmp.Or(style.Ruby.Indent, style.Bundler.Indent, indent)}
	l.Bundler = Footer{g.Tool, cmp.Or(style.Bundler.Indent, style.Ruby.Indent, indent)}
	return l
}

func compareDependencies(a, b Dependency) int {
	return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Constraint, b.Constraint))
}

func sections(g *model.Graph, style *Lock, spell Speller) []Source {
	type named struct {
		fullName string
		spec     Spec
	}
	specs := map[model.Source][]named{}
	var sources []model.Source
	note := func(s model.Source) {
		if _, ok := specs[s]; !ok {
			specs[s], sources = nil, append(sources, s)
		}
	}
	for i := range g.Packages {
		p := &g.Packages[i]
		spec := Spec{
			Release: Release{p.Name, p.Version, p.Platform}, Dependencies: make([]Dependency, len(p.Dependencies)),
		}
		for j, d := range p.Dependencies {
			spec.Dependencies[j] = Dependency{Name: d.Name, Constraint: d.Constraint}
		}
		slices.SortStableFunc(spec.Dependencies, compareDependencies)
		note(p.Source)
		specs[p.Source] = append(specs[p.Source], named{spec.fullName(), spec})
	}
	for _, s := range g.IdleSources {
		note(s)
	}
	slices.SortStableFunc(sources, func(a, b model.Source) int { return cmp.Compare(sortKey(a), sortKey(b)) })

	var result []Source
	for _, s := range sources {
		spelling, section := spell.of(s), sourceSection(s)
		section.Options = style.optionsFor(s, section.Options, spelling)
		parts := slices.Repeat([]Source{section}, max(len(spelling.Sections), 1))
		slices.SortStableFunc(specs[s], func(a, b named) int { return cmp.Compare(a.fullName, b.fullName) })
		for _, n := range specs[s] {
			part := &parts[spelling.sectionOf(n.spec.Name)]
			part.Specs = append(part.Specs, n.spec)
		}
		result = append(result, parts...)
	}
	return result
}

func checksums(g *model.Graph, style *Lock) []Checksum {
	found := make(map[Release]Checksum, len(style.Checksums))
	for _, c := range style.Checksums {
		found[c.Release] = c
	}
	type keyed struct {
		key string
		Checksum
	}
	lines := make([]keyed, 0, len(g.Packages)+1)
	add := func(release Release, digest string) {
		c, ok := found[release]
		if old, _ := c.sha256(); !ok || old != digest {
			c = Checksum{release, strings.Replace(digest, ":", "=", 1)}
		}
		lines = append(lines, keyed{release.String(), c})
	}
	for i := range g.Packages {
		p := &g.Packages[i]
		add(Release{p.Name, p.Version, p.Platform}, p.Checksum)
	}
	tool := Release{Name: "bundler", Version: g.Tool}
	if _, listed := found[tool]; listed || g.ToolChecksum != "" {
		add(tool, g.ToolChecksum)
	}
	// A bot that runs another Bundler leaves that one's line, which is not ours to remove.
	for _, c := range style.Checksums {
		ofOtherBundler := c.Name == tool.Name && c.Release != tool && g.Tool == style.Bundler.Value
		if ofOtherBundler && !slices.ContainsFunc(lines, func(line keyed) bool { return line.Release == c.Release }) {
			lines = append(lines, keyed{c.String(), c})
		}
	}
	slices.SortFunc(lines, func(a, b keyed) int { return cmp.Compare(a.key, b.key) })
	result := make([]Checksum, len(lines))
	for i, line := range lines {
		result[i] = line.Checksum
	}
	return result
}

// Package graph answers questions about a resolved model.Graph: what is in it, why, and how
// two of them differ. Results are plain data with JSON names, and lists in them are never nil.
//
// The Write methods keep outside text from becoming syntax in their format. They ignore
// write errors: give them a buffer.
package graph

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/phrase"
	"depsolve/internal/redact"
)

// Index is a Graph arranged for queries. It is safe for concurrent use.
type Index struct {
	graph    *model.Graph
	manifest *vertex
	vertices []*vertex // sorted by name
	byName   map[string]*vertex

	anyPlatform string
}

// vertex is a package with all its variants, or the manifest.
type vertex struct {
	name     string
	version  string
	variants []*model.Package
	out, in  []*arc // each sorted by the other end's name
}

// arc is all that one vertex requires of another.
type arc struct {
	from, to     *vertex
	requirements []model.Dependency
	groups       []string // of an arc from the manifest
}

func compareTargets(a, b *arc) int { return cmp.Compare(a.to.name, b.to.name) }

// Names are an ecosystem's words for what a Graph leaves unnamed.
type Names struct {
	Manifest    string // what paths start with
	AnyPlatform string // the platform of a package that runs anywhere; may be empty
}

// NewIndex indexes g, which must not change afterwards. Edges to packages that g lacks are left out.
func NewIndex(g *model.Graph, names Names) *Index {
	ix := &Index{
		graph: g, manifest: &vertex{name: names.Manifest}, byName: map[string]*vertex{}, anyPlatform: names.AnyPlatform,
	}
	for name, variants := range g.ByName() {
		v := &vertex{name: name, version: strings.Join(versions(variants), ", "), variants: variants}
		ix.byName[name] = v
		ix.vertices = append(ix.vertices, v)
	}
	slices.SortFunc(ix.vertices, func(a, b *vertex) int { return cmp.Compare(a.name, b.name) })
	for _, r := range g.Roots {
		if a := ix.link(ix.manifest, r.Dependency); a != nil {
			a.groups = sortedSet(append(a.groups, r.Groups...))
		}
	}
	for _, v := range ix.vertices {
		for _, p := range v.variants {
			for _, d := range p.Dependencies {
				ix.link(v, d)
			}
		}
	}
	for _, v := range append([]*vertex{ix.manifest}, ix.vertices...) {
		slices.SortFunc(v.out, compareTargets)
	}
	return ix
}

// link adds d to the arc that it belongs to. All of one vertex's edges must be added together.
func (ix *Index) link(from *vertex, d model.Dependency) *arc {
	to := ix.byName[d.Name]
	if to == nil || to == from {
		return nil
	}
	if len(to.in) == 0 || to.in[len(to.in)-1].from != from {
		a := &arc{from: from, to: to}
		from.out, to.in = append(from.out, a), append(to.in, a)
	}
	a := to.in[len(to.in)-1]
	if !slices.Contains(a.requirements, d) {
		a.requirements = append(a.requirements, d)
	}
	return a
}

func (ix *Index) direct(v *vertex) bool { return len(v.in) > 0 && v.in[0].from == ix.manifest }

func (v *vertex) groups() []string {
	return collect(v.variants, func(p *model.Package) []string { return p.Groups })
}

// Requirement is an edge as it was written.
type Requirement struct {
	Module     string `json:"module,omitempty"`
	Constraint string `json:"constraint"`
	Phase      string `json:"phase,omitempty"`
}

func (r Requirement) String() string {
	text := strings.TrimSpace(r.Module + " " + r.Constraint)
	if r.Phase != "" {
		text = strings.TrimSpace(text + " for " + r.Phase)
	}
	return text
}

func requirementOf(d model.Dependency) Requirement {
	return Requirement{d.Module, d.Constraint, d.Phase}
}

func requirements(edges []model.Dependency) []Requirement {
	list := make([]Requirement, len(edges))
	for i, d := range edges {
		list[i] = requirementOf(d)
	}
	return list
}

// maxRequirements is how many of one package's requirements on another a line shows.
const maxRequirements = 3

// wording joins the requirements that say anything. A module is named once, whatever its phases.
func wording(list []Requirement) string {
	var parts []string
	for _, r := range list {
		atRunTime := Requirement{Module: r.Module, Constraint: r.Constraint}
		if text := r.String(); text != "" && (r.Phase == "" || !slices.Contains(list, atRunTime)) {
			parts = append(parts, text)
		}
	}
	return phrase.Abridge(parts, maxRequirements, "; ")
}

// label is "name version (note)", without the parts that are empty.
func label(name, version, note string) string {
	if version != "" {
		name += " " + version
	}
	return phrase.Requirement(name, note)
}

// writeLine writes exactly one line, whatever the text holds.
func writeLine(w io.Writer, text string) { _, _ = io.WriteString(w, redact.Line(text)+"\n") }

func sortedSet(items []string) []string {
	slices.Sort(items)
	return slices.Compact(items)
}

// collect returns the sorted set of what the variants give.
func collect(variants []*model.Package, values func(*model.Package) []string) []string {
	all := []string{}
	for _, p := range variants {
		all = append(all, values(p)...)
	}
	return sortedSet(all)
}

func versions(variants []*model.Package) []string {
	return collect(variants, func(p *model.Package) []string { return []string{p.Version} })
}

// platforms names the variants. One that runs anywhere is left out if the ecosystem has no name for that.
func platforms(variants []*model.Package, anyPlatform string) []string {
	return collect(variants, func(p *model.Package) []string {
		return strings.Fields(cmp.Or(p.Platform, anyPlatform))
	})
}

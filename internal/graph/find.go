package graph

import (
	"cmp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/textfile"
)

// Find returns the package with that name, or else the one that provides that module, or nil.
// Of several variants it returns the first.
func (ix *Index) Find(name string) *model.Package {
	if v := ix.find(name); v != nil {
		return v.variants[0]
	}
	return nil
}

func (ix *Index) find(name string) *vertex {
	if v := ix.byName[name]; v != nil || name == "" {
		return v
	}
	// A snapshot may list a module under two distributions. The edges say which one is used.
	for _, v := range ix.vertices {
		for _, a := range v.in {
			if slices.ContainsFunc(a.requirements, func(d model.Dependency) bool { return d.Module == name }) {
				return v
			}
		}
	}
	for _, v := range ix.vertices {
		if slices.ContainsFunc(v.variants[0].Provides, func(m model.Module) bool { return m.Name == name }) {
			return v
		}
	}
	return nil
}

// Names returns the names of the packages and their modules, sorted.
func (ix *Index) Names() []string {
	var names []string
	for _, v := range ix.vertices {
		names = append(names, v.name)
		for _, m := range v.variants[0].Provides {
			names = append(names, m.Name)
		}
	}
	return sortedSet(names)
}

// NotFound returns the fault.Unmet for a name that no index has, with the likely cause or near names.
func NotFound(name string, indexes ...*Index) error {
	err := fault.Unmet("%s is not in the lock", name)
	var known []string
	for _, ix := range indexes {
		if by := ix.mentionedBy(name); by != "" {
			return err.WithHint("%s requires it, but it comes with the runtime or is for another platform", by)
		}
		known = append(known, ix.Names()...)
	}
	if words := textfile.FindLookAlike(name); words != "" {
		return err.WithHint("the name contains %s", words)
	}
	if i := slices.IndexFunc(known, func(k string) bool { return strings.EqualFold(k, name) }); i >= 0 {
		return err.WithHint("names are case-sensitive: did you mean %s?", known[i])
	}
	if near := Near(name, known); len(near) > 0 {
		return err.WithHint("did you mean %s?", strings.Join(near, " or "))
	}
	return err.WithHint("`depsolve list` shows the locked packages")
}

// mentionedBy returns something that has an edge to name, or "".
func (ix *Index) mentionedBy(name string) string {
	asks := func(d model.Dependency) bool { return d.Label() == name }
	if slices.ContainsFunc(ix.graph.Roots, func(r model.Root) bool { return asks(r.Dependency) }) {
		return ix.manifest.name
	}
	for i := range ix.graph.Packages {
		if p := &ix.graph.Packages[i]; slices.ContainsFunc(p.Dependencies, asks) {
			return label(p.Name, p.Version, "")
		}
	}
	return ""
}

const (
	maxNear = 3
	// maxTypos bounds the edit distance of a suggestion; short names get a third of their length.
	maxTypos = 3
	// minFragment is the shortest name that suggests the names containing it.
	minFragment = 4
)

// Near returns the few known names that name may have been meant for, best first.
func Near(name string, known []string) []string {
	type suggestion struct {
		name     string
		distance int
	}
	fold := strings.NewReplacer("::", "-", "_", "-")
	wanted := fold.Replace(strings.ToLower(name))
	limit := min(maxTypos, max(1, (len(wanted)+1)/3))
	var found []suggestion
	for _, k := range known {
		folded := fold.Replace(strings.ToLower(k))
		distance := max(len(folded)-len(wanted), len(wanted)-len(folded))
		if distance <= limit {
			distance = levenshtein.ComputeDistance(wanted, folded)
		}
		if distance <= limit || len(wanted) >= minFragment && strings.Contains(folded, wanted) {
			found = append(found, suggestion{k, distance})
		}
	}
	slices.SortFunc(found, func(a, b suggestion) int {
		return cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(a.name, b.name))
	})
	found = slices.Compact(found)
	var names []string
	for _, s := range found[:min(len(found), maxNear)] {
		names = append(names, s.name)
	}
	return names
}

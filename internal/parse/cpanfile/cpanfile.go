// Package cpanfile reads and edits cpanfiles, with the results of Module::CPANfile.
package cpanfile

import (
	"maps"
	"slices"
	"strings"

	"depsolve/internal/model"
)

// The phases that CPAN::Meta knows.
const (
	Configure = "configure"
	Build     = "build"
	Test      = "test"
	Runtime   = "runtime"
	Develop   = "develop"
)

// The relationships.
const (
	Requires   = "requires"
	Recommends = "recommends"
	Suggests   = "suggests"
	Conflicts  = "conflicts"
)

// File is what a cpanfile declares.
type File struct {
	Path string // absolute
	// Declarations has every call in the order it was made, repeats and unknown phases included.
	Declarations []Declaration
	Features     []Feature // in order of first mention
	Mirrors      []string
	// Conditional says that another system, perl or environment may give other declarations.
	Conditional bool
}

// Declaration is one call of requires or its like.
type Declaration struct {
	Feature      string // empty outside a feature
	Phase        string
	Relationship string
	Module       string
	// Range is the version or range as Perl passed it: "0" for none, "2.3" for an unquoted 2.30,
	// "v1.2.3" for a v-string. It has not been checked.
	Range string
	// Options holds dist, url, mirror, git, ref and whatever else followed the range.
	Options map[string]string
	File    string // relative to the cpanfile's folder
	Line    int
}

// Feature is an optional group of requirements.
type Feature struct {
	Name        string
	Description string
}

// KnownPhase reports whether the tools keep requirements of that phase: the five, and x_*.
func KnownPhase(phase string) bool {
	switch phase {
	case Configure, Build, Test, Runtime, Develop:
		return true
	}
	return strings.HasPrefix(strings.ToLower(phase), "x_")
}

// Effective returns the declarations that count. Of those for one module in one feature, phase
// and relationship only the last is kept; unknown phases are dropped; and each has the options
// of the module's first mention.
func (f *File) Effective() []Declaration {
	type key struct{ feature, phase, relationship, module string }
	last := make(map[key]int, len(f.Declarations))
	first := make(map[string]*Declaration, len(f.Declarations))
	for i := range f.Declarations {
		d := &f.Declarations[i]
		last[key{d.Feature, d.Phase, d.Relationship, d.Module}] = i
		// Module::CPANfile searches outside the features first.
		if seen := first[d.Module]; seen == nil || seen.Feature != "" && d.Feature == "" {
			first[d.Module] = d
		}
	}
	kept := make([]Declaration, 0, len(last))
	for _, i := range slices.Sorted(maps.Values(last)) {
		if d := f.Declarations[i]; KnownPhase(d.Phase) {
			d.Options = first[d.Module].Options
			kept = append(kept, d)
		}
	}
	return kept
}

// Groups returns the declaration's phase, then its feature if it has one.
func (d Declaration) Groups() []string {
	if d.Feature != "" {
		return []string{d.Phase, d.Feature}
	}
	return []string{d.Phase}
}

// Source returns where the options say that the module comes from. For a dist, Ref is its path.
func (d Declaration) Source() model.Source {
	switch o := d.Options; {
	case o["git"] != "":
		return model.Source{Kind: model.SourceGit, Location: o["git"], Ref: o["ref"]}
	case o["url"] != "":
		return model.Source{Kind: model.SourceURL, Location: o["url"]}
	case o["dist"] != "":
		return model.Source{Kind: model.SourceCPAN, Location: o["mirror"], Ref: o["dist"]}
	}
	return model.Source{}
}

// Manifest returns the effective declarations in the terms common to all ecosystems.
func (f *File) Manifest() *model.Manifest {
	m := &model.Manifest{Path: f.Path}
	for _, d := range f.Effective() {
		r := model.Requirement{Name: d.Module, Groups: d.Groups(), Source: d.Source(), File: d.File, Line: d.Line}
		if d.Relationship != Requires {
			r.Relationship = d.Relationship
		}
		for clause := range strings.SplitSeq(d.Range, ",") {
			clause = strings.TrimSpace(clause)
			if clause != "" && clause != "0" {
				r.Constraints = append(r.Constraints, clause)
			}
		}
		m.Requirements = append(m.Requirements, r)
	}
	return m
}

package ruby

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/version/gemver"
)

const bundler = "bundler"

// root is all that the Gemfile says of one gem.
type root struct {
	name        string
	requirement gemver.Requirement
	groups      []string
	platforms   []string // the Gemfile's names; empty for all
	source      *gemfile.Source
	forceRuby   bool
	lines       []*gemfile.Dependency
}

// roots are in the Gemfile's order.
type roots struct {
	list   []*root
	byName map[string]*root
}

func newRoots(g *gemfile.Gemfile) *roots {
	rs := &roots{byName: make(map[string]*root, len(g.Dependencies))}
	for i := range g.Dependencies {
		d := &g.Dependencies[i]
		r := rs.byName[d.Name]
		if r == nil {
			r = &root{name: d.Name, requirement: d.Requirement, groups: d.Groups, platforms: d.Platforms}
			rs.list, rs.byName[d.Name] = append(rs.list, r), r
		} else {
			r.groups = union(r.groups, d.Groups)
			r.platforms = union(r.platforms, d.Platforms)
			if len(d.Platforms) == 0 || slices.ContainsFunc(r.lines, forAllPlatforms) {
				r.platforms = nil
			}
			// Of several lines for a gem, the lock shows the one whose text sorts first.
			if d.Requirement.String() < r.requirement.String() {
				r.requirement = d.Requirement
			}
		}
		if d.Source != nil {
			r.source = d.Source
		}
		r.forceRuby, r.lines = r.forceRuby || d.ForceRubyPlatform, append(r.lines, d)
	}
	return rs
}

func forAllPlatforms(d *gemfile.Dependency) bool { return len(d.Platforms) == 0 }

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// gemPlatforms returns those of the lock's platforms that the gem is resolved for.
func (r *root) gemPlatforms(platforms []gemver.Platform) []gemver.Platform {
	if r.forceRuby {
		return []gemver.Platform{gemver.Ruby}
	}
	return slices.DeleteFunc(slices.Clone(platforms), func(p gemver.Platform) bool { return !r.appliesTo(p) })
}

func (r *root) appliesTo(platform gemver.Platform) bool {
	return len(r.platforms) == 0 || slices.ContainsFunc(r.platforms, func(name string) bool {
		meaning, _ := gemfile.LookupPlatform(name)
		return slices.Contains(meaning.Generic, platform.Generic())
	})
}

// current reports whether the gem would be installed for the target, groups aside.
func (r *root) current(t *target) bool {
	return r.appliesTo(t.platform) &&
		slices.ContainsFunc(r.lines, func(d *gemfile.Dependency) bool { return !d.Excluded && t.runs(d.Platforms) })
}

// overrides are the Gemfile's `override` directives.
type overrides []gemfile.Override

// find returns the directive for a gem's field. One that names the gem wins over :all.
func (list overrides) find(name string, field gemfile.OverrideField) (found *gemfile.Override) {
	for i := range list {
		o := &list[i]
		isFirstForAll := o.Name == "" && found == nil
		if o.Field == field && (o.Name == name || isFirstForAll) {
			found = o
		}
	}
	return found
}

func (list overrides) apply(name string, field gemfile.OverrideField, r gemver.Requirement) gemver.Requirement {
	o := list.find(name, field)
	if o == nil {
		return r
	}
	if !o.IgnoreUpper {
		return o.Requirement
	}
	var clauses []gemver.Clause
	for _, c := range r.Clauses() {
		if c.Op == gemver.OpPessimistic {
			c.Op = gemver.OpGreaterEqual
		}
		if c.Op != gemver.OpLess && c.Op != gemver.OpLessEqual {
			clauses = append(clauses, c)
		}
	}
	return gemver.NewRequirement(clauses...)
}

// edge returns an edge's requirement once overrides are applied.
func (list overrides) edge(d model.Dependency) (gemver.Requirement, error) {
	r, err := gemver.ParseRequirement(d.Constraint)
	return list.apply(d.Name, gemfile.OverrideVersion, r), err
}

// satisfies reports whether a version meets an edge. No requirement at all is met even by 0.0.0.pre.
func (list overrides) satisfies(d model.Dependency, version gemver.Version) bool {
	r, err := list.edge(d)
	return err == nil && (r.IsAny() || r.Allows(version))
}

func (list overrides) describe(name string) string {
	var parts []string
	for _, field := range []gemfile.OverrideField{
		gemfile.OverrideVersion, gemfile.OverrideRuby, gemfile.OverrideRubygems,
	} {
		if o := list.find(name, field); o != nil && o.Name != "" {
			value := o.Requirement.String()
			if o.IgnoreUpper {
				value = "no upper bound"
			}
			parts = append(parts, fmt.Sprintf("%s overrides its %s with %s", filepath.Base(o.File), field, value))
		}
	}
	return strings.Join(parts, "; ")
}

// annotated returns a finished copy of a lock.
func (p *project) annotated(locked *model.Graph) *model.Graph {
	g := locked.Clone()
	p.annotate(g)
	return g
}

// annotate adds to g what only the Gemfile knows, and finishes it.
func (p *project) annotate(g *model.Graph) {
	for i := range g.Roots {
		if r := p.roots.byName[g.Roots[i].Name]; r != nil {
			g.Roots[i].Groups, g.Roots[i].Platforms = r.groups, r.platforms
		}
	}
	for i := range g.Packages {
		pkg := &g.Packages[i]
		pkg.Override = p.overrides.describe(pkg.Name)
		var pinned *gemfile.Source
		if r := p.roots.byName[pkg.Name]; r != nil {
			pinned = r.source
		}
		if rule, known := p.sources.Rule(pkg, pinned); known {
			pkg.SourceRule = rule
		}
	}
	g.Finish()
}

package gemfile

import (
	"fmt"
	"path/filepath"

	"depsolve/internal/model"
	"depsolve/internal/redact"
)

// Manifest returns the declarations in the terms common to all ecosystems, with no credentials.
func (g *Gemfile) Manifest() *model.Manifest {
	m := &model.Manifest{Path: g.Path, Requirements: make([]model.Requirement, len(g.Dependencies))}
	for i, d := range g.Dependencies {
		m.Requirements[i] = model.Requirement{
			Name: d.Name, Constraints: d.Requirement.List(), Groups: d.Groups, Platforms: d.Platforms,
			Source: d.Source.Model(), File: g.relative(d.File), Line: d.Line,
		}
	}
	return m
}

// Model returns the source with no credentials. A nil source gives the zero value.
func (s *Source) Model() model.Source {
	if s == nil {
		return model.Source{}
	}
	return model.Source{
		Kind: s.Kind, Location: redact.URL(s.Location), Branch: s.Branch, Tag: s.Tag, Ref: s.Ref, Glob: s.Glob,
		Submodules: s.Submodules,
	}
}

func (s *Source) describe() string {
	if s == nil {
		return "the global source"
	}
	if revision := s.Branch + s.Tag + s.Ref; revision != "" {
		return s.Model().String() + " at " + revision
	}
	return s.Model().String()
}

func (g *Gemfile) relative(file string) string {
	if rel, err := filepath.Rel(filepath.Dir(g.Path), file); err == nil {
		file = rel
	}
	return filepath.ToSlash(file)
}

// place words a position for a message.
func (g *Gemfile) place(p Position) string { return fmt.Sprintf("%s:%d", g.relative(p.File), p.Line) }

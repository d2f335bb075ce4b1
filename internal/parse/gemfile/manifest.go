package gemfile

import (
	"path/filepath"

	"depsolve/internal/model"
)

// Manifest returns the declarations in the terms common to all ecosystems, with no credentials.
func (g *Gemfile) Manifest() *model.Manifest {
	m := &model.Manifest{Path: g.Path, Requirements: make([]model.Requirement, len(g.Dependencies))}
	for i, d := range g.Dependencies {
		file, err := filepath.Rel(filepath.Dir(g.Path), d.File)
		if err != nil {
			file = d.File
		}
		m.Requirements[i] = model.Requirement{
			Name: d.Name, Groups: d.Groups, Platforms: d.Platforms,
			Source: d.Source.Model(), File: filepath.ToSlash(file), Line: d.Line,
		}
	}
	return m
}

// Model returns the source with no credentials. A nil source gives the zero value.
func (s *Source) Model() model.Source {
	if s == nil {
		return model.Source{}
	}
	return model.Source{Kind: s.Kind, Location: s.Location, Branch: s.Branch, Tag: s.Tag, Ref: s.Ref, Glob: s.Glob, Submodules: s.Submodules}
}

// Package shardyml reads, validates and edits shard.yml, and reads shard.override.yml.
// Texts are UTF-8 with LF line ends. Errors are fault.Input, with file and line.
package shardyml

import (
	"fmt"
	"strings"

	"depsolve/internal/model"
)

// The usual names of the files.
const (
	FileName         = "shard.yml"
	OverrideFileName = "shard.override.yml"
)

// Spec is a shard.yml.
type Spec struct {
	Name          string
	Version       string
	Description   string
	License       string
	Homepage      string
	Documentation string
	Repository    string
	Crystal       string
	Authors       []string

	Dependencies            []Dependency
	DevelopmentDependencies []Dependency

	Targets     []Target
	Executables []string
	Libraries   []model.Module
	Postinstall string

	// Warnings are the parts of the file that have no effect, or that Shards would refuse.
	Warnings []Problem

	// lines has the line of each top-level attribute.
	lines    map[string]int
	problems []Problem
}

// Target is a program to build.
type Target struct {
	Name string
	Main string
}

// Parse reads a project's own shard.yml. No mapping in it may repeat a key.
func Parse(file string, text []byte) (*Spec, error) {
	return (&reader{file: file, strict: true}).spec(text)
}

// ParseRelease reads a dependency's shard.yml, accepting all that Shards accepts.
func ParseRelease(file string, text []byte) (*Spec, error) {
	return (&reader{file: file}).spec(text)
}

// ParseOverride reads a shard.override.yml, which may be empty.
func ParseOverride(file string, text []byte) ([]Dependency, error) {
	r := &reader{file: file, strict: true}
	var overrides []Dependency
	for _, e := range r.mapping(r.document(text), "the file") {
		if e.name == "dependencies" {
			overrides = r.dependencies(e)
		}
	}
	return overrides, r.err
}

func (r *reader) spec(text []byte) (*Spec, error) {
	s := &Spec{lines: map[string]int{}}
	for _, e := range r.mapping(r.document(text), "the file") {
		if r.attribute(s, e) {
			r.once(s.lines, e.key)
		}
	}
	for _, name := range [...]string{"name", "version"} {
		if s.lines[name] == 0 {
			r.fail(1, "missing required attribute %q%s", name, r.caseSlip(s, name))
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	s.Warnings = r.warnings
	return s, nil
}

func (r *reader) caseSlip(s *Spec, name string) string {
	for _, p := range s.problems {
		if strings.EqualFold(p.Message, unknownAttribute(name)) {
			return fmt.Sprintf(" (the one on line %d must be in lower case)", p.Line)
		}
	}
	return ""
}

func unknownAttribute(name string) string { return fmt.Sprintf("unknown attribute %q", name) }

// attribute reads one top-level entry, and reports whether Shards refuses to see it twice.
func (r *reader) attribute(s *Spec, e entry) bool {
	switch e.name {
	case "name":
		s.Name = r.word(e.value, e.name)
	case "version":
		s.Version = r.word(e.value, e.name)
	case "crystal":
		s.Crystal = r.word(e.value, e.name)
	case "description":
		s.Description = r.prose(e.value, e.name)
	case "license":
		s.License = r.prose(e.value, e.name)
	case "authors":
		s.Authors = r.list(e.value, e.name)
	case "executables":
		s.Executables = r.list(e.value, e.name)
	case "dependencies":
		s.Dependencies = r.dependencies(e)
	case "development_dependencies":
		s.DevelopmentDependencies = r.dependencies(e)
	case "targets":
		s.Targets = r.targets(e)
	case "libraries":
		s.Libraries = r.libraries(e)
	case "scripts":
		r.scripts(s, e)
	default:
		r.unread(s, e)
		return false
	}
	return true
}

// unread takes the attributes that Shards skips, whatever their shape.
func (r *reader) unread(s *Spec, e entry) {
	switch e.name {
	case "homepage":
		s.Homepage = e.value.Value
	case "documentation":
		s.Documentation = e.value.Value
	case "repository":
		s.Repository = e.value.Value
	default:
		s.problems = append(s.problems, Problem{e.key.Line, unknownAttribute(e.name), true})
		meant := strings.ReplaceAll(strings.ToLower(e.name), "-", "_")
		if meant == "dependencies" || meant == "development_dependencies" {
			r.warn(e.key.Line, "%q is ignored: the attribute is spelt %q, in lower case", e.name, meant)
		}
	}
}

func (r *reader) warn(line int, format string, args ...any) {
	r.warnings = append(r.warnings, Problem{line, fmt.Sprintf(format, args...), true})
}

func (r *reader) targets(section entry) []Target {
	var targets []Target
	for _, e := range r.mapping(section.value, section.name) {
		target := Target{Name: e.name}
		for _, attribute := range r.mapping(e.value, "target "+e.name) {
			if attribute.name == "main" {
				target.Main = r.word(attribute.value, "main")
			}
		}
		if target.Main == "" {
			r.fail(e.key.Line, "target %q has no \"main\"", e.name)
		}
		targets = append(targets, target)
	}
	return targets
}

func (r *reader) libraries(section entry) []model.Module {
	var libraries []model.Module
	for _, e := range r.mapping(section.value, section.name) {
		version := strings.TrimSpace(r.word(e.value, "the version of library "+e.name))
		if version == "" {
			r.fail(e.key.Line, "library %q has no version; use \"*\" for any", e.name)
		}
		libraries = append(libraries, model.Module{Name: e.name, Version: version})
	}
	return libraries
}

func (r *reader) scripts(s *Spec, section entry) {
	for _, e := range r.mapping(section.value, section.name) {
		if command := r.prose(e.value, "script "+e.name); e.name == "postinstall" {
			s.Postinstall = command
		} else {
			message := fmt.Sprintf("script %q never runs: only postinstall does", e.name)
			s.problems = append(s.problems, Problem{e.key.Line, message, true})
		}
	}
}

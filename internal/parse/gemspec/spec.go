// Package gemspec holds a gem's specification, and reads, writes and validates its forms.
package gemspec

import (
	"time"

	"depsolve/internal/version/gemver"
)

// Spec is a Gem::Specification. Values from a Loader are shared: copy one before changing it.
type Spec struct {
	Name    string
	Version gemver.Version
	// Platform is "ruby" for a gem that runs anywhere, else as RubyGems prints it ("x86_64-linux").
	Platform string

	Dependencies            []Dependency // in the order declared
	RequiredRubyVersion     gemver.Requirement
	RequiredRubygemsVersion gemver.Requirement

	RequirePaths []string
	Bindir       string
	Executables  []string
	Extensions   []string

	Files          []string
	TestFiles      []string
	ExtraRdocFiles []string
	RdocOptions    []string

	Summary            string
	Description        string
	Authors            []string
	Email              []string
	Homepage           string
	Licenses           []string
	Metadata           map[string]string
	Requirements       []string // notes for a person, such as "libmagick 6"
	PostInstallMessage string
	Autorequire        string
	CertChain          []string
	SigningKey         string
	Date               time.Time // zero when not given

	RubygemsVersion      string // empty when not given
	SpecificationVersion int

	// LoadedFrom is the absolute path of the .gemspec file, if there was one.
	LoadedFrom string
	// Unknown marks fields that only running a program would tell. They hold their defaults.
	// A Loader never leaves one of Locking unknown, and Loader.Complete fills in the others.
	Unknown Fields
}

// Dependency is one add_dependency or add_development_dependency.
type Dependency struct {
	Name        string
	Requirement gemver.Requirement
	Development bool
	Line        int // in LoadedFrom; 0 when unknown
}

// Fields is a set of a Spec's fields.
type Fields uint32

// The fields that can be unknown.
const (
	FieldName Fields = 1 << iota
	FieldVersion
	FieldPlatform
	FieldDependencies
	FieldRequiredRubyVersion
	FieldRequiredRubygemsVersion
	FieldRequirePaths
	FieldBindir
	FieldExecutables
	FieldExtensions
	FieldFiles
	FieldTestFiles
	FieldExtraRdocFiles
	FieldRdocOptions
	FieldSummary
	FieldDescription
	FieldAuthors
	FieldEmail
	FieldHomepage
	FieldLicenses
	FieldMetadata
	FieldRequirements
	FieldPostInstallMessage
	FieldAutorequire
	FieldCertChain
	FieldSigningKey
	FieldDate
	FieldRubygemsVersion
	FieldSpecificationVersion

	// Locking holds the fields that a resolution depends on.
	Locking = FieldName | FieldVersion | FieldPlatform | FieldDependencies |
		FieldRequiredRubyVersion | FieldRequiredRubygemsVersion
	// Installing holds the further fields that an installation depends on.
	Installing = FieldRequirePaths | FieldBindir | FieldExecutables | FieldExtensions
)

// Has reports whether f holds any of other.
func (f Fields) Has(other Fields) bool { return f&other != 0 }

// RubyPlatform is the platform of a gem that runs anywhere.
const RubyPlatform = "ruby"

// New returns a specification with RubyGems' defaults.
func New() *Spec {
	return &Spec{Platform: RubyPlatform, Bindir: "bin", RequirePaths: []string{"lib"}, SpecificationVersion: 4}
}

// FullName is the name of the gem's folder: "rake-13.2.1", "nokogiri-1.16.0-java".
func (s *Spec) FullName() string { return gemver.FullName(s.Name, s.Version.String(), s.Platform) }

// RuntimeDependencies returns the dependencies that are not for development.
func (s *Spec) RuntimeDependencies() []Dependency {
	var deps []Dependency
	for _, d := range s.Dependencies {
		if !d.Development {
			deps = append(deps, d)
		}
	}
	return deps
}

// Problem is one breach of RubyGems' rules for a specification.
type Problem struct {
	Line    int // in LoadedFrom; 0 when the whole file is meant
	Message string
	Warning bool // RubyGems only warns
}

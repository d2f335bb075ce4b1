// Package gemlock reads and writes Gemfile.lock as Bundler 1 to 4 have it. A Lock is the file's
// syntax, in the order and spelling found; a model.Graph is its meaning.
package gemlock

import (
	"strings"

	"depsolve/internal/version/gemver"
)

// Limits on a lock that is read.
const (
	MaxSize       = 32 << 20
	MaxLineLength = 64 << 10
)

// The headings of the sections that Bundler knows.
const (
	headingGit          = "GIT"
	headingPath         = "PATH"
	headingGem          = "GEM"
	headingPlatforms    = "PLATFORMS"
	headingDependencies = "DEPENDENCIES"
	headingChecksums    = "CHECKSUMS"
	headingRuby         = "RUBY VERSION"
	headingBundler      = "BUNDLED WITH"
)

// Lock is a Gemfile.lock.
type Lock struct {
	Sources      []Source
	Platforms    []string
	Dependencies []Dependency
	HasChecksums bool
	Checksums    []Checksum
	Ruby         Footer
	Bundler      Footer
	Unknown      []Unknown
}

// Source is a GIT, PATH or GEM section.
type Source struct {
	Heading string
	Options []Option
	Specs   []Spec
}

// Option is a line such as "branch: main". A key may repeat.
type Option struct {
	Key, Value string
}

// Release names one build of a gem.
type Release struct {
	Name, Version string
	Platform      string // empty when it runs anywhere
}

// Spec is a locked gem.
type Spec struct {
	Release
	Dependencies []Dependency
}

// Dependency is a requirement of a gem or of the Gemfile.
type Dependency struct {
	Name       string
	Constraint string // the text between the parentheses
	Pinned     bool   // the final "!": the Gemfile names the source
}

// Checksum is a line of CHECKSUMS.
type Checksum struct {
	Release
	Digests string // "sha256=..." joined by commas; empty when none is known
}

// Footer is a section of one value. Bundler 4 indents it by two spaces, and its forerunners by three.
type Footer struct {
	Value  string // empty when the section is absent
	Indent int
}

// Unknown is a section that is kept as it stands.
type Unknown struct {
	After string // the heading of the last known section before it; empty at the top
	Lines []string
}

// String spells the release as a lock does: "nokogiri (1.16.0-java)".
func (r Release) String() string {
	if r.Platform == "" {
		return r.Name + " (" + r.Version + ")"
	}
	return r.Name + " (" + r.Version + "-" + r.Platform + ")"
}

func (r Release) fullName() string { return gemver.FullName(r.Name, r.Version, r.Platform) }

// ValidName reports whether text can be a gem's name or platform, and so part of a file's name.
func ValidName(text string) bool {
	for i := range len(text) {
		c := text[i]
		isLetter, isDigit := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z', '0' <= c && c <= '9'
		if !isLetter && !isDigit && strings.IndexByte("-_.", c) < 0 {
			return false
		}
	}
	return strings.Trim(text, ".") != ""
}

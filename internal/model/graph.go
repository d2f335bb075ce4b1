package model

// Graph is one ecosystem's resolution. Together with the manifest it holds all that is
// needed to install and to write the native lock anew, and nothing of one machine.
type Graph struct {
	Ecosystem string
	// Runtime is the interpreter as the native lock records it ("ruby 3.3.1p55"), if it does.
	Runtime string
	// Tool is the native tool's version as the native lock records it (BUNDLED WITH), if it does.
	Tool string
	// ToolChecksum is the native tool's own digest, where the native lock records one.
	ToolChecksum string
	// Checksums says that the native lock keeps a digest for each archive.
	Checksums bool
	Platforms []string
	Roots     []Root
	Packages  []Package
	// IdleSources are those that the native lock lists although no package comes from them.
	IdleSources []Source
	// Flaws has a line for each stray or missing entry in the native lock's text that the fields above cannot show.
	// Only a Graph that was read from that text has any.
	Flaws []string
}

// Root is an edge from the manifest.
type Root struct {
	Dependency
	Groups    []string
	Platforms []string // the manifest's names, such as "jruby"; empty for all
	// Pinned says that the manifest names the package's source.
	Pinned bool
}

// Package is one release, built for one platform. A gem with precompiled variants
// is several Packages with one name.
type Package struct {
	Name     string
	Version  string
	Platform string // empty when it runs anywhere
	Source   Source
	// Archive is the release's path within its source, where name and version do not
	// give it: "E/ET/ETHER/Try-Tiny-0.32.tar.gz".
	Archive  string
	Checksum string // "sha256:" and hex digits; empty when unknown
	// ChecksumLost marks an Archive whose line for the checksum is gone from depsolve.lock.
	ChecksumLost bool
	Dependencies []Dependency
	// EdgesUnknown marks a package read from a lock that records no dependencies.
	EdgesUnknown bool
	// Groups are those of every root that leads here. Graph.Finish sets them.
	Groups []string
	// Provides lists the modules of a distribution.
	Provides []Module
	// Libraries lists the system libraries that the package says it needs.
	Libraries []Module
	// SourceRule says, for `why`, by which rule this source won, where there was a choice.
	SourceRule string
	// Override says, for `why`, what replaced the requirements on this package, if anything did.
	Override string
}

// PackageID tells the packages of a Graph apart, and finds one again in another Graph.
type PackageID struct {
	Name, Version, Platform string
	Kind                    SourceKind
	Location, Archive       string
}

// ID identifies p. It leaves out the revision and the checksum, which not every lock has.
func (p *Package) ID() PackageID {
	return PackageID{p.Name, p.Version, p.Platform, p.Source.Kind, p.Source.Location, p.Archive}
}

// VersionOf returns the version of the module with this name, or p's own if p provides no such module.
func (p *Package) VersionOf(name string) string {
	for _, m := range p.Provides {
		if m.Name == name {
			return m.Version
		}
	}
	return p.Version
}

// Module is a named, optionally versioned part of a package.
type Module struct {
	Name    string
	Version string
}

// Dependency is an edge to the package called Name. The graph may lack that package:
// the runtime provides it (bundler), or it is for another platform.
type Dependency struct {
	// Name is empty when Module is provided by the runtime.
	Name string
	// Module is what was asked for, where requirements name parts of packages.
	Module string
	// Constraint is the requirement as it was written, clauses joined by ", ". Empty allows any version.
	Constraint string
	// Phase is empty for a run-time dependency, else "configure", "build" and so on.
	Phase string
}

// Label is the name that the requirement was written with.
func (d Dependency) Label() string {
	if d.Module != "" {
		return d.Module
	}
	return d.Name
}

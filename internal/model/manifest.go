// Package model holds the data that flows between the steps of a run: what a manifest
// declares, what a resolution is asked for, and the graph that results. It does no I/O.
package model

// Manifest is what a project's files declare, in terms common to all ecosystems.
type Manifest struct {
	Path         string // absolute
	Requirements []Requirement
	// Libraries lists the system libraries that the project says it needs.
	Libraries []Module
}

// Requirement is one declaration in a manifest.
type Requirement struct {
	Name        string
	Constraints []string // such as ["~> 1.2", ">= 1.2.3"]
	Groups      []string
	Platforms   []string
	Source      Source
	// Relationship is empty for a plain requirement, else "recommends", "suggests" or "conflicts".
	Relationship string
	File         string // relative to the project's folder
	Line         int
}

// Edit is the addition or removal of one requirement.
type Edit struct {
	Remove     bool
	Name       string
	Constraint string // clauses joined by commas; may be empty
	Groups     []string
	Source     Source
	// Require says what to load of the package, where the manifest can: a file's name, "true" or "false".
	Require string
	// Constrain asks for the usual constraint even for a source that has just one version.
	Constrain bool
}

package ecosystem

import "depsolve/internal/proc"

// FurtherManifests is an Ecosystem whose projects may keep manifests beside the usual one, each with its own lock.
type FurtherManifests interface {
	// LooksLikeManifest reports whether a file of this name could be such a manifest.
	LooksLikeManifest(name string) bool
	// StandsAlone tells such a manifest from a piece that others include. It runs no code.
	StandsAlone(path string) bool
	// Select returns vars as they are in a run on this manifest, whose code may ask which one it is.
	Select(vars proc.Environ, manifest string) proc.Environ
}

// Matrix is an Ecosystem in which one of those manifests can follow another's lock.
type Matrix interface {
	FurtherManifests
	// Allows reports whether a version meets the constraint of an edge.
	Allows(constraint, version string) bool
}

// Installs is an Ecosystem that can recognise the folders into which packages were installed.
type Installs interface {
	// IsInstalledTree reports whether dir holds other people's packages, whose manifests are not projects.
	IsInstalledTree(dir string) bool
}

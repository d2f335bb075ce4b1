package pipeline

import (
	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/crystal"
)

// Ecosystems returns a new value for each ecosystem. This is the one place that names them.
func Ecosystems() []ecosystem.Ecosystem {
	return []ecosystem.Ecosystem{
		&crystal.Ecosystem{},
	}
}

package pipeline

import (
	"depsolve/internal/ecosystem"
)

// Ecosystems returns a new value for each ecosystem. This is the one place that names them.
func Ecosystems() []ecosystem.Ecosystem {
	return []ecosystem.Ecosystem{}
}

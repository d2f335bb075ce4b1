package pipeline

import (
	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/ecosystem/perl"
	"depsolve/internal/ecosystem/ruby"
)

// Ecosystems returns a new value for each ecosystem. This is the one place that names them.
func Ecosystems() []ecosystem.Ecosystem {
	return []ecosystem.Ecosystem{
		ruby.New(),
		perl.New(),
		&crystal.Ecosystem{},
	}
}

package gemfile

import (
	"context"

	"depsolve/internal/fault"
	"depsolve/internal/parse/ruby"
)

// Load evaluates the Gemfile at path. It uses no network and writes nothing.
func Load(_ context.Context, path string, _ ruby.Options) (*Gemfile, error) {
	return nil, fault.Input("cannot read Gemfiles yet").At(path, 0)
}

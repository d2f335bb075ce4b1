package gemfile

import (
	"context"
	"errors"
	"path/filepath"

	"depsolve/internal/parse/ruby"
)

// Load evaluates the Gemfile at path. It uses no network and writes nothing, unless the
// file has to be handed to the real Ruby, which may do whatever the file says.
func Load(ctx context.Context, path string, opts ruby.Options) (*Gemfile, error) {
	path = opts.Scope.Abs(path)
	var d *dsl
	err := ruby.Evaluate(ctx, opts, filepath.Dir(path), func(in *ruby.Interp) {
		d = newDSL(in, path)
		d.inFile(path, func() { in.InstanceEval(d.self, in.Source(path), path) })
		d.result.Specs.Inherit(in.Options())
	})
	var unsupported *ruby.Unsupported
	if errors.As(err, &unsupported) {
		d, err = replay(ctx, path, opts, unsupported)
	}
	if err != nil {
		return nil, err
	}
	for _, warning := range d.warnings {
		opts.Reporter().Warnf("%s", warning)
	}
	return d.result, nil
}

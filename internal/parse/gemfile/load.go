package gemfile

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"reflect"

	"depsolve/internal/parse/ruby"
)

// Load evaluates the Gemfile at path, in the folder of the options' Scope or else in its own. It uses no network
// and writes nothing, unless the file has to be handed to the real Ruby, which may do whatever the file says.
func Load(ctx context.Context, path string, opts ruby.Options) (*Gemfile, error) {
	path = opts.Scope.Abs(path)
	opts.Scope.Dir = cmp.Or(opts.Scope.Dir, filepath.Dir(path))
	d, err := evaluate(ctx, path, opts, false)
	if unsupported, ok := errors.AsType[*ruby.Unsupported](err); ok {
		d, err = replay(ctx, path, opts, unsupported)
	}
	if err != nil {
		return nil, err
	}
	if d.asked != nil && d.result.Awaited == nil && !sameWithPlugins(ctx, d.result, opts) {
		d.result.Awaited = d.asked
	}
	for _, warning := range d.warnings {
		opts.Reporter().Warnf("%s", warning)
	}
	return d.result, nil
}

func evaluate(ctx context.Context, path string, opts ruby.Options, allInstalled bool) (d *dsl, err error) {
	err = ruby.Evaluate(ctx, opts, opts.Scope.Dir, func(in *ruby.Interp) {
		d = newDSL(in, path)
		d.allInstalled = allInstalled
		d.inFile(path, func() { in.InstanceEval(d.self, in.Source(path), path) })
		d.result.Specs.Inherit(in.Options())
	})
	return d, err
}

// sameWithPlugins reports whether a Gemfile is sure to declare the same once its plugins are installed.
func sameWithPlugins(ctx context.Context, g *Gemfile, opts ruby.Options) bool {
	opts.Report = nil
	d, err := evaluate(ctx, g.Path, opts, true)
	if err != nil {
		return false
	}
	other := *d.result
	other.Specs, other.Gemspecs = g.Specs, g.Gemspecs
	return reflect.DeepEqual(g, &other)
}

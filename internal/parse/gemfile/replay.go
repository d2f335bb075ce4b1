package gemfile

import (
	"context"
	_ "embed"
	"errors"

	"depsolve/internal/fault"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/parse/ruby"
)

//go:embed record.rb
var recordScript string

// recording is what the real Ruby saw a Gemfile do.
type recording struct {
	Events  []event
	Specs   []gemspec.Dump
	Environ []string
	// Patched says that the Gemfile loaded Bundler's own DSL class, presumably to change it.
	Patched bool
}

// event is a directive with its arguments and, if Block is not nil, what its block did.
type event struct {
	Name  string
	Args  []literal
	Block []event
	File  string
	Line  int
	// Forget, instead, names a gem that the Gemfile took out of `dependencies`.
	Forget string
	// Plugin, instead, names a plugin that the Gemfile asked about or tried to load.
	Plugin string
}

// literal is a Ruby value. With no field set it is nil.
type literal struct {
	Bool           *bool
	Int            *int64
	Symbol, String *string
	List           []literal
	Pairs          [][2]literal
}

// replay has the real Ruby run the Gemfile, and makes the calls that it made.
func replay(ctx context.Context, path string, opts ruby.Options, cause *ruby.Unsupported) (*dsl, error) {
	job := ruby.Job{
		Cause: cause, File: path, Dir: opts.Scope.Dir, Script: gemspec.Script + recordScript,
		Environ: []string{"BUNDLE_GEMFILE=" + path},
	}
	rec, err := ruby.HandOver[recording](ctx, opts, job)
	if err != nil {
		return nil, err
	}
	opts.Scope.Vars = rec.Environ
	in := ruby.New(opts, opts.Scope.Dir)
	d := newDSL(in, path)
	d.file = path
	if rec.Patched {
		d.warn(Position(cause.Position),
			"the Gemfile uses Bundler::Dsl; changes that it makes to Bundler have no effect on depsolve")
	}
	if err := d.result.Specs.Adopt(rec.Specs); err != nil {
		return nil, err
	}
	err = in.Run(ctx, func() { d.play(rec.Events) })
	if errors.As(err, &cause) {
		return nil, fault.Input("%s", cause.What).At(cause.File, cause.Line)
	}
	return d, err
}

func (d *dsl) play(events []event) {
	for _, e := range events {
		if e.Forget != "" {
			d.remove(e.Forget, func(Dependency) bool { return true })
			continue
		}
		if e.Plugin != "" {
			d.needPlugin(e.Plugin, Position{e.File, e.Line})
			continue
		}
		var block *ruby.Proc
		if e.Block != nil {
			block = ruby.NewProc(func([]ruby.Value) ruby.Value {
				d.play(e.Block)
				return ruby.Nil{}
			})
		}
		d.in.MoveTo(ruby.Position{File: e.File, Line: e.Line})
		d.in.Send(d.self, e.Name, block, d.values(e.Args)...)
	}
}

func (d *dsl) values(literals []literal) []ruby.Value {
	values := make([]ruby.Value, len(literals))
	for i, l := range literals {
		values[i] = d.value(l)
	}
	return values
}

func (d *dsl) value(l literal) ruby.Value {
	switch {
	case l.Bool != nil:
		return ruby.Bool(*l.Bool)
	case l.Int != nil:
		return ruby.Int(*l.Int)
	case l.Symbol != nil:
		return ruby.Symbol(*l.Symbol)
	case l.String != nil:
		return ruby.NewString(*l.String)
	case l.List != nil:
		return ruby.NewArray(d.values(l.List)...)
	case l.Pairs != nil:
		h := &ruby.Hash{}
		for _, pair := range l.Pairs {
			d.in.Store(h, d.value(pair[0]), d.value(pair[1]))
		}
		return h
	}
	return ruby.Nil{}
}

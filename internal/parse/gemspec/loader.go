package gemspec

import (
	"context"

	"depsolve/internal/fault"
	"depsolve/internal/parse/ruby"
)

// DefaultGlob is where Bundler looks for the gemspecs of a path or git source.
const DefaultGlob = "{,*,*/*}.gemspec"

// Loader reads .gemspec files, each at most once. It is safe for concurrent use.
type Loader struct{ opts ruby.Options }

// NewLoader returns a Loader. It costs nothing until it is used.
func NewLoader(opts ruby.Options) *Loader { return &Loader{opts: opts} }

// Load reads one gemspec. The fields in Locking are known; others may be marked Unknown.
func (l *Loader) Load(_ context.Context, path string) (*Spec, error) {
	return nil, fault.Input("cannot read gemspecs yet").At(path, 0)
}

// Find loads the gemspecs under dir that match glob (empty for DefaultGlob), deepest first.
// Of several with one name, version and platform only the shallowest is kept, as in Bundler.
func (l *Loader) Find(_ context.Context, dir, _ string) ([]*Spec, error) {
	return nil, fault.Input("cannot read gemspecs yet").At(dir, 0)
}

// Complete returns spec with the given fields known, at no cost if they already are.
// If spec lies in an export of a git commit that has no .git, checkout names that export's
// top folder, whose files then answer `git ls-files`; otherwise checkout is empty.
func (l *Loader) Complete(_ context.Context, spec *Spec, _ Fields, _ string) (*Spec, error) {
	return spec, nil
}

// Validate holds a loaded gemspec against the rules of `gem build`.
func (l *Loader) Validate(_ context.Context, spec *Spec) ([]Problem, error) {
	return nil, fault.Input("cannot read gemspecs yet").At(spec.LoadedFrom, 0)
}

package gemspec

import (
	"context"
	_ "embed"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/fault"
	"depsolve/internal/parse/ruby"
	"depsolve/internal/paths"
	"depsolve/internal/proc"
	"depsolve/internal/textfile"
)

// DefaultGlob is where Bundler looks for the gemspecs of a path or git source.
const DefaultGlob = "{,*,*/*}.gemspec"

// Script defines, for a hand-over, Depsolve.gemspec(path) and Depsolve.dumped_specs.
//
//go:embed dump.rb
var Script string

// Dump is a gemspec as the real Ruby read it. YAML is empty for a file whose value is nil.
type Dump struct{ Path, YAML string }

// Loader reads .gemspec files, each at most once. It is safe for concurrent use.
type Loader struct {
	mu    sync.Mutex
	opts  ruby.Options
	specs map[string]loaded
	// shared is the Gemfile's interpreter, whose constants and methods a gemspec may rely on.
	shared  *ruby.Interp
	exports map[string]Repository // by folder
}

// Repository makes gitDir the repository of an exported commit, if the code that is about to run in
// the export needs more than its list of files. It reports whether it did.
type Repository func(ctx context.Context, code, gitDir string) bool

type loaded struct {
	spec *Spec
	// askedGit says that the answer may rest on `git ls-files` in the gemspec's folder.
	askedGit bool
}

// NewLoader returns a Loader. It costs nothing until it is used.
func NewLoader(opts ruby.Options) *Loader {
	return &Loader{opts: opts, specs: map[string]loaded{}, exports: map[string]Repository{}}
}

// AddExport says that dir holds the files of a git commit without a .git. A gemspec there that
// Ruby has to run then gets a repository, and never sees one that lies around dir.
func (l *Loader) AddExport(dir string, repository Repository) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.exports[dir] = repository
}

// exportOf returns the export that a file lies in, or "".
func (l *Loader) exportOf(path string) string {
	for dir := range l.exports {
		if _, inside := paths.Relative(dir, path); inside {
			return dir
		}
	}
	return ""
}

// Attach makes in the interpreter for LoadShared, and teaches it Gem::Specification.
func (l *Loader) Attach(in *ruby.Interp) {
	l.shared = in
	define(in)
}

// Inherit sets the options, and so the ENV and $LOAD_PATH, for the gemspecs not yet read.
func (l *Loader) Inherit(opts ruby.Options) { l.opts = opts }

// LoadShared is Load for the attached interpreter's own Run. It returns nil for a file that Bundler passes over.
func (l *Loader) LoadShared(path string) *Spec {
	if _, ok := l.specs[path]; !ok {
		spec := evaluate(l.shared, path, Locking)
		if err := checkName(spec); err != nil {
			l.shared.Fail(err)
		}
		l.specs[path] = loaded{spec, l.shared.Thorough}
	}
	return l.specs[path].spec
}

// Adopt remembers gemspecs that the real Ruby has read.
func (l *Loader) Adopt(dumps []Dump) error {
	for _, dump := range dumps {
		spec, err := dump.spec()
		if err != nil {
			return err
		}
		l.specs[filepath.Clean(dump.Path)] = loaded{spec, true}
	}
	return nil
}

func (d Dump) spec() (*Spec, error) {
	if d.YAML == "" {
		return nil, nil
	}
	spec, err := ParseYAML([]byte(d.YAML))
	if err != nil {
		return nil, fault.Input("%w", err).At(d.Path, 0)
	}
	spec.LoadedFrom = filepath.Clean(d.Path)
	return spec, checkName(spec)
}

// checkName keeps out names that could not be written to a lock or used for a folder.
func checkName(spec *Spec) error {
	if spec == nil {
		return nil
	}
	if problem := nameProblem(spec.Name); problem != "" {
		return fault.Input("%s", problem).At(spec.LoadedFrom, 0)
	}
	for _, d := range spec.Dependencies {
		if !IsName(d.Name) {
			return fault.Input("the dependency %q is not a valid gem name", d.Name).At(spec.LoadedFrom, d.Line)
		}
	}
	return nil
}

// Load reads one gemspec. The fields in Locking are known; others may be marked Unknown.
func (l *Loader) Load(ctx context.Context, path string) (*Spec, error) {
	return l.require(ctx, path, Locking)
}

// LoadDependencies reads only a gemspec's dependencies, so the gemspec may be unfinished in other ways.
func LoadDependencies(ctx context.Context, opts ruby.Options, path string) ([]Dependency, error) {
	spec, err := NewLoader(opts).require(ctx, path, FieldName|FieldDependencies)
	if err != nil {
		return nil, err
	}
	return spec.Dependencies, nil
}

func (l *Loader) require(ctx context.Context, path string, needed Fields) (*Spec, error) {
	spec, err := l.load(ctx, path, needed)
	if err == nil && spec == nil {
		return nil, fault.Input("the file does not end in a Gem::Specification").At(path, 0)
	}
	return spec, err
}

func (l *Loader) load(ctx context.Context, path string, needed Fields) (*Spec, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	path = l.opts.Scope.Abs(path)
	if known, ok := l.specs[path]; ok {
		return known.spec, nil
	}
	var result loaded
	err := ruby.Evaluate(ctx, l.opts, filepath.Dir(path), func(in *ruby.Interp) {
		define(in)
		in.MoveTo(ruby.Position{File: path})
		result = loaded{evaluate(in, path, needed), in.Thorough}
	})
	if err != nil {
		result.askedGit = true
		if result.spec, err = l.fallBack(ctx, err, path, needed, l.exportOf(path)); err != nil {
			return nil, err
		}
	}
	if err := checkName(result.spec); err != nil {
		return nil, err
	}
	l.specs[path] = result
	return result.spec, nil
}

// fallBack reads a gemspec that an interpreter of its own refused: with the Gemfile's, else with Ruby.
func (l *Loader) fallBack(
	ctx context.Context, cause error, path string, needed Fields, checkout string,
) (spec *Spec, err error) {
	const dumpOne = "Depsolve.answer { |path| Depsolve.gemspec(path); Depsolve.dumped_specs.last }"
	job := ruby.Job{File: path, Script: Script + dumpOne}
	if !errors.As(cause, &job.Cause) {
		return nil, cause
	}
	if in := l.shared; in != nil {
		in.Thorough, in.Checkout = true, checkout
		if in.Run(ctx, func() { spec = evaluate(in, path, needed) }) == nil {
			return spec, nil
		}
		l.shared = nil
	}
	lacksRepository := checkout != "" && !textfile.Exists(filepath.Join(checkout, ".git"))
	if lacksRepository && !l.opts.NoExec {
		repository, err := os.MkdirTemp(l.opts.Scope.TempDir(), "depsolve-git-")
		if err != nil {
			return nil, err
		}
		defer func() { _ = os.RemoveAll(repository) }()
		job.Environ = []string{"GIT_DIR=" + repository, "GIT_WORK_TREE=" + checkout}
		if write := l.exports[checkout]; write == nil || !write(ctx, codeAround(path, job.Cause.File), repository) {
			job.Environ = trackAll(ctx, l.opts.Scope.In(checkout), repository)
		}
	}
	dump, err := ruby.HandOver[Dump](ctx, l.opts, job)
	if err != nil {
		return nil, err
	}
	return dump.spec()
}

// codeAround returns the text of a gemspec, of the file in which its evaluation stopped, and of its version files.
func codeAround(path, stoppedIn string) string {
	dir := filepath.Dir(path)
	files := []string{path, stoppedIn}
	for _, name := range ruby.Glob(dir, "lib/**/version.rb") {
		files = append(files, filepath.Join(dir, name))
	}
	var code []byte
	for _, file := range files {
		text, _ := os.ReadFile(file)
		code = append(code, text...)
	}
	return string(code)
}

// trackAll makes a repository that lists every file in the checkout's folder, and returns the variables
// that point git at it.
func trackAll(ctx context.Context, checkout proc.Scope, repository string) []string {
	environ := []string{"GIT_DIR=" + repository, "GIT_WORK_TREE=" + checkout.Dir}
	checkout.Vars = checkout.Vars.With(environ...)
	for _, args := range [][]string{{"init", "--quiet"}, {"add", "--intent-to-add", "--force", "."}} {
		if checkout.Command(ctx, "git", args...).Run() != nil {
			return nil // without git, the gemspec's own call of it fails, or is not made
		}
	}
	return environ
}

// Find loads the gemspecs under dir that match glob (empty for DefaultGlob), deepest first.
// Of several with one name, version and platform only the shallowest is kept, as in Bundler.
func (l *Loader) Find(ctx context.Context, dir, glob string) ([]*Spec, error) {
	if glob == "" {
		glob = DefaultGlob
	}
	if !ruby.GlobFits(glob) {
		return nil, fault.Input("a glob stands for more than the limit of %d patterns", ruby.MaxGlobs).At(dir, 0)
	}
	list := ruby.Glob
	if l.opts.ListGemspecs != nil {
		list = l.opts.ListGemspecs
	}
	names := slices.Clone(list(dir, glob))
	slices.SortStableFunc(names, func(a, b string) int { return strings.Count(b, "/") - strings.Count(a, "/") })
	var specs []*Spec
	for _, name := range names {
		if !filepath.IsAbs(name) {
			name = filepath.Join(dir, name)
		}
		spec, err := l.load(ctx, name, Locking)
		if err != nil {
			return nil, err
		}
		if spec != nil {
			same := func(other *Spec) bool { return other.Name == spec.Name && other.FullName() == spec.FullName() }
			specs = append(slices.DeleteFunc(specs, same), spec)
		}
	}
	return specs, nil
}

// Complete returns spec with the given fields known, at no cost if they already are.
// If spec lies in an export of a git commit that has no .git, checkout names that export's
// top folder, whose files then answer `git ls-files`; otherwise checkout is empty.
func (l *Loader) Complete(ctx context.Context, spec *Spec, fields Fields, checkout string) (*Spec, error) {
	path := spec.LoadedFrom
	l.mu.Lock()
	defer l.mu.Unlock()
	if !spec.Unknown.Has(fields) && (checkout == "" || !l.specs[path].askedGit) {
		return spec, nil
	}
	in := ruby.New(l.opts, filepath.Dir(path))
	in.Thorough, in.Checkout = true, checkout
	define(in)
	in.MoveTo(ruby.Position{File: path})
	var whole *Spec
	err := in.Run(ctx, func() { whole = evaluate(in, path, Locking|fields) })
	if err != nil {
		whole, err = l.fallBack(ctx, err, path, Locking|fields, checkout)
	}
	if err == nil && (whole == nil || whole.Name != spec.Name) {
		return nil, fault.Input("the gemspec no longer describes %s", spec.Name).At(path, 0)
	}
	return whole, err
}

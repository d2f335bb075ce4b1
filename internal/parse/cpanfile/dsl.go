package cpanfile

import (
	"os"
	"path/filepath"

	"depsolve/internal/host/perlhost"
	"depsolve/internal/parse/perl"
)

// MaxFeatures bounds the features of one file.
const MaxFeatures = 1000

// sandbox is the script's package. Like Module::CPANfile's, it is not main.
const sandbox = "Cpanfile"

func functions() []string {
	return []string{
		Requires, Recommends, Suggests, Conflicts, "on", "feature", "mirror", "osname",
		"configure_requires", "build_requires", "test_requires", "author_requires",
	}
}

// shortcutPhase returns the phase that a function such as test_requires stands for, or "".
func shortcutPhase(function string) string {
	switch function {
	case "configure_requires":
		return Configure
	case "build_requires":
		return Build
	case "test_requires":
		return Test
	case "author_requires":
		return Develop
	}
	return ""
}

// reader is the state of one run of a cpanfile.
type reader struct {
	file           *File
	phase, feature string
	counts         map[string]int // declarations by feature
}

func evaluate(path, text string, opts Options) (*File, error) {
	if opts.OS == nil {
		opts.OS = func() (string, error) { return perlhost.OwnSystem(), nil }
	}
	r := &reader{file: &File{Path: path}, phase: Runtime, counts: map[string]int{}}
	opts.OS, opts.PerlVersion = r.noting(opts.OS), r.noting(opts.PerlVersion)
	host := &perl.Host{
		Package: sandbox, Strict: true, PerlVersion: opts.PerlVersion, OS: opts.OS,
		Getenv: func(name string) (string, bool) {
			r.file.Conditional = true
			return opts.Vars.Lookup(name)
		},
		Funcs:   map[string]perl.Func{},
		Modules: map[string]perl.Module{"Config": {Exports: []string{"%Config"}}},
		Vars: map[string]perl.Value{"%Config::Config": perl.NewView(func(key string) perl.Value {
			return config(key, opts)
		})},
		FileTest: func(test byte, name string) (bool, bool) {
			r.file.Conditional = true
			return fileTest(test, filepath.Dir(path), name)
		},
	}
	for _, name := range functions() {
		host.Funcs[sandbox+"::"+name] = func(c *perl.Invocation) []perl.Value { return r.call(name, c) }
	}
	return r.file, perl.Run(text, host)
}

// noting returns ask, which may be nil, changed to mark the file as conditional.
func (r *reader) noting(ask func() (string, error)) func() (string, error) {
	if ask == nil {
		return nil
	}
	return func() (string, error) {
		r.file.Conditional = true
		return ask()
	}
}

func config(key string, opts Options) perl.Value {
	if key == "osname" {
		if name, err := opts.OS(); err == nil {
			return perl.Str(name)
		}
	}
	return perl.Unknown{What: "$Config{" + key + "}"}
}

func fileTest(test byte, dir, name string) (result, known bool) {
	if !filepath.IsLocal(name) {
		return false, false
	}
	info, err := os.Stat(filepath.Join(dir, name))
	return err == nil && (test == 'e' || test == 'd' && info.IsDir() || test == 'f' && info.Mode().IsRegular()), true
}

func (r *reader) call(function string, c *perl.Invocation) []perl.Value {
	switch function {
	case "on":
		return r.on(c)
	case "feature":
		return r.optional(c)
	case "mirror":
		r.file.Mirrors = append(r.file.Mirrors, c.Text(c.Arg(0)))
		return []perl.Value{perl.Num(len(r.file.Mirrors))}
	case "osname":
		c.Die("`osname` is reserved but does nothing yet, and Carton rejects it too; test $^O instead")
	}
	if phase := shortcutPhase(function); phase != "" {
		return r.require(c, phase, Requires)
	}
	return r.require(c, r.phase, function)
}

func (r *reader) on(c *perl.Invocation) []perl.Value {
	code, ok := c.Arg(1).(*perl.Code)
	if !ok {
		c.Die("usage: on 'phase' => sub { ... }")
	}
	defer func(outer string) { r.phase = outer }(r.phase)
	r.phase = c.Text(c.Arg(0))
	return c.Run(code)
}

func (r *reader) optional(c *perl.Invocation) []perl.Value {
	description, body := c.Arg(1), c.Arg(2)
	if len(c.Args) == 2 {
		description, body = c.Arg(0), c.Arg(1)
	}
	code, ok := body.(*perl.Code)
	if !ok {
		c.Die("usage: feature 'identifier', 'Description' => sub { ... }")
	}
	if len(r.file.Features) >= MaxFeatures {
		c.Die("the file has more than %d features", MaxFeatures)
	}
	defer func(outer string) { r.feature = outer }(r.feature)
	r.file.describe(Feature{Name: c.Text(c.Arg(0)), Description: c.Text(description)})
	r.feature = ""
	if c.True(c.Arg(0)) {
		r.feature = c.Text(c.Arg(0))
	}
	return c.Run(code)
}

// require returns what Module::CPANfile happens to: the number of declarations in the feature.
// A comma in place of a semicolon makes that an argument of the call before.
func (r *reader) require(c *perl.Invocation, phase, relationship string) []perl.Value {
	d := Declaration{
		Feature: r.feature, Phase: phase, Relationship: relationship, Module: c.Text(c.Arg(0)), Range: "0",
		Line: c.Line,
	}
	var version perl.Value
	rest := c.Args[min(1, len(c.Args)):]
	if len(rest)%2 == 1 {
		version, rest = rest[0], rest[1:]
	}
	for ; len(rest) > 0; rest = rest[2:] {
		switch key := c.VersionText(rest[0]); key {
		case "version":
			version = rest[1]
		case "name":
		default:
			if d.Options == nil {
				d.Options = map[string]string{}
			}
			d.Options[key] = c.VersionText(rest[1])
		}
	}
	if c.True(version) {
		d.Range = c.VersionText(version)
	}
	r.file.declare(d)
	r.counts[r.feature]++
	return []perl.Value{perl.Num(r.counts[r.feature])}
}

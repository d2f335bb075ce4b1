package buildscript

import (
	"io/fs"
	"path"
	"slices"
	"strings"

	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/parse/perl"
	"depsolve/internal/version/perlver"
)

const requires = "requires"

// run is one way through a script.
type run struct {
	*reader
	system    string
	prereqs   []cpanmeta.Prereq
	concluded bool
}

// conclude ends the run, since nothing that a script does after writing MYMETA matters.
func (r *run) conclude(c *perl.Invocation) []perl.Value {
	r.concluded = true
	c.Exit()
	return nil
}

func one(v perl.Value) []perl.Value { return []perl.Value{v} }

func (r *run) host() *perl.Host {
	h := &perl.Host{
		PerlVersion: func() (string, error) { return r.PerlVersion, nil },
		OS:          func() (string, error) { return r.os(), nil },
		FileTest:    r.fileTest, Source: r.source, Installed: r.installed, Survive: r.survive,
		Skipped: func(statement string) {
			if speaksOfRequirements(statement) {
				r.doubtf("cannot parse `%.40s`", strings.Join(strings.Fields(statement), " "))
			}
		},
		Modules: map[string]perl.Module{"Config": {Exports: []string{"%Config"}}},
		Vars: map[string]perl.Value{
			"@ARGV": &perl.Array{}, "%Config::Config": perl.NewView(r.config), "%ENV": perl.NewView(r.variable),
		},
		Funcs: map[string]perl.Func{"UNIVERSAL::VERSION": r.moduleVersion},
	}
	for _, name := range []string{"catfile", "catdir"} {
		h.Funcs["File::Spec::"+name] = func(c *perl.Invocation) []perl.Value { return joinPath(c, c.MethodArgs()) }
	}
	r.offerMakeMaker(h)
	r.offerModuleBuild(h)
	r.offerModuleInstall(h)
	return h
}

// offer stands in for a library that exports all of these functions.
func offer(h *perl.Host, module, version string, funcs map[string]perl.Func) {
	var exports []string
	for name, f := range funcs {
		h.Funcs[module+"::"+name], exports = f, append(exports, name)
	}
	h.Modules[module] = perl.Module{Exports: exports}
	h.Vars["$"+module+"::VERSION"] = &perl.Scalar{Value: perl.Str(version)}
	h.Funcs[module+"::VERSION"] = func(*perl.Invocation) []perl.Value { return one(perl.Str(version)) }
}

func (r *run) os() string {
	r.askedSystem = true
	return r.system
}

func (r *run) config(key string) perl.Value {
	if key == "osname" {
		return perl.Str(r.os())
	}
	return perl.Unknown{What: "$Config{" + key + "}"}
}

// notForUsers are parts of the names of variables that only authors, testers and the toolchain itself set.
var notForUsers = strings.Fields(`AUTHOR RELEASE AUTOMATED SMOKE TEST DEVEL MAINT TRAVIS GITHUB
	PERL_CORE PERL_MM_ PERL_MB_`)

func (r *run) variable(name string) perl.Value {
	switch {
	case name == "PERL_MM_USE_DEFAULT", strings.HasSuffix(name, "_IS_RUNNING"):
		return perl.Str("1")
	case r.Getenv != nil:
		if value, ok := r.Getenv(name); ok {
			return perl.Str(value)
		}
		return nil
	case name == "CI", slices.ContainsFunc(notForUsers, func(part string) bool { return strings.Contains(name, part) }):
		return nil
	}
	return perl.Unknown{What: "$ENV{" + name + "}"}
}

func (r *run) fileTest(test byte, name string) (result, known bool) {
	name = path.Clean(name)
	if !fs.ValidPath(name) {
		// A release is built in a folder of its own, so its neighbours are not those of a checkout.
		return false, strings.HasPrefix(name, "../")
	}
	info, err := fs.Stat(r.dist, name)
	return err == nil && (test == 'e' || (test == 'd') == info.IsDir()), true
}

func joinPath(c *perl.Invocation, parts []perl.Value) []perl.Value {
	texts := make([]string, len(parts))
	for i, part := range parts {
		texts[i] = c.Text(part)
	}
	return one(perl.Str(path.Join(texts...)))
}

// speaksOfRequirements reports whether code that is not followed might change the requirements.
func speaksOfRequirements(code string) bool {
	code = strings.ToLower(code)
	has := func(word string) bool { return strings.Contains(code, word) }
	return has("prereq") || has("requires") || has("required_") || has("makefile(")
}

// toolkits start the names of the general libraries that releases bundle. They are large, and declare nothing.
var toolkits = []string{"Module/", "ExtUtils/", "Devel/", "Config/", "Test/", "CPAN/", "inc/Module/", "inc/latest"}

// source finds a file of the release in the folders that scripts add to @INC.
func (r *run) source(name string) (string, bool) {
	name = path.Clean(name)
	if slices.ContainsFunc(toolkits, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) {
		return "", false
	}
	for _, dir := range []string{".", "inc", "builder", "tools", "build"} {
		if text, err := readSource(r.dist, path.Join(dir, name)); err == nil {
			// A module may be a large helper. Any other file is part of the script.
			return text, !strings.HasSuffix(name, ".pm") || speaksOfRequirements(text)
		}
	}
	return "", false
}

func (r *run) installed(module string) perl.Value {
	_, core := r.Core[module]
	named := func(p cpanmeta.Prereq) bool { return p.Module == module }
	if core || slices.ContainsFunc(r.Meta.Requires(cpanmeta.Configure), named) {
		return perl.Num(1)
	}
	return perl.Unknown{What: "whether " + module + " is installed"}
}

// moduleVersion is MODULE->VERSION. Even a core module may have been replaced with a newer copy.
func (r *run) moduleVersion(c *perl.Invocation) []perl.Value {
	module := c.Text(c.Arg(0))
	if len(c.Args) > 1 && !r.has(c, module, c.Args[1]) {
		c.Die("%s is too old", module)
	}
	return one(perl.Unknown{What: "the version of " + module, True: true})
}

// has guesses whether a module is installed, at that version or a later one.
func (r *run) has(c *perl.Invocation, module string, version perl.Value) bool {
	if !c.True(r.installed(module)) {
		return false
	}
	if !c.True(version) {
		return true
	}
	want := c.VersionText(version)
	if core, ok := r.Core[module]; ok && perlver.Lenient(core).Compare(perlver.Lenient(want)) >= 0 {
		return true
	}
	return c.True(perl.Unknown{What: "whether " + module + " is at " + want})
}

// add notes a requirement. Like the builders, it takes a version that cannot be read as any.
func (r *run) add(c *perl.Invocation, phase, module string, version perl.Value) {
	var versions perlver.Range
	switch version.(type) {
	case perl.Str, perl.Num, perl.VString:
		versions, _ = perlver.ParseRange(strings.TrimSpace(c.VersionText(version)))
	case perl.Unknown:
		// META was written by a run of this script, so it has the best guess.
		for _, p := range r.Meta.Requires(phase) {
			if p.Module == module {
				versions = p.Range
			}
		}
	}
	if cpanmeta.IsModuleName(module) {
		r.prereqs = append(r.prereqs, cpanmeta.Prereq{
			Phase: phase, Relationship: requires, Module: module, Range: versions,
		})
	}
}

// addAll notes a hash of modules and versions, which a builder has under key.
func (r *run) addAll(c *perl.Invocation, phase, key string, value perl.Value) {
	table, ok := value.(*perl.Hash)
	partlyUnknown := value != nil && (!ok || table.IsPartial())
	// An install runs no tests, and takes what configuring needs from META.
	if partlyUnknown && phase != cpanmeta.Test && phase != cpanmeta.Configure {
		r.doubtf("cannot tell all that %s holds", key)
	}
	if !ok {
		return
	}
	for _, module := range table.Keys() {
		r.add(c, phase, module, table.Get(module))
	}
}

// within returns the hash that keys lead to, or nil.
func within(value perl.Value, keys ...string) perl.Value {
	for _, key := range keys {
		table, ok := value.(*perl.Hash)
		if !ok {
			return nil
		}
		value = table.Get(key)
	}
	if table, ok := value.(*perl.Hash); ok {
		return table
	}
	return nil
}

package plain

import (
	"maps"
	"path"
	"slices"
	"strings"

	"depsolve/internal/parse/perl"
	"depsolve/internal/version/perlver"
)

// The libraries that are stood in for.
const (
	makeMaker   = "ExtUtils::MakeMaker"
	moduleBuild = "Module::Build"
	buildTiny   = "Module::Build::Tiny"
	shareLib    = "File::ShareDir::Install"
)

func truth() []perl.Value {
	return []perl.Value{perl.Unknown{What: "what a builder returns", True: true}}
}

// builder makes a function of the script out of one that may have doubts.
func builder(f func(*perl.Invocation) error) perl.Func {
	return func(c *perl.Invocation) []perl.Value {
		if err := f(c); err != nil {
			c.Refuse("the builder's call: %v", err)
		}
		return truth()
	}
}

// host is the world as a build script sees it.
func (a *analysis) host(script string) *perl.Host {
	h := &perl.Host{
		PerlVersion: func() (string, error) { return a.Perl.Version, nil },
		OS:          func() (string, error) { return a.Perl.OS, nil },
		Getenv:      a.Getenv, FileTest: a.fileTest, Glob: a.glob,
		Modules: map[string]perl.Module{
			"Config":                {Exports: []string{"%Config"}},
			"File::Spec":            {},
			"File::Spec::Functions": {Exports: []string{"catfile", "catdir"}},
		},
		Vars: map[string]perl.Value{"@ARGV": &perl.Array{}, "%Config::Config": perl.NewView(a.config)},
		Funcs: map[string]perl.Func{
			"File::Spec::Functions::catfile": func(c *perl.Invocation) []perl.Value { return a.joinPath(c, c.Args) },
			"File::Spec::catfile": func(c *perl.Invocation) []perl.Value {
				return a.joinPath(c, c.Args[min(1, len(c.Args)):])
			},
		},
	}
	for _, class := range []string{"File::Spec::Functions", "File::Spec"} {
		h.Funcs[class+"::catdir"] = h.Funcs[class+"::catfile"]
	}
	if script == "Build.PL" {
		a.offer(h, buildTiny, perl.Module{Exports: []string{"Build_PL"}},
			map[string]perl.Func{"Build_PL": builder(a.buildPL)})
		a.offer(h, moduleBuild, perl.Module{}, a.moduleBuildMethods())
		return h
	}
	a.offer(h, makeMaker, perl.Module{Exports: []string{"WriteMakefile", "prompt"}}, map[string]perl.Func{
		"WriteMakefile": builder(a.writeMakefile),
		// Builds run with PERL_MM_USE_DEFAULT.
		"prompt": func(c *perl.Invocation) []perl.Value { return []perl.Value{perl.Str(c.Text(c.Arg(1)))} },
	})
	a.offerShareDir(h)
	return h
}

// offer makes a library loadable, if the build would find it.
func (a *analysis) offer(h *perl.Host, name string, module perl.Module, funcs map[string]perl.Func) {
	// Asking makes the result depend on the answer, so only a library that the script names is asked for.
	if !strings.Contains(a.source, name) {
		return
	}
	version, ok := a.ModuleVersion(name)
	if !ok {
		return
	}
	h.Modules[name] = module
	h.Vars["$"+name+"::VERSION"] = &perl.Scalar{Value: perl.Str(version)}
	h.Funcs[name+"::VERSION"] = func(c *perl.Invocation) []perl.Value {
		if len(c.Args) > 1 {
			want, err := perlver.Parse(c.VersionText(c.Args[1]))
			if err != nil || perlver.Lenient(version).Compare(want) < 0 {
				c.Die("%s %s is required, and this is %s", name, c.VersionText(c.Args[1]), version)
			}
		}
		return []perl.Value{perl.Str(version)}
	}
	for function, f := range funcs {
		h.Funcs[name+"::"+function] = f
	}
}

// config leaves an empty value unknown, since it may also be undefined.
func (a *analysis) config(key string) perl.Value {
	if value := a.Perl.Config(key); value != "" {
		return perl.Str(value)
	}
	return perl.Unknown{What: "$Config{" + key + "}"}
}

// inRelease cleans a path that is spelt simply and stays inside the release.
func inRelease(name string) (string, bool) {
	clean := path.Clean(name)
	return clean, name != "" && clean != "." && !strings.Contains(name, "..") && !path.IsAbs(name) &&
		!strings.ContainsAny(name, `\:`)
}

func (a *analysis) fileTest(test byte, name string) (result, known bool) {
	name, ok := inRelease(name)
	// Once the builder has run, the tree holds files of its making.
	if !ok || a.recipe != nil {
		return false, false
	}
	return test != 'd' && a.isFile(name) || test != 'f' && a.isDir(name), true
}

func (a *analysis) glob(pattern string) (names []string, known bool) {
	clean, ok := inRelease(pattern)
	onlyStars := strings.Contains(pattern, "*") && !strings.ContainsAny(pattern, " \t\n'\"[]{}~?")
	if !ok || clean != pattern || !onlyStars {
		return nil, false
	}
	for name := range a.entries {
		if matched, _ := path.Match(pattern, name); matched && !strings.Contains("/"+name, "/.") {
			names = append(names, name)
		}
	}
	slices.SortFunc(names, func(x, y string) int { return strings.Compare(strings.ToLower(x), strings.ToLower(y)) })
	return names, a.recipe == nil && !strings.Contains("/"+pattern, "/.")
}

func (a *analysis) joinPath(c *perl.Invocation, parts []perl.Value) []perl.Value {
	texts := make([]string, len(parts))
	for i, part := range parts {
		texts[i] = c.Text(part)
	}
	joined, ok := inRelease(strings.Join(texts, "/"))
	if !ok || a.Perl.OS == "MSWin32" {
		c.Refuse("this use of File::Spec")
	}
	return []perl.Value{perl.Str(joined)}
}

// arguments are the named arguments of a builder.
type arguments struct {
	call   *perl.Invocation
	values map[string]perl.Value
}

// named reads pairs, and refuses a key that is not among the known words.
func named(c *perl.Invocation, pairs []perl.Value, known string) arguments {
	if len(pairs)%2 == 1 {
		c.Refuse("an odd number of arguments")
	}
	args := arguments{c, map[string]perl.Value{}}
	for ; len(pairs) > 0; pairs = pairs[2:] {
		args.values[c.Text(pairs[0])] = pairs[1]
	}
	words := strings.Fields(known)
	for _, key := range slices.Sorted(maps.Keys(args.values)) {
		if !slices.Contains(words, key) {
			c.Refuse("the builder's argument %s", key)
		}
	}
	return args
}

func (args arguments) has(key string) bool { return args.values[key] != nil }

func (args arguments) text(key string) string {
	if !args.has(key) {
		return ""
	}
	return args.call.Text(args.values[key])
}

// texts reads a list of strings, or one string.
func (args arguments) texts(key string) []string { return textsOf(args.call, args.values[key]) }

func textsOf(c *perl.Invocation, v perl.Value) (texts []string) {
	list, ok := v.(*perl.Array)
	if !ok && v != nil {
		return []string{c.Text(v)}
	} else if ok {
		for _, item := range list.Values() {
			texts = append(texts, c.Text(item))
		}
	}
	return texts
}

// table reads a hash. A missing one is empty.
func (args arguments) table(key string) *perl.Hash {
	if !args.has(key) {
		return &perl.Hash{}
	}
	table, ok := args.values[key].(*perl.Hash)
	if !ok || table.IsView() {
		args.call.Refuse("%s, which is not a hash", key)
	}
	return table
}

// within reads a hash as arguments of its own.
func (args arguments) within(key string) arguments {
	table, inner := args.table(key), arguments{args.call, map[string]perl.Value{}}
	for _, name := range table.Keys() {
		inner.values[name] = table.Get(name)
	}
	return inner
}

// paths reads a list of paths within the release.
func (args arguments) paths(key string) []string { return pathsOf(args.call, args.values[key]) }

func pathsOf(c *perl.Invocation, v perl.Value) []string {
	names := textsOf(c, v)
	for i, name := range names {
		var ok bool
		if names[i], ok = inRelease(name); !ok {
			c.Refuse("the path %q", name)
		}
	}
	return names
}

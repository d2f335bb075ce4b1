package plain

import (
	"io/fs"
	"path"
	"slices"
	"strings"

	"depsolve/internal/cache"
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
	return one(perl.Unknown{What: "what a builder returns", True: true})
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
		Getenv:      a.Getenv, FileTest: a.fileTest, Glob: a.glob, Disposable: a.disposable,
		Modules: map[string]perl.Module{},
		Vars: map[string]perl.Value{
			"@ARGV": a.argv, "@INC": a.inc, "$^W": &perl.Scalar{Value: perl.Num(0)},
			"%Config::Config": perl.NewView(a.config), "$MacPerl::Version": &perl.Scalar{},
		},
		Funcs: map[string]perl.Func{"CORE::exit": exit, "CORE::mkdir": a.mkdir, "CORE::stat": stat},
	}
	h.Loading = func(c *perl.Invocation, module string) { a.load(c, h, module) }
	a.offerCoreLibraries(h)
	a.offerHasCompiler(h)
	makeMakerExports := perl.Module{Exports: []string{"WriteMakefile", "prompt", "os_unsupported"}}
	if script == "Build.PL" {
		a.offer(h, buildTiny, perl.Module{Exports: []string{"Build_PL"}},
			map[string]perl.Func{"Build_PL": builder(a.buildPL)})
		a.offer(h, moduleBuild, perl.Module{}, a.moduleBuildMethods())
		a.offer(h, makeMaker, makeMakerExports, nil)
		h.Adopt = adoptAction
		return h
	}
	a.offer(h, makeMaker, makeMakerExports, map[string]perl.Func{"WriteMakefile": a.writeMakefile, "prompt": prompt})
	h.Funcs["MM::can"], h.StandIn = makeMakerCan, a.generatedSub
	a.offerOverrides(h)
	a.offerShareDir(h)
	a.offerModuleInstall(h)
	return h
}

func one(v perl.Value) []perl.Value { return []perl.Value{v} }

// prompt gives the default answer, since builds run with PERL_MM_USE_DEFAULT.
func prompt(c *perl.Invocation) []perl.Value { return one(perl.Str(c.Text(c.Arg(1)))) }

func exit(c *perl.Invocation) []perl.Value {
	if c.True(c.Arg(0)) {
		c.Refuse("an exit that reports a failure")
	}
	c.Exit()
	return nil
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
	h.Funcs[name+"::VERSION"] = a.versionMethod(name)
	for function, f := range funcs {
		h.Funcs[name+"::"+function] = f
	}
}

// versionMethod is MODULE->VERSION, which dies if it is given a higher version.
func (a *analysis) versionMethod(module string) perl.Func {
	return func(c *perl.Invocation) []perl.Value {
		version, ok := a.ModuleVersion(module)
		if !ok || version == perlver.Undef {
			c.Refuse("the version of %s", module)
		}
		if len(c.Args) > 1 {
			want, err := perlver.Parse(c.VersionText(c.Args[1]))
			if err != nil || perlver.Lenient(version).Compare(want) < 0 {
				c.Die("%s %s is required, and this is %s", module, c.VersionText(c.Args[1]), version)
			}
		}
		return one(perl.Str(version))
	}
}

// config knows of an empty value only that it is false, since it may also be undefined.
func (a *analysis) config(key string) perl.Value {
	if value := a.Perl.Config(key); value != "" {
		return perl.Str(value)
	}
	return perl.Unknown{What: "$Config{" + key + "}", False: true}
}

// inRelease cleans a path that is spelt simply and stays inside the release.
func inRelease(name string) (string, bool) {
	clean := path.Clean(name)
	return clean, name != "" && clean != "." && !strings.Contains(name, "..") && !path.IsAbs(name) &&
		!strings.ContainsAny(name, `\:`)
}

func (a *analysis) fileTest(test byte, name string) (result, known bool) {
	name, ok := inRelease(name)
	mayBeNew := a.recipe != nil && mayBeGenerated(name) || a.wroteTests && amongTests(name)
	if !ok || mayBeNew {
		return false, false
	}
	return test != 'd' && a.isFile(name) || test != 'f' && a.isDir(name), true
}

// mayBeGenerated reports whether a builder's configure step may have made a file.
func mayBeGenerated(name string) bool {
	return hasPrefix(strings.ToLower(name), "make", "mymeta", "meta_", "build", "_build", "_eumm", "blib")
}

func hasPrefix(text string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}

func hasSuffix(text string, suffixes ...string) bool {
	return slices.ContainsFunc(suffixes, func(suffix string) bool { return strings.HasSuffix(text, suffix) })
}

// disposable lets a script write files for its tests.
func (a *analysis) disposable(name string) bool {
	clean, ok := inRelease(name)
	isSimple := ok && clean == name && !strings.ContainsAny(name, blanks)
	if !isSimple || !amongTests(name) || !a.isDir(path.Dir(name)) || a.isDir(name) {
		return false
	}
	a.wroteTests = true
	return true
}

// mkdir lets a script make an empty folder at the top of the release, if no builder gives its name a meaning.
func (a *analysis) mkdir(c *perl.Invocation) []perl.Value {
	name := c.Text(c.Arg(0))
	clean, ok := inRelease(name)
	isNew := ok && clean == name && !strings.Contains(name, "/") && a.entries[name] == nil
	if !isNew || mayBeGenerated(name) || strings.Contains(name, ".") {
		c.Refuse("mkdir %q", name)
	}
	a.entries[name] = &cache.Entry{Path: name, Mode: fs.ModeDir}
	return one(perl.Num(1))
}

// stat knows only that the script itself exists.
func stat(c *perl.Invocation) []perl.Value {
	const fields = 13
	if file, _ := c.Arg(0).(perl.Unknown); file != (perl.Unknown{What: "__FILE__"}) {
		c.Refuse("the function stat")
	}
	return slices.Repeat(one(perl.Unknown{What: "what stat gives"}), fields)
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
	return names, a.recipe == nil && !a.wroteTests && !strings.Contains("/"+pattern, "/.")
}

func (a *analysis) joinPathMethod(c *perl.Invocation) []perl.Value {
	return a.joinPath(c, c.MethodArgs())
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
	return one(perl.Str(joined))
}

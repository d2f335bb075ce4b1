package plain

import (
	"strings"

	"depsolve/internal/parse/perl"
)

// coreLibraries are the modules of perl's own that do nothing when they are loaded, with the functions that each
// exports by default and on request. Scripts often load them for branches that an install does not take.
var coreLibraries = map[string]struct{ exports, optional string }{
	"CPAN::Meta::Requirements": {},
	"Test::Builder":            {},
	"Test::Tester":             {},
	"Carp":                     {"carp croak confess", "cluck"},
	"Config":                   {"%Config", ""},
	"Cwd":                      {"cwd getcwd fastcwd fastgetcwd", "abs_path realpath"},
	"Data::Dumper":             {"Dumper", ""},
	"File::Basename":           {"basename dirname fileparse", ""},
	"File::Copy":               {"copy move", "cp mv"},
	"File::Find":               {"find finddepth", ""},
	"File::Path":               {"mkpath rmtree", "make_path remove_tree"},
	"File::Spec":               {},
	"File::Spec::Functions":    {"catfile catdir curdir updir rootdir path canonpath", "rel2abs splitdir devnull"},
	"File::Temp":               {"", "tempfile tempdir"},
	"FileHandle":               {},
	"Getopt::Long":             {"GetOptions", ""},
	"Getopt::Std":              {"getopt getopts", ""},
	"IPC::Open3":               {"open3", ""},
	"Module::Metadata":         {},
	"Pod::Usage":               {"pod2usage", ""},
	"Storable":                 {"store retrieve", "nstore dclone"},
	"IO::File":                 {},
	"List::Util":               {"", "first max min"},
	"Scalar::Util":             {"", "blessed looks_like_number weaken"},
	"Symbol":                   {"gensym", ""},
	"Text::ParseWords":         {"shellwords", ""},
	"lib":                      {},
}

// offerCoreLibraries makes them loadable. Only a few of their functions can be called.
func (a *analysis) offerCoreLibraries(h *perl.Host) {
	for name, library := range coreLibraries {
		if !strings.Contains(a.source, name) {
			continue
		}
		module := perl.Module{Exports: strings.Fields(library.exports), Optional: strings.Fields(library.optional)}
		// None of their names is one of MakeMaker's methods, so package MY may import them too.
		if name != "File::Spec::Functions" {
			module.Imported = func(*perl.Invocation) {}
		}
		h.Modules[name], h.Funcs[name+"::VERSION"] = module, a.versionMethod(name)
		// Reading the version makes the result depend on it, so it is offered only to a script that names it.
		if strings.Contains(a.source, "$"+name+"::VERSION") {
			h.Vars["$"+name+"::VERSION"] = &perl.Scalar{Value: perl.Unknown{What: "the version of " + name}}
		}
		for function := range strings.FieldsSeq(library.exports + " " + library.optional) {
			h.Funcs[name+"::"+function] = notFollowed(function)
		}
	}
	h.Modules["lib"] = perl.Module{TakesWords: true, Imported: a.useLib}
	for _, name := range []string{"catfile", "catdir"} {
		h.Funcs["File::Spec::Functions::"+name] = func(c *perl.Invocation) []perl.Value { return a.joinPath(c, c.Args) }
		h.Funcs["File::Spec::"+name] = a.joinPathMethod
	}
	h.Funcs["Getopt::Long::GetOptions"] = a.getOptions
	h.Funcs["Getopt::Std::getopts"] = a.getOptions
	h.Funcs["File::Copy::copy"] = a.copyMeta
	a.offerModuleMetadata(h)
	offerRequirements(h)
}

// loadCoreLibrary sets the library's $VERSION, if the script has a use for it.
func (a *analysis) loadCoreLibrary(c *perl.Invocation, h *perl.Host, name string) {
	if _, installed := a.Perl.Core().Lookup(name); !installed {
		c.Refuse("%s, which this perl lacks", name)
	}
	if variable, ok := h.Vars["$"+name+"::VERSION"].(*perl.Scalar); ok {
		// It stays unknown for a trial version, since most modules take the underscore out of that.
		if version, _ := a.ModuleVersion(name); strings.Trim(version, "0123456789") == "." {
			variable.Value = perl.Str(version)
		}
	}
}

func notFollowed(function string) perl.Func {
	return func(c *perl.Invocation) []perl.Value {
		c.Refuse("the function %s", function)
		return nil
	}
}

// getOptions succeeds and sets nothing, since the script is given no arguments.
func (a *analysis) getOptions(c *perl.Invocation) []perl.Value {
	if len(a.argv.Values()) > 0 {
		c.Refuse("GetOptions with arguments in @ARGV")
	}
	return one(perl.Num(1))
}

// copyMeta follows the one copy that scripts commonly make: of META over the MYMETA that the builder has written.
func (a *analysis) copyMeta(c *perl.Invocation) []perl.Value {
	from, to := c.Text(c.Arg(0)), c.Text(c.Arg(1))
	isMeta := (from == "META.json" || from == "META.yml") && a.isFile(from) && a.Meta != nil
	if !isMeta || to != "MY"+from || a.recipe == nil {
		c.Refuse("the function copy")
	}
	// Installers read MYMETA.json before MYMETA.yml.
	if from == "META.json" {
		a.recipe.Prereqs, a.prereqsDoubt = a.Meta.Prereqs, nil
	}
	return one(perl.Num(1))
}

package plain

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/parse/perl"
	"depsolve/internal/version/perlver"
)

// makeMakerKeys are the arguments of WriteMakefile that are followed here.
const makeMakerKeys = `NAME DISTNAME VERSION_FROM ABSTRACT_FROM PM PMLIBDIRS EXE_FILES PL_FILES NORECURS DIR
	PREREQ_PM CONFIGURE_REQUIRES BUILD_REQUIRES TEST_REQUIRES MIN_PERL_VERSION META_MERGE META_ADD
	NEEDS_LINKING MAN1PODS MAN3PODS depend macro linkext postamble ` + idleMakeMakerKeys

// idleMakeMakerKeys make no difference to an install that has nothing to compile.
const idleMakeMakerKeys = `VERSION ABSTRACT AUTHOR LICENSE SIGN NO_META EXTRA_META INSTALLDIRS
	PREREQ_FATAL LIBS DEFINE INC OPTIMIZE CCFLAGS XSPROTOARG dist clean realclean test
	BINARY_LOCATION PPM_INSTALL_EXEC PPM_INSTALL_SCRIPT EXCLUDE_EXT INCLUDE_EXT LDDLFLAGS LDFLAGS TYPEMAPS XSOPT`

// settledMakeMaker is the version since which scripts and README.pod are treated as they are here.
const settledMakeMaker = "7.34"

// writeMakefile returns MakeMaker's object, of which a script can learn only the name of the makefile.
func (a *analysis) writeMakefile(c *perl.Invocation) []perl.Value {
	builder(a.followMakeMaker)(c)
	object := perl.NewView(func(key string) perl.Value {
		if key == "FIRST_MAKEFILE" {
			return perl.Str("Makefile")
		}
		return perl.Unknown{What: "MakeMaker's " + key}
	})
	object.Class = "PACK001"
	return one(object)
}

func (a *analysis) followMakeMaker(c *perl.Invocation) error {
	args := named(c, c.Args, makeMakerKeys)
	module := args.text("NAME")
	if len(args.texts("DIR")) > 0 {
		return errors.New("it has DIR")
	}
	if linkext := args.within("linkext"); linkext.text("LINKTYPE") != "" {
		return errors.New("it has a LINKTYPE")
	}
	if c.True(args.values["NEEDS_LINKING"]) {
		return errors.New("it has NEEDS_LINKING")
	}
	for _, name := range append(args.paths("VERSION_FROM"), args.paths("ABSTRACT_FROM")...) {
		if !a.isFile(name) {
			return fmt.Errorf("%s is missing", name)
		}
	}
	prereqs, err := a.makeMakerPrereqs(args)
	if err := cmp.Or(err, a.conclude(module, prereqs), a.nothingToMake(args), onlyManualPages(args)); err != nil {
		return err
	}
	parts := strings.Split(module, "::")
	folder, base := libDir+path.Join(parts[:len(parts)-1]...), parts[len(parts)-1]
	if args.has("PM") {
		err = a.listedModules(args, folder)
	} else {
		err = a.foundModules(args, folder, base)
	}
	for _, name := range args.paths("EXE_FILES") {
		err = cmp.Or(err, a.script(name, path.Base(name), a.makeMakerShebang))
	}
	err = cmp.Or(err, a.installShares(cmp.Or(args.text("DISTNAME"), strings.Join(parts, "-"))))
	for _, file := range a.files {
		if strings.ContainsAny(file.From, " \t\n\\'\"$#:;%*?()[]<>|&`=") {
			return fmt.Errorf("make would misread the name %q", file.From)
		}
	}
	if err != nil {
		return err
	}
	return a.checkAddedRules(args)
}

func (a *analysis) makeMakerPrereqs(args arguments) ([]cpanmeta.Prereq, error) {
	var list []cpanmeta.Prereq
	if a.Meta != nil && !a.hasDistrustedMeta() {
		list = slices.Clone(a.Meta.Prereqs)
	} else if args.has("META_ADD") || args.table("META_MERGE").Get("prereqs") != nil ||
		args.table("META_MERGE").Get(requires) != nil {
		return nil, errors.New("its requirements are merged from several places")
	}
	for _, source := range []struct{ key, phase, oldKey string }{
		{"CONFIGURE_REQUIRES", cpanmeta.Configure, "configure_requires"},
		{"BUILD_REQUIRES", cpanmeta.Build, "build_requires"},
		{"TEST_REQUIRES", cpanmeta.Test, "test_requires"}, {"PREREQ_PM", cpanmeta.Runtime, requires},
	} {
		switch key, phase := source.key, source.phase; {
		case args.has(key):
			list = replace(list, phase, args.prereqs(key, phase, requires))
			for _, p := range mergedPrereqs(args, phase, source.oldKey) {
				list = include(list, p)
			}
		case phase == cpanmeta.Configure || phase == cpanmeta.Build:
			list = replace(list, phase, []cpanmeta.Prereq{args.prereq(phase, requires, makeMaker, "0")})
		}
	}
	if minimum := args.values["MIN_PERL_VERSION"]; args.call.True(minimum) {
		version, err := perlver.Parse(args.call.VersionText(minimum))
		if err != nil {
			return nil, err
		}
		list = include(list, args.prereq(cpanmeta.Runtime, requires, "perl",
			strings.ReplaceAll(version.Numify(), "_", "")))
	}
	return list, nil
}

// hasDistrustedMeta reports whether the only META is from a MakeMaker so old that later ones ignore it.
func (a *analysis) hasDistrustedMeta() bool {
	const trustedSince = 6.2501
	if a.isFile("META.json") {
		return false
	}
	text, _ := a.read("META.yml")
	_, rest, found := strings.Cut(string(text), makeMaker+" version ")
	digits := rest[:len(rest)-len(strings.TrimLeft(rest, "0123456789."))]
	version, err := strconv.ParseFloat(digits, 64)
	return found && err == nil && version < trustedSince
}

// mergedPrereqs reads a phase's requirements from META_MERGE, where specification 1.4 has them
// under oldKey. MakeMaker merges them into the very hash that it was given, so they reach MYMETA.
func mergedPrereqs(args arguments, phase, oldKey string) []cpanmeta.Prereq {
	merge := args.within("META_MERGE")
	list := merge.prereqs(oldKey, phase, requires)
	spec := merge.within("meta-spec")
	if spec.text("version") == "2" || strings.Contains(spec.text("url"), "CPAN::Meta::Spec") {
		list = merge.within("prereqs").within(phase).prereqs(requires, phase, requires)
	} else if merge.has("prereqs") && args.has("META_ADD") {
		args.call.Refuse("META_MERGE with no meta-spec")
	}
	add := args.within("META_ADD")
	replaced := add.has("prereqs") || add.has(oldKey) || add.has("recommends") || add.has("conflicts") ||
		phase == cpanmeta.Test && add.has("build_requires")
	if len(list) > 0 && (replaced || args.has("NO_META")) {
		args.call.Refuse("requirements that are merged from several places")
	}
	return list
}

// nothingToMake looks for what MakeMaker would compile, generate or descend into.
func (a *analysis) nothingToMake(args arguments) error {
	if len(args.table("PL_FILES").Keys()) > 0 {
		return errors.New("it has PL_FILES")
	}
	recurses := !args.has("DIR") && !args.call.True(args.values["NORECURS"])
	for _, entry := range a.Tree.Entries {
		name := entry.Path
		dir, base := path.Split(name)
		extension := strings.ToLower(path.Ext(base))
		switch {
		case name == "hints",
			recurses && base == "Makefile.PL" && strings.Count(dir, "/") == 1 && dir != "t/",
			dir == "" && slices.Contains([]string{".c", ".cpp", ".cxx", ".cc"}, extension),
			dir == "" && strings.HasSuffix(name, ".PL") && name != "Makefile.PL" && !args.has("PL_FILES"),
			name == "README.pod" && !a.atLeast(makeMaker, settledMakeMaker):
			return fmt.Errorf("it has %s", name)
		}
	}
	return nil
}

// onlyManualPages checks that the pages which a script lists go to the folders for them, which are not installed.
func onlyManualPages(args arguments) error {
	for _, key := range []string{"MAN1PODS", "MAN3PODS"} {
		pages, isHash := args.values[key].(*perl.Hash)
		if !isHash {
			continue // Old scripts give a blank, to have no pages.
		}
		for _, source := range pages.Keys() {
			page := args.call.Text(pages.Get(source))
			if !hasPrefix(page, "$(INST_MAN", "blib/man") || strings.Contains(page, "..") {
				return fmt.Errorf("the manual page of %s goes to %s", source, page)
			}
		}
	}
	return nil
}

func (a *analysis) listedModules(args arguments, folder string) error {
	table := args.table("PM")
	for _, name := range table.Keys() {
		target := args.call.Text(table.Get(name))
		macro, rest, _ := strings.Cut(target, "/")
		from, ok := inRelease(name)
		prefix := map[string]string{"$(INST_LIB)": libDir, "$(INST_LIBDIR)": folder}[macro]
		_, inside := inRelease(rest)
		isPlainTarget := prefix != "" && inside && !strings.Contains(rest, "$")
		if !ok || !isPlainTarget {
			return fmt.Errorf("%s goes to %s", name, target)
		}
		if err := a.library(from, path.Join(prefix, rest)); err != nil {
			return err
		}
	}
	return nil
}

// foundModules takes the modules at the top of the release, and all that is in its library folders.
func (a *analysis) foundModules(args arguments, folder, base string) (err error) {
	for _, entry := range a.Tree.Entries {
		name := entry.Path
		atTop := !entry.Mode.IsDir() && !strings.ContainsAny(name, "/#")
		isModule := name != "test.pl" && slices.Contains([]string{".pm", ".pl", ".pod"}, path.Ext(name))
		if atTop && isModule && a.libscan(args.call, name) {
			err = cmp.Or(err, a.library(name, path.Join(folder, name)))
		}
	}
	dirs := []string{"lib", base}
	if args.has("PMLIBDIRS") {
		dirs = args.paths("PMLIBDIRS")
	}
	for _, dir := range dirs {
		for _, name := range a.under(dir) {
			from := dir + "/" + name
			to := path.Join(folder, from)
			if rest, ok := strings.CutPrefix(from, "lib/"); ok {
				to = libDir + rest
			} else if strings.HasPrefix(strings.ToLower(from), "lib") {
				return fmt.Errorf("%s may be taken for lib", dir)
			}
			if !isEditorFile(name) && a.scansFile(args.call, name, to) {
				err = cmp.Or(err, a.library(from, to))
			}
		}
	}
	return err
}

func isEditorFile(name string) bool {
	return strings.Contains(path.Base(name), "#") || hasSuffix(name, "~", ",v", ".swp")
}

var autoLoaderLine = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^\s*(use|require)\s+AutoLoader\b|\bISA\s*=.*\bAutoLoader\b`)
})

// usesAutoLoader reports whether a module has a line that makes AutoSplit cut it into files.
func usesAutoLoader(text []byte) bool {
	name := []byte("AutoLoader")
	if !bytes.Contains(text, name) {
		return false
	}
	for line := range bytes.Lines(text) {
		if bytes.Contains(line, name) && autoLoaderLine().Match(line) {
			return true
		}
	}
	return false
}

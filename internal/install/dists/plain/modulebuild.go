package plain

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"reflect"
	"slices"
	"strings"

	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/parse/perl"
)

// moduleBuildKeys are the arguments of Module::Build->new that are followed here.
const moduleBuildKeys = `module_name dist_name dist_version_from script_files share_dir PL_files c_source
	create_packlist requires recommends conflicts build_requires test_requires configure_requires ` +
	idleModuleBuildKeys

// idleModuleBuildKeys make no difference to an install. The last line has words that scripts often pass, although
// they mean nothing to Module::Build.
const idleModuleBuildKeys = `dist_version dist_author dist_abstract license release_status dynamic_config
	meta_add meta_merge no_index sign installdirs create_readme create_license create_makefile_pl add_to_cleanup
	test_files recursive_test_files use_tap_harness tap_harness_args auto_configure_requires allow_pureperl
	name author abstract perl suggests version description keywords homepage repository bugtracker resources all_from`

// subclassPackage holds the code of a subclass that a script makes of Module::Build.
const subclassPackage = "MyModuleBuilder"

// adoptAction accepts the subroutines of a subclass that are actions which no install runs, such as an author's own.
func adoptAction(name string, _ *perl.Code) bool {
	action, ok := strings.CutPrefix(name, subclassPackage+"::ACTION_")
	return ok && !slices.Contains(strings.Fields("build code config_data docs manpages html install"), action)
}

// settledModuleBuild is the version that brought test_requires.
const settledModuleBuild = "0.4004"

func (a *analysis) moduleBuildMethods() map[string]perl.Func {
	var (
		given    []perl.Value
		declared *Recipe
	)
	return map[string]perl.Func{
		"subclass": func(c *perl.Invocation) []perl.Value {
			c.Eval(named(c, c.MethodArgs(), "class code").text("code"), subclassPackage)
			return one(&perl.Object{Class: moduleBuild})
		},
		"new": func(c *perl.Invocation) []perl.Value {
			if declared != nil {
				c.Refuse("a second builder")
			}
			builder(a.newModuleBuild)(c)
			// It counts only once the script is written.
			given, declared, a.recipe = c.Args, a.recipe, nil
			return one(&perl.Object{Class: moduleBuild})
		},
		// Module::Build keeps some of the script's hashes and arrays and copies others, so none may have changed.
		"create_build_script": func(c *perl.Invocation) []perl.Value {
			files := a.files
			c.Args, a.files = given, map[string]File{}
			builder(a.newModuleBuild)(c)
			if !reflect.DeepEqual(a.recipe, declared) || !reflect.DeepEqual(a.files, files) {
				c.Refuse("arguments that change after Module::Build was given them")
			}
			return truth()
		},
	}
}

func (a *analysis) newModuleBuild(c *perl.Invocation) error {
	args := named(c, c.MethodArgs(), moduleBuildKeys)
	if !a.atLeast(moduleBuild, settledModuleBuild) {
		return errors.New("this Module::Build is old")
	}
	if len(args.table("PL_files").Keys()) > 0 {
		return errors.New("it has PL_files")
	}
	if args.has("create_packlist") && !c.True(args.values["create_packlist"]) {
		return errors.New("it writes no .packlist")
	}
	if len(args.texts("c_source")) > 0 {
		return errors.New("it has c_source")
	}
	if args.has("c_source") {
		a.prereqsDoubt = errors.New("releases of Module::Build differ on what an empty c_source requires")
	}
	prereqs := slices.Concat(
		args.prereqs("configure_requires", cpanmeta.Configure, requires),
		args.prereqs("build_requires", cpanmeta.Build, requires),
		args.prereqs("test_requires", cpanmeta.Test, requires), args.prereqs(requires, cpanmeta.Runtime, requires),
		args.prereqs("recommends", cpanmeta.Runtime, "recommends"),
		args.prereqs("conflicts", cpanmeta.Runtime, "conflicts"),
	)
	hasUsableMeta := a.Meta != nil && a.isFile("META.json") // A META.yml is often too old for it to accept.
	if !hasUsableMeta && (listsRequirements(args, "meta_add") || listsRequirements(args, "meta_merge")) {
		a.prereqsDoubt = errors.New("its requirements are merged from several places")
	}
	if args.has("share_dir") {
		const reader = "File::ShareDir"
		added := args.prereq(cpanmeta.Runtime, requires, reader, "1.00")
		own := args.table(requires).Get(reader)
		if own == nil || !added.Range.Accepts(args.prereq("", "", reader, c.VersionText(own)).Range.Minimum()) {
			prereqs = include(prereqs, added)
		}
	}
	module := args.text("module_name")
	err := a.conclude(module, prereqs)
	for _, name := range a.under("lib") {
		switch extension := path.Ext(name); {
		case strings.EqualFold(extension, ".PL") && extension != ".pl":
			return fmt.Errorf("it has lib/%s", name)
		case (extension == ".pm" || extension == ".pod") && !strings.Contains(name, ".#"):
			err = cmp.Or(err, a.add(File{From: "lib/" + name, To: libDir + name}))
		}
	}
	for _, name := range a.moduleBuildScripts(args) {
		err = cmp.Or(err, a.script(name, path.Base(name), a.moduleBuildShebang))
	}
	return cmp.Or(err, a.moduleBuildShares(args, cmp.Or(args.text("dist_name"), strings.ReplaceAll(module, "::", "-"))))
}

// listsRequirements reports whether additions to the metadata have any. They reach MYMETA only if there is no META.
func listsRequirements(args arguments, key string) bool {
	return slices.ContainsFunc(args.table(key).Keys(), func(field string) bool {
		return hasSuffix(field, requires, "prereqs")
	})
}

func (a *analysis) moduleBuildScripts(args arguments) (names []string) {
	dir := "bin"
	if args.call.True(args.values["script_files"]) {
		names = args.paths("script_files")
		if _, single := args.values["script_files"].(perl.Str); !single || !a.isDir(names[0]) {
			return names
		}
		dir, names = names[0], nil
	}
	for _, name := range a.under(dir) {
		if !strings.Contains(name, "/") {
			names = append(names, dir+"/"+name)
		}
	}
	return names
}

func (a *analysis) moduleBuildShares(args arguments, dist string) (err error) {
	copyAll := func(dirs perl.Value, module string) {
		for _, dir := range pathsOf(args.call, dirs) {
			if !slices.Contains(textsOf(args.call, dirs), dir) {
				args.call.Refuse("the spelling of the folder %s", dir)
			}
			for _, name := range a.under(dir) {
				err = cmp.Or(err, a.add(File{From: dir + "/" + name, To: shareFolder(dist, module) + name}))
			}
		}
	}
	if _, ok := args.values["share_dir"].(*perl.Hash); !ok {
		copyAll(args.values["share_dir"], "")
		return err
	}
	copyAll(args.table("share_dir").Get("dist"), "")
	modules := args.within("share_dir").table("module")
	for _, module := range modules.Keys() {
		copyAll(modules.Get(module), module)
	}
	return err
}

package plain

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"depsolve/internal/parse/perl"
	"depsolve/internal/version/perlver"
)

// moduleInstall is a front end to MakeMaker that each release carries in inc/, with the extensions that it uses.
const moduleInstall = "Module::Install"

// declaration is what a script has told Module::Install so far.
type declaration struct {
	*analysis
	// version is the bundledVersion of Module::Install itself, and versions has that of each extension,
	// by the last part of its name.
	version  string
	versions map[string]string

	name, module, perlVersion string
	hasVersion                bool
	// The requirements are pairs of a module and a version, in the order in which they were given.
	requires, buildRequires, configureRequires []perl.Value
	features                                   [][]perl.Value
	autoInstalled                              bool

	makeMakerArgs map[string]perl.Value
	scripts       []perl.Value
	shares        []share
	postamble     string
}

// idleCommands are those of each extension that describe the release, choose its tests or act only for its author.
var idleCommands = map[string]string{
	"Metadata": `abstract abstract_from add_metadata author author_from authors auto_provides bugtracker
		distribution_type dynamic_config homepage install_as_core install_as_cpan install_as_site install_as_vendor
		installdirs keywords license license_from no_index provides repository resources sign static_config tests`,
	"Makefile":       "clean_files realclean_files tests_recursive",
	"Include":        "auto_include auto_include_dependent_dists auto_include_deps include include_deps",
	"AuthorRequires": "author_requires",
	"AuthorTests":    "author_tests recursive_author_tests",
	"Authority":      "authority",
	"ExtraTests":     "extra_tests",
	"GithubMeta":     "githubmeta",
	"ReadmeFromPod":  "readme_from",
	"Repository":     "auto_set_repository",
}

// commands are the others that are followed, by extension.
func (d *declaration) commands() map[string]map[string]perl.Func {
	text := func(to *string) perl.Func {
		return setter(func(c *perl.Invocation) error {
			*to = c.Text(c.Arg(0))
			return nil
		})
	}
	hasVersion := setter(func(*perl.Invocation) error {
		d.hasVersion = true
		return nil
	})
	return map[string]map[string]perl.Func{
		"Metadata": {
			"name": text(&d.name), "module_name": text(&d.module), "version": hasVersion, "version_from": hasVersion,
			"all_from": builder(d.allFrom), "name_from": setter(d.nameFrom),
			"perl_version": setter(d.setPerlVersion), "perl_version_from": setter(d.perlVersionFrom),
			"requires": requirer(&d.requires), "configure_requires": requirer(&d.configureRequires),
			"build_requires": requirer(&d.buildRequires), "test_requires": requirer(&d.buildRequires),
			"install_requires": requirer(&d.buildRequires), "recommends": requirer(new([]perl.Value)),
			"feature": setter(d.feature), "features": setter(d.severalFeatures),
		},
		"Makefile": {
			"makemaker_args": setter(d.addMakeMakerArgs), "postamble": setter(d.addPostamble), "prompt": prompt,
		},
		"Win32":       {"check_nmake": d.checkNmake},
		"Can":         {"can_use": d.canUse},
		"Scripts":     {"install_script": builder(d.installScript)},
		"Share":       {"install_share": builder(d.installShare)},
		"AutoInstall": {"auto_install": builder(d.autoInstall)},
		"TestBase": {"use_test_base": builder(func(*perl.Invocation) error {
			d.requires = append(d.requires, perl.Str("Filter::Util::Call"), perl.Num(0))
			return nil
		})},
		"WriteAll": {"WriteAll": builder(d.writeAll)},
	}
}

// setter makes a command that must have arguments. With none, Module::Install's returns what was set before.
func setter(f func(*perl.Invocation) error) perl.Func {
	return builder(func(c *perl.Invocation) error {
		if len(c.Args) == 0 {
			return errors.New("the script asks Module::Install for a value")
		}
		return f(c)
	})
}

// requirer makes a command that adds pairs to a list, and returns them.
func requirer(list *[]perl.Value) perl.Func {
	return func(c *perl.Invocation) (added []perl.Value) {
		if len(c.Args) == 0 {
			c.Refuse("a script that asks Module::Install for its requirements")
		}
		for i := 0; i < len(c.Args) && c.True(c.Args[i]); i += 2 {
			version := c.Arg(i + 1)
			if !c.True(version) {
				version = perl.Num(0)
			}
			added = append(added, perl.Str(c.Text(c.Args[i])), version)
		}
		*list = append(*list, added...)
		return added
	}
}

func idle(*perl.Invocation) []perl.Value {
	return one(perl.Unknown{What: "what a command of Module::Install returns"})
}

func (a *analysis) offerModuleInstall(h *perl.Host) {
	if !a.isFile(bundledFile(moduleInstall)) {
		return
	}
	d := &declaration{analysis: a, versions: map[string]string{}, makeMakerArgs: map[string]perl.Value{}}
	doubt, commands := d.identify(), d.commands()
	const loader = "inc::" + moduleInstall
	functions := map[string]perl.Func{}
	for extension := range d.versions {
		for _, name := range d.subroutines(extension) {
			functions[name] = notFollowed(name)
		}
		h.Modules[moduleInstall+"::"+extension] = perl.Module{}
		h.Funcs[moduleInstall+"::"+extension+"::VERSION"] = bundledVersionMethod
	}
	for extension := range d.versions {
		maps.Copy(functions, commands[extension])
		for name := range strings.FieldsSeq(idleCommands[extension]) {
			functions[name] = idle
		}
	}
	var exports []string
	for name, f := range functions {
		h.Funcs[loader+"::"+name], exports = f, append(exports, name)
	}
	h.Funcs[loader+"::VERSION"], h.Vars["$"+moduleInstall+"::AUTHOR"] = bundledVersionMethod, &perl.Scalar{}
	h.Modules[loader] = perl.Module{Exports: exports, Imported: func(c *perl.Invocation) {
		if doubt != nil {
			c.Refuse("%s: %v", moduleInstall, doubt)
		}
		if c.Arg(0) != perl.Str("main") {
			c.Refuse("%s in another package", moduleInstall)
		}
		a.inc.Unshift(perl.Str("inc"))
	}}
}

// subroutines names all of an extension's commands, followed or not. Each has to be declared, since in a script
// without `use strict` any other word would be taken for a string.
func (d *declaration) subroutines(extension string) []string {
	names := []string{"bundles"} // This one is generated.
	code, _ := d.read(bundledFile(moduleInstall + "::" + extension))
	for line := range strings.Lines(string(code)) {
		if words := strings.Fields(line); len(words) > 1 && words[0] == "sub" && words[1] != "{" {
			names = append(names, words[1])
		}
	}
	return names
}

// identify fills in the versions. Module::Install loads all of its extensions, so each must be known.
func (d *declaration) identify() error {
	if d.entries[incDir+".author"] != nil {
		return errors.New("it has inc/.author")
	}
	for _, file := range d.under("inc") {
		if !hasPrefix(file, "Module/Install.pm", "Module/Install/", "Module/AutoInstall.pm") {
			continue
		}
		version := d.bundledVersion(incDir, file)
		if version == "" {
			return fmt.Errorf("the code in inc/%s is not known", file)
		}
		if extension, ok := strings.CutPrefix(file, "Module/Install/"); ok {
			d.versions[strings.TrimSuffix(extension, ".pm")] = version
		}
	}
	d.version = d.bundledVersion(incDir, moduleFile(moduleInstall))
	for _, extension := range []string{"Base", "Metadata", "Makefile"} {
		if d.versions[extension] == "" {
			return fmt.Errorf("it lacks %s::%s", moduleInstall, extension)
		}
	}
	return nil
}

// since reports whether an extension has the code of that version of Module::Install, or of a later one.
func (d *declaration) since(extension, version string) bool { return d.versions[extension] >= version }

// allFrom takes from a module whatever has not been stated yet.
func (d *declaration) allFrom(c *perl.Invocation) (err error) {
	if len(c.Args) == 0 {
		c.Args = one(perl.Str("lib/" + strings.ReplaceAll(d.name, "-", "/") + ".pm"))
	}
	if _, err := d.readArgument(c); err != nil {
		return err
	}
	if d.name == "" {
		err = d.nameFrom(c)
	}
	if d.perlVersion == "" {
		err = cmp.Or(err, d.perlVersionFrom(c))
	}
	d.hasVersion = true
	return err
}

func (d *declaration) readArgument(c *perl.Invocation) ([]byte, error) {
	return d.read(pathsOf(c, perl.Str(c.Text(c.Arg(0))))[0])
}

func (d *declaration) nameFrom(c *perl.Invocation) error {
	code, err := d.readArgument(c)
	if err != nil {
		return err
	}
	// Versions differ on a first package line that does not end at once in a semicolon.
	match := regexp.MustCompile(`(?im)^\s*package\s*([\w:]+)(\s*;)?`).FindSubmatch(code)
	if match == nil || match[2] == nil {
		return fmt.Errorf("%s has no simple package line", c.Text(c.Arg(0)))
	}
	d.name, d.module = strings.ReplaceAll(string(match[1]), "::", "-"), cmp.Or(d.module, string(match[1]))
	return nil
}

func (d *declaration) perlVersionFrom(c *perl.Invocation) error {
	code, err := d.readArgument(c)
	if err != nil {
		return err
	}
	indent := ""
	if d.since("Metadata", "0.92") {
		indent = `\s*`
	}
	match := regexp.MustCompile(`(?im)^` + indent + `(?:use|require)\s*v?([\d_.]+)\s*;`).FindSubmatch(code)
	if match == nil {
		return nil
	}
	return d.requirePerl(strings.ReplaceAll(string(match[1]), "_", ""))
}

func (d *declaration) setPerlVersion(c *perl.Invocation) error {
	return d.requirePerl(c.Text(c.Arg(0)))
}

// requirePerl reads a version as Module::Install does, to which 5.10 and 5.10.0 are both 5.010.
func (d *declaration) requirePerl(version string) error {
	dotted := regexp.MustCompile(`^5\.([1-9]\d{0,2})(?:\.(0|[1-9]\d{0,2}))?$`)
	if parts := dotted.FindStringSubmatch(version); parts != nil {
		minor, _ := strconv.Atoi(parts[1])
		patch, _ := strconv.Atoi(parts[2])
		version = fmt.Sprintf("5.%03d%03d", minor, patch)
	}
	if len(version) == len("5.008000") {
		version = strings.TrimSuffix(version, "000")
	}
	digits, ok := strings.CutPrefix(version, "5.")
	if !ok || strings.Trim(digits, "0123456789") != "" || version < "5.005" {
		return fmt.Errorf("it asks for perl %s", version)
	}
	d.perlVersion = version
	return nil
}

func (d *declaration) canUse(c *perl.Invocation) []perl.Value {
	module := c.Text(c.Arg(0))
	if strings.ContainsAny(module, `./\`) || !d.isMissing(c, module) {
		c.Refuse("whether %s can be loaded", module)
	}
	return nil
}

// checkNmake does nothing, unless perl was built with nmake.
func (d *declaration) checkNmake(c *perl.Invocation) []perl.Value {
	if d.Perl.OS == "MSWin32" {
		c.Refuse("the function check_nmake")
	}
	return idle(c)
}

// addMakeMakerArgs takes each key once, since versions differ on how they combine two values.
func (d *declaration) addMakeMakerArgs(c *perl.Invocation) error {
	const known = "PM PMLIBDIRS PL_FILES NORECURS MAN1PODS MAN3PODS depend macro linkext " + idleMakeMakerKeys
	for key, value := range named(c, c.Args, known).values {
		if d.makeMakerArgs[key] != nil {
			return fmt.Errorf("makemaker_args is given %s twice", key)
		}
		// Module::Install takes a copy, which later changes to the script's own hash or array do not reach.
		switch v := value.(type) {
		case *perl.Hash:
			value = c.Hash(arguments{c, map[string]perl.Value{key: v}}.table(key).Pairs()...)
		case *perl.Array:
			value = perl.NewArray(v.Values()...)
		}
		d.makeMakerArgs[key] = value
	}
	return nil
}

func (d *declaration) addPostamble(c *perl.Invocation) error {
	d.postamble += c.Text(c.Arg(0))
	return nil
}

func (d *declaration) installScript(c *perl.Invocation) error {
	for _, arg := range c.Args {
		name := pathsOf(c, perl.Str(c.Text(arg)))[0]
		if !d.isFile(name) {
			name = "script/" + name
		}
		d.scripts = append(d.scripts, perl.Str(name))
	}
	return nil
}

// writeAll calls MakeMaker with the arguments that Module::Install would give it.
func (d *declaration) writeAll(c *perl.Invocation) error {
	named(c, c.Args, "sign meta check_nmake")
	if _, set := d.Getenv("X_MYMETA"); set {
		return errors.New("X_MYMETA is set")
	}
	if !d.hasVersion || d.name == "" {
		return errors.New("it states no name or no version")
	}
	if !d.atLeast(makeMaker, settledMakeMaker) || perlver.Lenient(d.Perl.Version).Compare(d.minimumPerl()) < 0 {
		return errors.New("MakeMaker or perl is old")
	}
	args := maps.Clone(d.makeMakerArgs)
	args["NAME"] = perl.Str(strings.ReplaceAll(cmp.Or(d.module, d.name), "-", "::"))
	args["DISTNAME"], args["NO_META"], args["EXE_FILES"] = perl.Str(d.name), perl.Num(1), perl.NewArray(d.scripts...)
	if !d.since("WriteAll", "0.95") && args["PL_FILES"] == nil {
		args["PL_FILES"] = c.Hash()
	}
	if !d.since("Makefile", "0.96") {
		args["DIR"] = perl.NewArray()
	}
	forBuild := append(slices.Concat(d.configureRequires, d.buildRequires), perl.Str(makeMaker), d.makeMakerNeeded())
	if d.since("Makefile", "0.93") {
		args["PREREQ_PM"], args["BUILD_REQUIRES"] = withoutPerl(c, d.requires), withoutPerl(c, forBuild)
		args["MIN_PERL_VERSION"] = perl.Str(d.perlVersion)
	} else {
		args["PREREQ_PM"] = withoutPerl(c, slices.Concat(forBuild, d.requires))
	}
	c.Args = nil
	for key, value := range args {
		c.Args = append(c.Args, perl.Str(key), value)
	}
	if err := d.followMakeMaker(c); err != nil {
		return err
	}
	if err := d.copyShares(); err != nil {
		return err
	}
	if err := d.checkMakeText(d.postamble, ""); err != nil {
		return fmt.Errorf("its postamble %w", err)
	}
	return nil
}

func (d *declaration) minimumPerl() perlver.Version {
	return perlver.Lenient(cmp.Or(d.perlVersion, "5"))
}

// makeMakerNeeded is the version of MakeMaker that Module::Install adds to the requirements.
func (d *declaration) makeMakerNeeded() perl.Str {
	// Before 1.04 a fault in its comparison of versions makes it take every perl for an old one.
	forOldPerl := d.perlVersion < "5.006" || d.version < "1.04"
	switch {
	case forOldPerl && d.since("Makefile", "1.05"):
		return "6.36"
	case forOldPerl:
		return "6.42"
	case d.since("Makefile", "1.05"):
		return "6.59"
	}
	installed, _ := d.ModuleVersion(makeMaker)
	installed, _, _ = strings.Cut(installed, "_")
	return perl.Str(installed)
}

func withoutPerl(c *perl.Invocation, requirements []perl.Value) *perl.Hash {
	var kept []perl.Value
	for pair := range slices.Chunk(requirements, 2) {
		if pair[0] != perl.Str("perl") {
			kept = append(kept, pair...)
		}
	}
	return c.Hash(kept...)
}

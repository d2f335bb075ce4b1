package plain

import (
	"slices"
	"strings"

	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/parse/perl"
	"depsolve/internal/version/perlver"
)

// The core libraries with which a script looks at the versions of other modules.
const (
	moduleMetadata  = "Module::Metadata"
	requirementsLib = "CPAN::Meta::Requirements"
)

// receiver returns the content of the object that a method is called on.
func receiver(c *perl.Invocation, class string) perl.Value {
	object, ok := c.Arg(0).(*perl.Object)
	if !ok || object.Class != class {
		c.Refuse("this use of %s", class)
	}
	return object.Content
}

// offerModuleMetadata lets a script ask for a module that is certain to be missing, or to be installed before it runs.
func (a *analysis) offerModuleMetadata(h *perl.Host) {
	h.Funcs[moduleMetadata+"::new_from_module"] = func(c *perl.Invocation) []perl.Value {
		module := c.Text(c.Arg(1))
		switch {
		case len(c.Args) != 2 || !cpanmeta.IsModuleName(module):
		case a.isMissing(c, module):
			return nil
		case a.isInstalledFirst(c, module):
			return one(&perl.Object{Class: moduleMetadata, Content: perl.Str(module)})
		}
		c.Refuse("whether %s is installed", module)
		return nil
	}
	h.Funcs[moduleMetadata+"::version"] = func(c *perl.Invocation) []perl.Value {
		module := c.Text(receiver(c, moduleMetadata))
		version, _ := a.ModuleVersion(module)
		isTrue := version != perlver.Undef && strings.ContainsAny(version, "123456789")
		if !isTrue || len(c.Args) > 1 && c.Text(c.Args[1]) != module {
			c.Refuse("the version of %s", module)
		}
		// It is an object, since perl would compare it by rules of its own.
		return one(&perl.Object{Class: "version", Content: perl.Str(version)})
	}
}

// isInstalledFirst reports whether the script is certain to find the locked version of a module.
func (a *analysis) isInstalledFirst(c *perl.Invocation, module string) bool {
	_, own := a.ownCopy(c, module)
	_, inCore := a.Perl.Core().Modules[module]
	if own || inCore || a.Meta == nil {
		return false
	}
	_, locked := a.ModuleVersion(module)
	required := a.Meta.Requires(cpanmeta.Configure, cpanmeta.Build, cpanmeta.Runtime)
	return locked && slices.ContainsFunc(required, func(p cpanmeta.Prereq) bool { return p.Module == module })
}

// offerRequirements lets a script make a set of requirements, list its modules and hold a version against it.
func offerRequirements(h *perl.Host) {
	const class = requirementsLib
	table := func(c *perl.Invocation) *perl.Hash { return receiver(c, class).(*perl.Hash) }
	h.Funcs[class+"::new"] = func(c *perl.Invocation) []perl.Value {
		named(c, c.MethodArgs(), "")
		return one(&perl.Object{Class: class, Content: c.Hash()})
	}
	h.Funcs[class+"::from_string_hash"] = func(c *perl.Invocation) []perl.Value {
		given := arguments{c, map[string]perl.Value{"requirements": c.Arg(1)}}.table("requirements")
		return one(&perl.Object{Class: class, Content: c.Hash(given.Pairs()...)})
	}
	h.Funcs[class+"::add_string_requirement"] = func(c *perl.Invocation) []perl.Value {
		module := c.Text(c.Arg(1))
		if table(c).Get(module) != nil {
			c.Refuse("a second requirement of %s", module)
		}
		c.Set(table(c), module, perl.Str(c.VersionText(c.Arg(2))))
		return truth()
	}
	h.Funcs[class+"::accepts_module"] = func(c *perl.Invocation) []perl.Value {
		module := c.Text(c.Arg(1))
		have, isVersion := c.Arg(2).(*perl.Object)
		wanted, err := perlver.ParseRange(c.VersionText(table(c).Get(module)))
		if !isVersion || have.Class != "version" || err != nil {
			c.Refuse("this use of accepts_module")
		}
		if wanted.Accepts(perlver.Lenient(c.Text(have.Content))) {
			return one(perl.Num(1))
		}
		return one(perl.Unknown{What: "what accepts_module gives", False: true})
	}
	h.Funcs[class+"::required_modules"] = func(c *perl.Invocation) (modules []perl.Value) {
		if !c.WantsList() {
			c.Refuse("this use of required_modules")
		}
		for _, module := range table(c).Keys() {
			modules = append(modules, perl.Str(module))
		}
		return modules
	}
}

package buildscript

import (
	"slices"
	"strings"

	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/parse/perl"
)

// The versions that the builders claim. Installers bring a builder up to date before they use it.
const (
	makeMakerVersion   = "7.64"
	moduleBuildVersion = "0.4234"
)

// sections are the arguments by which the builders take each phase's requirements.
var sections = []struct{ phase, makeMaker, moduleBuild string }{
	{cpanmeta.Configure, "CONFIGURE_REQUIRES", "configure_requires"},
	{cpanmeta.Build, "BUILD_REQUIRES", "build_requires"},
	{cpanmeta.Test, "TEST_REQUIRES", "test_requires"},
	{cpanmeta.Runtime, "PREREQ_PM", "requires"},
}

func (r *run) offerMakeMaker(h *perl.Host) {
	offer(h, "ExtUtils::MakeMaker", makeMakerVersion, map[string]perl.Func{
		"WriteMakefile": r.writeMakefile,
		"prompt":        func(c *perl.Invocation) []perl.Value { return one(c.Arg(1)) },
		// Scripts call this to look for PUREPERL_ONLY among their arguments, of which there are none.
		"parse_args": func(*perl.Invocation) []perl.Value { return nil },
	})
	// DBI's helper for drivers adds only to the tests.
	h.Funcs["DBI::DBD::dbd_edit_mm_attribs"] = func(c *perl.Invocation) []perl.Value {
		return pairs(c.Arg(0))
	}
	h.Modules["DBI::DBD"] = perl.Module{Exports: []string{"dbd_edit_mm_attribs"}}
	// These helpers return arguments for the compiler and nothing else.
	for _, name := range []string{"get_makefile_vars", "makemaker_args"} {
		h.Funcs["UNIVERSAL::"+name] = func(*perl.Invocation) []perl.Value { return nil }
	}
}

func pairs(v perl.Value) []perl.Value {
	if table, ok := v.(*perl.Hash); ok {
		return table.Pairs()
	}
	return one(perl.Unknown{What: "what is not a hash"})
}

// stated returns an argument that the script plainly gives. Where part of the arguments is unknown, that part is
// taken to be about compiling, as it nearly always is, so long as the run-time requirements are among the rest.
func stated(args *perl.Hash, key string) perl.Value {
	if !slices.Contains(args.Keys(), key) {
		return nil
	}
	return args.Get(key)
}

// writeMakefile starts from META, as MakeMaker does, and replaces the phases that it is given.
func (r *run) writeMakefile(c *perl.Invocation) []perl.Value {
	args := c.Hash(c.Args...)
	if configure, ok := args.Get("CONFIGURE").(*perl.Code); ok {
		for _, more := range c.Run(configure) {
			args = c.Hash(slices.Concat(c.Args, pairs(more))...)
		}
	}
	if args.IsPartial() && stated(args, "PREREQ_PM") == nil {
		r.doubtf("cannot tell all the arguments of WriteMakefile")
	}
	for _, section := range sections {
		switch value := stated(args, section.makeMaker); {
		case value != nil:
			r.addAll(c, section.phase, section.makeMaker, value)
			// MakeMaker merges these into the very hash that it was given, so they reach MYMETA.
			merge := args.Get("META_MERGE")
			r.addAll(c, section.phase, "META_MERGE", within(merge, section.moduleBuild))
			r.addAll(c, section.phase, "META_MERGE", within(merge, "prereqs", section.phase, requires))
		case section.phase == cpanmeta.Configure || section.phase == cpanmeta.Build:
			r.add(c, section.phase, "ExtUtils::MakeMaker", nil)
		default:
			r.prereqs = append(r.prereqs, r.Meta.Requires(section.phase)...)
		}
	}
	if minimum := stated(args, "MIN_PERL_VERSION"); minimum != nil {
		r.add(c, cpanmeta.Runtime, "perl", minimum)
	}
	return r.conclude(c)
}

const moduleBuild = "Module::Build"

func (r *run) offerModuleBuild(h *perl.Host) {
	offer(h, "Module::Build::Tiny", "0.048", map[string]perl.Func{"Build_PL": func(c *perl.Invocation) []perl.Value {
		if r.Meta.DynamicPrereqs {
			r.doubtf("its META has x_dynamic_prereqs")
		}
		r.prereqs = hard(r.Meta.Prereqs)
		return r.conclude(c)
	}})
	properties := func(c *perl.Invocation) *perl.Hash {
		table, ok := within(c.Arg(0), "properties").(*perl.Hash)
		if !ok {
			c.Refuse("a builder without properties")
		}
		return table
	}
	answer := func(c *perl.Invocation) []perl.Value { return one(c.Arg(2)) }
	methods := map[string]perl.Func{
		"new":      r.newModuleBuild,
		"subclass": func(*perl.Invocation) []perl.Value { return one(perl.Str(moduleBuild)) },
		"prompt":   answer,
		"y_n": func(c *perl.Invocation) []perl.Value {
			return truth(strings.HasPrefix(strings.ToLower(c.Text(c.Arg(2))), "y"))
		},
		"_add_prereq": func(c *perl.Invocation) []perl.Value {
			if table, ok := properties(c).Get(c.Text(c.Arg(1))).(*perl.Hash); ok {
				c.Set(table, c.Text(c.Arg(2)), c.Arg(3))
			}
			return nil
		},
		"create_build_script": func(c *perl.Invocation) []perl.Value {
			for _, section := range sections {
				r.addAll(c, section.phase, section.moduleBuild, properties(c).Get(section.moduleBuild))
			}
			if stated(properties(c), "share_dir") != nil {
				r.add(c, cpanmeta.Runtime, "File::ShareDir", perl.Str("1.00"))
			}
			return r.conclude(c)
		},
	}
	for _, section := range sections {
		methods[section.moduleBuild] = func(c *perl.Invocation) []perl.Value {
			table, isHash := properties(c).Get(section.moduleBuild).(*perl.Hash)
			if len(c.Args) == 2 {
				c.Set(properties(c), section.moduleBuild, c.Args[1])
			} else if len(c.Args) > 2 && isHash {
				c.Set(properties(c), section.moduleBuild, c.Hash(append(pairs(table), c.Args[1:]...)...))
			}
			return one(properties(c).Get(section.moduleBuild))
		}
	}
	offer(h, moduleBuild, moduleBuildVersion, methods)
	h.Modules[moduleBuild] = perl.Module{}
	// A subclass that is not followed is known by the arguments of its constructor.
	h.Funcs["UNIVERSAL::subclass"] = methods["subclass"]
	h.Funcs["UNIVERSAL::new"] = func(c *perl.Invocation) []perl.Value {
		args := c.Hash(c.MethodArgs()...)
		if stated(args, "module_name") == nil && stated(args, "dist_name") == nil {
			c.Refuse("an object of another class")
		}
		// One from another distribution, such as Alien::Base::ModuleBuild, may well add requirements.
		if class, _ := c.Arg(0).(perl.Str); strings.HasPrefix(string(class), "Alien::") {
			r.doubtf("it uses %s", class)
		}
		c.Args[0] = perl.Str(moduleBuild)
		return r.newModuleBuild(c)
	}
}

func (r *run) newModuleBuild(c *perl.Invocation) []perl.Value {
	args := c.Hash(c.MethodArgs()...)
	if args.IsPartial() && stated(args, requires) == nil {
		r.doubtf("cannot tell all the arguments of Module::Build")
	}
	for _, section := range sections {
		if stated(args, section.moduleBuild) == nil {
			c.Set(args, section.moduleBuild, c.Hash())
		}
	}
	builder := c.Hash(perl.Str("properties"), args)
	builder.Class = c.Text(c.Arg(0))
	return one(builder)
}

func truth(b bool) []perl.Value {
	if b {
		return one(perl.Num(1))
	}
	return one(perl.Str(""))
}

// offerModuleInstall stands in for the commands that bear on requirements. Module::Install counts what the tests
// require among the requirements for building.
func (r *run) offerModuleInstall(h *perl.Host) {
	declare := func(phase string, c *perl.Invocation, list []perl.Value) {
		r.addAll(c, phase, "a list of requirements", c.Hash(list...))
	}
	declarer := func(phases ...string) perl.Func {
		return func(c *perl.Invocation) []perl.Value {
			for _, phase := range phases {
				declare(phase, c, c.Args)
			}
			return truth(true)
		}
	}
	var features []perl.Value // those that are on by default
	feature := func(c *perl.Invocation, list []perl.Value) {
		if len(list) == 1 {
			if array, ok := list[0].(*perl.Array); ok {
				list = array.Values()
			}
		}
		if on := stated(c.Hash(list...), "-default"); on == nil || c.True(on) {
			features = append(features, list...)
			features = append(features, make([]perl.Value, len(list)%2)...)
		}
	}
	autoInstall := func(c *perl.Invocation) []perl.Value {
		declare(cpanmeta.Runtime, c, features)
		return nil
	}
	unread := func(c *perl.Invocation) []perl.Value {
		r.doubtf("it takes its requirements from another file")
		return nil
	}
	commands := map[string]perl.Func{
		"requires": declarer(cpanmeta.Runtime), "install_requires": declarer(cpanmeta.Build),
		"build_requires": declarer(cpanmeta.Build), "test_requires": declarer(cpanmeta.Build),
		"configure_requires": declarer(cpanmeta.Configure, cpanmeta.Build),
		"requires_from":      unread, "test_requires_from": unread, "cpanfile": unread,
		"auto_install": autoInstall, "auto_install_now": autoInstall,
		"recommends": func(c *perl.Invocation) []perl.Value { return c.Args },
		"perl_version": func(c *perl.Invocation) []perl.Value {
			r.add(c, cpanmeta.Runtime, "perl", c.Arg(0))
			return nil
		},
		"feature": func(c *perl.Invocation) []perl.Value {
			feature(c, c.MethodArgs())
			return nil
		},
		"features": func(c *perl.Invocation) []perl.Value {
			for i := 1; i < len(c.Args); i += 2 {
				feature(c, c.Args[i:i+1])
			}
			return nil
		},
		"can_use":  func(c *perl.Invocation) []perl.Value { return truth(r.has(c, c.Text(c.Arg(0)), c.Arg(1))) },
		"prompt":   func(c *perl.Invocation) []perl.Value { return one(c.Arg(1)) },
		"win32":    func(*perl.Invocation) []perl.Value { return truth(r.os() == "MSWin32") },
		"WriteAll": r.conclude,
	}
	for _, module := range []string{"inc::Module::Install", "Module::Install"} {
		offer(h, module, "1.21", commands)
	}
	h.Vars["$Module::Install::AUTHOR"] = &perl.Scalar{}
}

package cpan

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"depsolve/internal/fault"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/paths"
)

// parse reads options as Getopt::Long does, which also takes any start of a name that is not ambiguous.
func (a *app) parse(args []string) ([]string, error) {
	args = slices.Clone(args)
	for i := 0; i < len(args) && args[i] != "--"; i++ {
		name, _, _ := strings.Cut(strings.TrimPrefix(args[i], "--"), "=")
		if !strings.HasPrefix(args[i], "--") || a.flags.Lookup(name) != nil {
			continue
		}
		var matches []string
		a.flags.VisitAll(func(flag *pflag.Flag) {
			if strings.HasPrefix(flag.Name, name) || flag.Name == "no-"+strings.TrimPrefix(name, "no") {
				matches = append(matches, flag.Name)
			}
		})
		if len(matches) == 1 {
			args[i] = strings.Replace(args[i], name, matches[0], 1)
		}
	}
	err := a.flags.Parse(args)
	if refused, ok := errors.AsType[*fault.Error](err); ok {
		return nil, refused
	} else if err != nil {
		return nil, fault.Input("%w", err).WithHint("see `%s --help`", a.Name)
	}
	return a.flags.Args(), nil
}

// on declares a switch. A name may start with its letter, as in "n|notest".
func (a *app) on(name, usage string, set func()) {
	letter, name := splitName(name)
	a.flags.BoolFuncP(name, letter, usage, func(string) error {
		set()
		return nil
	})
	a.flags.Lookup(name).Hidden = usage == ""
}

// withValue declares an option that takes a value.
func (a *app) withValue(name, usage string, set func(string)) {
	letter, name := splitName(name)
	a.flags.FuncP(name, letter, usage, func(value string) error {
		set(value)
		return nil
	})
	a.flags.Lookup(name).Hidden = usage == ""
}

func splitName(names string) (letter, name string) {
	if letter, name, ok := strings.Cut(names, "|"); ok {
		return letter, name
	}
	return "", names
}

// accept declares options that ask for what happens anyway, or that only tune how the tool itself works.
// A name that ends in "=" takes a value, and one that ends in "!" also has a form with "no-".
func (a *app) accept(names string) {
	for name := range strings.FieldsSeq(names) {
		if valued, ok := strings.CutSuffix(name, "="); ok {
			a.withValue(valued, "", func(string) {})
			continue
		}
		name, negatable := strings.CutSuffix(name, "!")
		a.on(name, "", func() {})
		if negatable {
			a.on("no-"+name, "", func() {})
		}
	}
}

// refuse declares options for what depsolve does not do, so that each is refused by its name.
func (a *app) refuse(names string) {
	for names := range strings.FieldsSeq(names) {
		letter, name := splitName(names)
		a.flags.BoolFuncP(name, letter, "", func(string) error { return a.unsupported("--" + name) })
		a.flags.Lookup(name).Hidden = true
	}
}

func (a *app) unsupported(what string) error {
	return fault.Input("depsolve, which stands in for %s here, does not support %s", a.Name, what).
		WithHint("run the real %s for that", a.Name)
}

// The groups that --with-NAME and --without-NAME choose among.
var (
	phases        = []string{cpanfile.Configure, cpanfile.Build, cpanfile.Test, cpanfile.Runtime, cpanfile.Develop}
	relationships = []string{cpanfile.Requires, cpanfile.Recommends, cpanfile.Suggests}
)

// installerOptions are those that cpanm and cpm have in common, with the defaults that they share.
func (a *app) installerOptions() {
	a.settings.Features, a.settings.ReadsLockOnly = []string{}, true
	a.flags.BoolVarP(&a.Console.Verbose, "verbose", "v", false, "print each request and decision")
	a.flags.BoolVarP(&a.version, "version", "V", false, "print the version")
	a.flags.BoolVar(&a.settings.Reinstall, "reinstall", false, "install the named modules even if they are current")
	a.flags.StringVar(&a.settings.Cpanfile, "cpanfile", "", "read this `FILE` in place of cpanfile")
	a.flags.StringArrayVar(&a.settings.Mirrors, "mirror", nil, "use the CPAN mirror at `URL`")
	for _, group := range slices.Concat(phases, relationships) {
		a.on("with-"+group, "", func() { a.choose(group, true) })
		a.on("without-"+group, "", func() { a.choose(group, false) })
	}
	for _, name := range []string{"pp", "pureperl", "pureperl-only"} {
		a.on(name, "", func() {
			a.appendToVariable("PERL_MM_OPT", "PUREPERL_ONLY=1")
			a.appendToVariable("PERL_MB_OPT", "--pureperl-only")
		})
	}
	a.withValue("configure-timeout", "stop a configure step after these `SECONDS`", func(seconds string) {
		a.Scope.Vars = a.Scope.Vars.Set("DEPSOLVE_PERL_CONFIGURE_TIMEOUT", seconds)
	})
	a.on("man-pages", "", func() { a.Console.Warnf("--man-pages is ignored: no man pages are installed") })
	a.accept(`mirror-only! no-man-pages static-install! report-perl-version! exclude-vendor! no-sudo no-dev
		no-pp no-pureperl build-timeout= test-timeout=`)
	a.refuse("dev")
}

// choose takes a phase or a relationship in or leaves it out. The last word on it counts.
func (a *app) choose(group string, wanted bool) {
	options := &a.config.Options
	isGroup := func(name string) bool { return name == group }
	options.With = slices.DeleteFunc(options.With, isGroup)
	options.Without = slices.DeleteFunc(options.Without, isGroup)
	if wanted {
		options.With = append(options.With, group)
	} else {
		options.Without = append(options.Without, group)
	}
}

func (a *app) appendToVariable(name, word string) {
	a.Scope.Vars = a.Scope.Vars.Set(name, strings.TrimSpace(a.Scope.Vars.Get(name)+" "+word))
}

// installInto sets the folder to install into. It expands "~/", since no shell does that in --local-lib=~/perl5.
func (a *app) installInto(dir string) {
	a.config.Options.Path = new(paths.ExpandHome(a.Scope.Home(), dir))
}

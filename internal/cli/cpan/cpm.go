package cpan

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem/perl"
	"depsolve/internal/fault"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/source/cpan"
	"depsolve/internal/textfile"
)

// RunCpm carries out a command line of cpm and returns the exit code.
func RunCpm(call cli.Invocation) int { return run(call, 1, (*app).cpm) }

func (a *app) cpm(ctx context.Context) error {
	var resolvers []string
	var onlyThose bool
	a.cpmOptions()
	a.flags.StringArrayVarP(&resolvers, "resolver", "r", nil, "find releases by `snapshot`, metadb or 02packages,URL")
	a.on("no-default-resolvers", "", func() { onlyThose = true })
	words, err := a.parse(a.Args)
	a.help = a.help || len(words) == 0 || words[0] == "help"
	a.version = a.version || len(words) > 0 && words[0] == "version"
	if err != nil || a.answersAtOnce("cpm 1.1.5", "Usage: cpm install [OPTION...] [MODULE[@VERSION|~RANGE]... | -]") {
		return err
	}
	if words[0] != "install" {
		return a.unsupported("the command " + words[0])
	}
	names := words[1:]
	if slices.Equal(names, []string{"-"}) {
		names, err = a.namesOnStdin()
		if err == nil && len(names) == 0 {
			return nil
		}
	}
	if err := cmp.Or(err, a.useResolvers(resolvers, onlyThose), a.Start("")); err != nil {
		return err
	}
	if a.settings.Destination == perl.Global {
		a.config.Options.Path = nil
	}
	if len(names) > 0 {
		a.settings.Modules, a.settings.Cpanfile = names, ""
		return a.sync(ctx)
	}
	if a.settings.Cpanfile == "" && textfile.IsFile(a.Scope.Abs("cpm.yml")) {
		return a.unsupported("cpm.yml")
	}
	return a.installRequirementsOf(ctx, a.Scope.Dir)
}

func (a *app) cpmOptions() {
	a.installerOptions()
	s := &a.settings
	s.Destination, s.Snapshot = perl.Contained, "cpanfile.snapshot"
	a.installInto("local") // Unlike Carton's, it is in the current folder wherever the cpanfile is.
	a.choose(cpanfile.Configure, true)
	a.choose(cpanfile.Develop, true)
	a.on("g|global", "install into perl's site folders, or the active local::lib",
		func() { s.Destination = perl.Global })
	a.withValue("L|local-lib-contained", "install into `DIR`, and not local", a.installInto)
	a.flags.StringVar(&s.Snapshot, "snapshot", s.Snapshot, "take versions from this `FILE`")
	a.flags.StringVar(&s.Cpanfile, "metafile", "", "read this META `FILE` in place of cpanfile")
	a.flags.StringVar(&s.PerlVersion, "target-perl", "", "leave out only the core modules of this `VERSION` of perl")
	a.flags.IntVarP(&a.config.Options.Jobs, "workers", "w", 0, "build `N` releases at once")
	a.flags.BoolVar(&s.Test, "test", false, "run the releases' tests")
	a.on("no-test", "", func() { s.Test = false })
	a.withValue("feature", "install this `FEATURE` too", func(name string) { s.Features = append(s.Features, name) })
	a.on("with-all", "install every phase and relationship", func() {
		for _, group := range slices.Concat(phases, relationships) {
			a.choose(group, true)
		}
	})
	for name, groups := range map[string][]string{"top-level-phase": phases, "top-level-relationship": relationships} {
		a.withValue(name, "", func(list string) {
			for _, group := range groups {
				a.choose(group, slices.Contains(strings.Split(list, ","), group))
			}
		})
	}
	a.accept(`color! retry! show-progress! prebuilt! show-build-log-on-failure use-install-command! default-resolvers
		home= progress= final-install=`)
	a.refuse("cpmfile sudo")
}

// useResolvers takes from each resolver the mirror that it names. Releases are always found in a mirror's own index.
func (a *app) useResolvers(resolvers []string, onlyThose bool) error {
	var mirrors []string
	for _, resolver := range resolvers {
		kind, places, _ := strings.Cut(resolver, ",")
		if !slices.Contains([]string{"snapshot", "metadb", "metacpan", "02packages", "02package"}, kind) {
			return a.unsupported("the resolver " + kind)
		}
		if places != "" {
			mirrors = append(mirrors, places[strings.LastIndexByte(places, ',')+1:])
		}
	}
	// The default resolvers follow those that are named, so a private mirror needs to hold only its own releases.
	goesOnToCPAN := mirrors != nil && a.settings.Mirrors == nil && !onlyThose
	if goesOnToCPAN {
		mirrors = append(mirrors, cpan.DefaultMirror)
	}
	a.settings.Mirrors = append(mirrors, a.settings.Mirrors...)
	if !onlyThose {
		return nil
	}
	if len(resolvers) == 0 {
		return fault.Input("--no-default-resolvers leaves no way to find a release").WithHint("add --resolver")
	}
	isOther := func(resolver string) bool { return !strings.HasPrefix(resolver, "snapshot") }
	a.plan.Frozen = !slices.ContainsFunc(resolvers, isOther)
	a.settings.IgnoresLock = !slices.ContainsFunc(resolvers, func(resolver string) bool { return !isOther(resolver) })
	return nil
}

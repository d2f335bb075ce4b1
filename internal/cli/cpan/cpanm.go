package cpan

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"

	"github.com/kballard/go-shellquote"
	"golang.org/x/term"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem/perl"
	"depsolve/internal/fault"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/textfile"
)

// RunCpanm carries out a command line of cpanm and returns the exit code.
func RunCpanm(call cli.Invocation) int { return run(call, 1, (*app).cpanm) }

func (a *app) cpanm(ctx context.Context) error {
	var requirementsOnly, testOnly, verify, sudo, selfContained bool
	a.cpanmOptions()
	a.flags.BoolVar(&requirementsOnly, "installdeps", false,
		"install only what the project in each named folder requires")
	a.flags.BoolVar(&testOnly, "test-only", false, "install what each named folder requires, and run its tests")
	a.on("verify", "", func() { verify = true })
	a.on("no-verify", "", func() { verify = false })
	a.on("self-contained", "", func() { selfContained = true })
	a.on("S|sudo", "", func() { sudo = true })
	preset, err := shellquote.Split(a.Scope.Vars.Get("PERL_CPANM_OPT"))
	if err != nil {
		return fault.Input("cannot read $PERL_CPANM_OPT: %w", err)
	}
	names, err := a.parse(slices.Concat(preset, a.Args))
	const usage = "Usage: cpanm [OPTION...] MODULE[@VERSION|~RANGE]...\n       cpanm [OPTION...] --installdeps DIR"
	if err != nil || a.answersAtOnce("cpanm (App::cpanminus) version 1.7048", usage) {
		return err
	}
	if selfContained && a.config.Options.Path != nil {
		a.settings.Destination = perl.Contained
	}
	if sudo {
		a.settings.FallbackLib = "" // The user means the site folders, whether or not we can write them.
	}
	if verify {
		// Without that program, cpanm too warns and goes on.
		if a.Scope.LookPath("cpansign") != "" {
			return a.unsupported("--verify")
		}
		a.Console.Warnf("--verify checks no signatures here; archives are checked against the mirror's CHECKSUMS")
	}
	file, isFile := a.Stdin.(*os.File)
	readsNames := len(names) == 0 && (!isFile || !term.IsTerminal(int(file.Fd())))
	if readsNames {
		names, err = a.namesOnStdin()
	}
	if err := cmp.Or(err, a.Start("")); err != nil {
		return err
	}
	forFolders := requirementsOnly || testOnly
	switch {
	case len(names) == 0 && readsNames && !forFolders:
		return nil // A list of missing modules is empty when none is missing.
	case len(names) == 0:
		return fault.Input("name a module to install, or use --installdeps .").WithHint("see `cpanm --help`")
	case forFolders:
		return a.installRequirements(ctx, names, !requirementsOnly)
	}
	a.settings.Modules, a.settings.Cpanfile = names, ""
	return a.sync(ctx)
}

func (a *app) installRequirements(ctx context.Context, dirs []string, thenTest bool) error {
	file := a.settings.Cpanfile
	for _, name := range dirs {
		dir := a.Scope.Abs(name)
		if !textfile.IsDir(dir) {
			return a.unsupported("--installdeps or --test-only for " + name + ", which is not a folder")
		}
		if file != "" {
			a.settings.Cpanfile = a.Scope.In(dir).Abs(file)
		}
		if err := a.installRequirementsOf(ctx, dir); err != nil {
			return err
		}
		a.CloseProjects()
		if thenTest {
			if err := perl.RunTests(ctx, a.Env, a.settings, a.config.Options, dir); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *app) cpanmOptions() {
	a.installerOptions()
	s := &a.settings
	s.Destination, s.IgnoresLock, s.Test, s.SkipsDeadMirrors = perl.Global, true, true, true
	s.FallbackLib = filepath.Join(a.Scope.Home(), "perl5")
	a.choose(cpanfile.Develop, false)
	a.on("n|notest", "do not run the releases' tests", func() { s.Test = false })
	a.on("no-notest", "", func() { s.Test = true })
	// With --force, cpanm installs whatever the tests say, so there is no need to run them.
	a.on("f|force", "", func() { s.Test = false })
	a.flags.BoolVarP(&a.Console.Quiet, "quiet", "q", false, "print only warnings and errors")
	a.flags.BoolVar(&s.KeepSatisfied, "skip-satisfied", false, "do not upgrade a named module that is installed")
	a.withValue("l|local-lib", "install into `DIR`", a.installInto)
	a.withValue("L|local-lib-contained", "install into `DIR` all that is not a core module", func(dir string) {
		a.installInto(dir)
		s.Destination = perl.Contained
	})
	a.withValue("M|from", "use only the CPAN mirror at `URL`", func(url string) { s.Mirrors = []string{url} })
	a.withValue("cpanmetadb", "", func(url string) { a.Scope.Vars = a.Scope.Vars.Set("DEPSOLVE_CPAN_METADB", url) })
	a.withValue("with-feature", "install this `FEATURE` too", func(name string) { a.choose(name, true) })
	a.withValue("without-feature", "", func(name string) { a.choose(name, false) })
	a.on("with-all-features", "install every feature", func() { s.Features = nil })
	a.withValue("configure-args", "pass `ARGUMENTS` to each Makefile.PL and Build.PL", func(words string) {
		a.appendToVariable("PERL_MM_OPT", words)
		a.appendToVariable("PERL_MB_OPT", words)
	})
	a.accept(`i|install skip-installed! lwp! wget! curl! metacpan! cascade-search! uninst-shadows! auto-cleanup=
		no-prompt no-interactive no-quiet no-skip-satisfied`)
	a.refuse(`U|uninstall self-upgrade info look showdeps scandeps format save-dists prompt interactive perl
		mirror-index skip-configure build-args test-args install-args`)
}

package depsolve

import (
	"slices"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/ecosystem/perl"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/phrase"
	"depsolve/internal/pipeline"
)

// ecosystems returns every ecosystem, with its own flags' values.
// Where several share a folder, --path is for the first.
func (a *app) ecosystems() []ecosystem.Ecosystem {
	return []ecosystem.Ecosystem{ruby.New(a.ruby), perl.New(a.perl), crystal.New(a.crystal)}
}

func (a *app) languageNames() (names []string) {
	for _, language := range a.ecosystems() {
		names = append(names, language.Name())
	}
	return names
}

// languagesKey is the annotation of a flag that lists the languages in which it has an effect.
const languagesKey = "languages"

// languageFlags gives cmd the flags that declare makes, as flags that have an effect only in the named languages.
func languageFlags(cmd *cobra.Command, declare func(*pflag.FlagSet), languages ...string) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SortFlags = false
	declare(flags)
	flags.VisitAll(func(flag *pflag.Flag) {
		flag.Annotations = map[string][]string{languagesKey: languages}
		if len(languages) == 1 {
			// The help lists such a flag under its language, but completions have no headings.
			flag.Usage = capitalized(languages[0]) + ": " + flag.Usage
		}
		cmd.Flags().AddFlag(flag)
	})
}

// soleLanguage returns the one language in which a flag has an effect, or "" if there are several.
func soleLanguage(flag *pflag.Flag) string {
	if languages := flag.Annotations[languagesKey]; len(languages) == 1 {
		return languages[0]
	}
	return ""
}

// warnOfUnusedFlags names each given flag whose language has no project here, such as --production in a Perl project.
func (a *app) warnOfUnusedFlags(given *pflag.FlagSet, w *pipeline.Workspace) {
	isPresent := func(language string) bool { return w.Project(language) != nil }
	given.Visit(func(flag *pflag.Flag) {
		languages := flag.Annotations[languagesKey]
		if len(languages) > 0 && !slices.ContainsFunc(languages, isPresent) {
			a.Console.Warnf("--%s has no effect here: it is for %s projects", flag.Name, phrase.List(languages, "and"))
		}
	})
}

// readFlags are for every command that opens a project.
func (a *app) readFlags(cmd *cobra.Command) {
	languageFlags(cmd, func(flags *pflag.FlagSet) {
		flags.StringVar(&a.ruby.RubyVersion, "ruby-version", "",
			"resolve for this Ruby `VERSION` (default: the Gemfile's, else the one on PATH)")
		flags.StringVar(&a.ruby.RubygemsVersion, "rubygems-version", "",
			"resolve for this RubyGems `VERSION` (default: that Ruby's)")
		flags.StringVar(&a.ruby.BundlerVersion, "bundler-version", "",
			"resolve for this Bundler `VERSION`, and write it under BUNDLED WITH")
		flags.StringVar(&a.ruby.Platform, "ruby-platform", "",
			"resolve as if on this gem `PLATFORM` (default: this machine's)")
		flags.StringVar(&a.ruby.Gemfile, "gemfile", "", "read `FILE` in place of Gemfile, as BUNDLE_GEMFILE does")
	}, ruby.Name)
	languageFlags(cmd, func(flags *pflag.FlagSet) {
		flags.StringVar(&a.perl.Cpanfile, "cpanfile", "", "read `FILE` in place of cpanfile")
		flags.StringVar(&a.perl.PerlVersion, "perl-version", "", "lock for the core modules of this `VERSION` of perl")
		flags.StringArrayVar(&a.perl.Mirrors, "mirror", nil, "use the CPAN mirror at `URL`; may be repeated")
	}, perl.Name)
}

// lockFlags are for `lock` alone.
func (a *app) lockFlags(cmd *cobra.Command) {
	a.readFlags(cmd)
	languageFlags(cmd, func(flags *pflag.FlagSet) {
		flags.StringSliceVar(&a.ruby.AddPlatforms, "add-platform", nil, "add a gem `PLATFORM` to the lock")
		flags.StringSliceVar(&a.ruby.RemovePlatforms, "remove-platform", nil, "remove a gem `PLATFORM` from the lock")
		flags.BoolVar(&a.ruby.NormalizePlatforms, "normalize-platforms", false,
			"drop system versions from the lock's platforms, and add each platform that the gems support")
	}, ruby.Name)
	languageFlags(cmd, func(flags *pflag.FlagSet) {
		flags.BoolVar(&a.config.Options.AddChecksums, "add-checksums", false,
			"record a checksum in the locks for every gem and CPAN release")
	}, ruby.Name, perl.Name)
	languageFlags(cmd, a.perlSelectionFlags, perl.Name)
	languageFlags(cmd, func(flags *pflag.FlagSet) {
		flags.BoolVar(&a.perl.Configure, "configure", false,
			"run a release's build script if that is the only way to learn its requirements")
	}, perl.Name)
}

// installFlags are for every command that installs or looks at the installed tree.
func (a *app) installFlags(cmd *cobra.Command) {
	a.readFlags(cmd)
	languageFlags(cmd, a.rubyInstallFlags, ruby.Name)
	languageFlags(cmd, a.perlSelectionFlags, perl.Name)
	languageFlags(cmd, func(flags *pflag.FlagSet) {
		flags.BoolVar(&a.perl.Test, "test", false, "run each release's tests, and install none that fails")
	}, perl.Name)
	languageFlags(cmd, a.crystalInstallFlags, crystal.Name)
}

func (a *app) rubyInstallFlags(flags *pflag.FlagSet) {
	set := func(name, value string) {
		a.ruby.Config = append(a.ruby.Config, bundleconfig.Change{Name: name, Value: value})
	}
	numberFlag(flags, "retry", "", "try a failed request to a gem server `N` more times", func(n int) {
		set("retry", strconv.Itoa(n))
	})
	flags.BoolFunc("clean", "after installing, remove the gems that the lock no longer names", func(on string) error {
		set("clean", on)
		return nil
	})
}

func (a *app) perlSelectionFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&a.perl.Cached, "cached", false, "use vendor/cache as the only mirror")
	flags.StringSliceVar(&a.perl.Features, "feature", nil, "install only these `FEATURES`, not all")
	flags.StringArrayVar(&a.perl.ConfigureArgs, "configure-args", nil,
		"pass arguments to the build script of one release, as `NAME=ARGS`; may be repeated")
	for _, group := range []string{"recommends", "suggests", "configure", "develop"} {
		switchFlag(flags, "with-"+group, "", "", func() { a.perl.With = append(a.perl.With, group) })
		_ = flags.MarkHidden("with-" + group) // This is cpm's spelling of --with.
	}
}

func (a *app) crystalInstallFlags(flags *pflag.FlagSet) {
	s := &a.crystal
	flags.BoolVar(&s.WithoutDevelopment, "without-development", false, "do not install development dependencies")
	flags.BoolVar(&s.Production, "production", false, "the same as --frozen --without-development")
	flags.BoolVar(&s.SkipPostinstall, "skip-postinstall", false, "do not run postinstall scripts")
	flags.BoolVar(&s.SkipExecutables, "skip-executables", false, "do not install executables")
	flags.Bool("ignore-crystal-version", false, "") // Shards accepts it too, without effect.
	_ = flags.MarkHidden("ignore-crystal-version")
}

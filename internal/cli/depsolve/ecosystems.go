package depsolve

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/ecosystem/perl"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/pipeline"
)

// ecosystems returns every ecosystem, with its own flags' values. Where several share a folder, --path is for the first.
func (a *app) ecosystems() []ecosystem.Ecosystem {
	return []ecosystem.Ecosystem{ruby.New(a.ruby), perl.New(a.perl), crystal.New(a.crystal)}
}

// ownersKey is the annotation of a flag that lists the ecosystems in which it has an effect.
const ownersKey = "ecosystems"

// ownedFlags gives cmd the flags that declare makes, as flags that only the named ecosystems take.
func ownedFlags(cmd *cobra.Command, declare func(*pflag.FlagSet), owners ...string) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	declare(flags)
	flags.VisitAll(func(flag *pflag.Flag) {
		flag.Annotations = map[string][]string{ownersKey: owners}
		cmd.Flags().AddFlag(flag)
	})
}

// warnOfIdleFlags names each given flag whose ecosystem has no project here, such as --production in a Perl project.
func (a *app) warnOfIdleFlags(given *pflag.FlagSet, w *pipeline.Workspace) {
	given.Visit(func(flag *pflag.Flag) {
		owners := flag.Annotations[ownersKey]
		if len(owners) > 0 && !slices.ContainsFunc(owners, func(name string) bool { return w.Project(name) != nil }) {
			a.Console.Warnf("--%s has no effect here: it is for %s projects", flag.Name, strings.Join(owners, " and "))
		}
	})
}

// readFlags are for every command that opens a project.
func (a *app) readFlags(cmd *cobra.Command) {
	ownedFlags(cmd, func(flags *pflag.FlagSet) {
		flags.StringVar(&a.ruby.RubyVersion, "ruby-version", "",
			"resolve for this Ruby `version` (default: the Gemfile's, else the one on PATH)")
		flags.StringVar(&a.ruby.RubygemsVersion, "rubygems-version", "",
			"resolve for this RubyGems `version` (default: that Ruby's)")
		flags.StringVar(&a.ruby.BundlerVersion, "bundler-version", "",
			"resolve for this Bundler `version`, and write it under BUNDLED WITH")
		flags.StringVar(&a.ruby.Platform, "ruby-platform", "",
			"resolve as if on this gem `platform` (default: this machine's)")
		flags.StringVar(&a.ruby.Gemfile, "gemfile", "", "read this Gemfile `path`, as BUNDLE_GEMFILE does")
	}, ruby.Name)
	ownedFlags(cmd, func(flags *pflag.FlagSet) {
		flags.StringVar(&a.perl.Cpanfile, "cpanfile", "", "Perl: read `FILE` in place of cpanfile")
		flags.StringVar(&a.perl.PerlVersion, "perl-version", "", "Perl: lock for the core modules of this `VERSION` of perl")
		flags.StringArrayVar(&a.perl.Mirrors, "mirror", nil, "Perl: use the CPAN mirror at `URL`; may be repeated")
	}, perl.Name)
}

// lockFlags are for `lock` alone.
func (a *app) lockFlags(cmd *cobra.Command) {
	a.readFlags(cmd)
	ownedFlags(cmd, func(flags *pflag.FlagSet) {
		flags.StringSliceVar(&a.ruby.AddPlatforms, "add-platform", nil, "add a gem `platform` to the lock")
		flags.StringSliceVar(&a.ruby.RemovePlatforms, "remove-platform", nil, "remove a gem `platform` from the lock")
		flags.BoolVar(&a.ruby.NormalizePlatforms, "normalize-platforms", false,
			"drop system versions from the lock's platforms, and add every valid one")
	}, ruby.Name)
	ownedFlags(cmd, func(flags *pflag.FlagSet) {
		flags.BoolVar(&a.config.Options.AddChecksums, "add-checksums", false,
			"give the locks a checksum for every gem and CPAN release")
	}, ruby.Name, perl.Name)
	ownedFlags(cmd, a.perlSelectionFlags, perl.Name)
	ownedFlags(cmd, func(flags *pflag.FlagSet) {
		flags.BoolVar(&a.perl.Configure, "configure", false,
			"Perl: run the build scripts whose requirements cannot be read from them")
	}, perl.Name)
}

// installFlags are for every command that installs or looks at the installed tree.
func (a *app) installFlags(cmd *cobra.Command) {
	a.readFlags(cmd)
	ownedFlags(cmd, a.rubyInstallFlags, ruby.Name)
	ownedFlags(cmd, a.perlSelectionFlags, perl.Name)
	ownedFlags(cmd, func(flags *pflag.FlagSet) {
		flags.BoolVar(&a.perl.Test, "test", false, "Perl: run each release's tests, and install none that fails")
	}, perl.Name)
	ownedFlags(cmd, a.crystalInstallFlags, crystal.Name)
}

func (a *app) rubyInstallFlags(flags *pflag.FlagSet) {
	set := func(name, value string) {
		a.ruby.Config = append(a.ruby.Config, bundleconfig.Change{Name: name, Value: value})
	}
	flags.Func("retry", "try a failed request to a gem server `N` more times", func(count string) error {
		set("retry", count)
		_, err := wholeNumber(count)
		return err
	})
	flags.BoolFunc("clean", "after installing, remove the gems that the lock no longer names", func(on string) error {
		set("clean", on)
		return nil
	})
}

func (a *app) perlSelectionFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&a.perl.Cached, "cached", false, "Perl: use vendor/cache as the only mirror")
	flags.StringSliceVar(&a.perl.Features, "feature", nil, "Perl: install only these `FEATURES`, not all")
	flags.StringArrayVar(&a.perl.ConfigureArgs, "configure-args", nil,
		"Perl: give one release's build script these arguments, as `NAME=ARGS`; may be repeated")
	for _, group := range []string{"recommends", "suggests", "configure", "develop"} {
		flags.BoolFunc("with-"+group, "", func(string) error {
			a.perl.With = append(a.perl.With, group)
			return nil
		})
		_ = flags.MarkHidden("with-" + group) // This is cpm's spelling of --with.
	}
}

func (a *app) crystalInstallFlags(flags *pflag.FlagSet) {
	s := &a.crystal
	flags.BoolVar(&s.WithoutDevelopment, "without-development", false, "Crystal: do not install development dependencies")
	flags.BoolVar(&s.Production, "production", false, "Crystal: the same as --frozen --without-development")
	flags.BoolVar(&s.SkipPostinstall, "skip-postinstall", false, "Crystal: do not run postinstall scripts")
	flags.BoolVar(&s.SkipExecutables, "skip-executables", false, "Crystal: do not install executables")
	flags.Bool("ignore-crystal-version", false, "") // Shards accepts it too, without effect.
	_ = flags.MarkHidden("ignore-crystal-version")
}

package plain

import (
	"fmt"
	"strings"
	"testing"
)

// Module::Install's own code is not in this repository, so these tests bundle one-line files that the table is told of.
// TestRealDistributions holds the same rules against real copies.
var (
	bundledStubs = strings.Fields(`Module/Install.pm Module/AutoInstall.pm Module/Install/Base.pm Module/Install/Metadata.pm
		Module/Install/Makefile.pm Module/Install/WriteAll.pm Module/Install/Can.pm Module/Install/Scripts.pm
		Module/Install/Share.pm Module/Install/AutoInstall.pm Module/Install/AuthorTests.pm ExtUtils/HasCompiler.pm`)
	stubVersions = []string{"0.91", "0.96", "1.04", "1.05"}
)

func stubCode(version string) string { return "sub can_cc { '" + version + "' }\n" }

func init() {
	for _, file := range bundledStubs {
		for _, version := range stubVersions {
			bundledTable += fmt.Sprintln(file, version, codeDigest([]byte(stubCode(version))))
		}
	}
}

// installTea is a release with that version of Module::Install. Its files start with any empty ones, as in a ruleCase.
func installTea(version, commands, files, want string) ruleCase {
	files += "\n-- lib/Tea.pm --\npackage Tea::Pot;\n  use 5.8.1;\n"
	for _, file := range bundledStubs {
		files += "-- inc/" + file + " --\n" + stubCode(version)
	}
	return ruleCase{script: "use inc::Module::Install 0.9;" + commands + "; WriteAll;", files: files, want: want}
}

const namedTea = "name 'Tea'; version 1;"

func TestCodeDigestCoversOnlyCode(t *testing.T) {
	want := codeDigest([]byte("a;\nb;\n"))
	if codeDigest([]byte("#line 1\n\ta;\r\n\n=head1 X\n\nc;\n\n=cut\n$VERSION = '1.2';\nb;\n__END__\nd;\n")) != want {
		t.Error("comments, documentation or the version change the digest")
	}
	for _, edited := range []string{"a;\nb;\nc;\n", "a;\n$VERSION = '1'; c;\nb;\n", "a;b;\n"} {
		if codeDigest([]byte(edited)) == want {
			t.Errorf("%q has the digest of other code", edited)
		}
	}
}

func TestWhichFilesModuleInstallInstalls(t *testing.T) {
	const share = "share/a share/b/c "
	checkRules(t, []ruleCase{
		installTea("1.05", "use Module::Install::AuthorTests; author_tests 'xt'; die if $Module::Install::AUTHOR;"+namedTea, "", "Tea.pm"),
		installTea("1.05", namedTea+"install_script 'x/a', 'b'", "x/a script/b", "bin/a* bin/b* Tea.pm"),
		installTea("1.05", namedTea+"install_share", share, "Tea.pm auto/share/dist/Tea/a auto/share/dist/Tea/b/c"),
		installTea("1.05", namedTea+"install_share module => 'A', 'share'", "share/a", "Tea.pm auto/share/module/A/a"),
		installTea("1.05", namedTea+"my @d = 'x'; makemaker_args PMLIBDIRS => \\@d; push @d, 'lib'", "x/a", "x/a"),
		installTea("1.05", namedTea+`postamble "tags:\n\tctags\n"; die if can_use 'Gone'`, "", "Tea.pm"),
		installTea("0.91", namedTea, "gen.PL Sub/Makefile.PL", "Tea.pm"),
		installTea("1.05", "use lib 'inc'; use ExtUtils::HasCompiler 0.01 'can_compile_loadable_object';"+namedTea, "", "Tea.pm"),
	}, installedNames)
	checkRules(t, []ruleCase{
		installTea("1.05", "all_from 'lib/Tea.pm'", "", "Tea::Pot"),
		installTea("1.05", "name 'Tea'; all_from", "", "Tea"),
		installTea("1.05", "name 'Tea-Cup'; all_from 'lib/Tea.pm'", "", "Tea::Cup"),
	}, func(recipe *Recipe) []string { return []string{recipe.Module} })
}

func TestWhichRequirementsModuleInstallDeclares(t *testing.T) {
	const (
		declared  = "all_from 'lib/Tea.pm'; requires A => 1, perl => 5; test_requires 'B'; configure_requires C => 3;"
		configure = " configure:ExtUtils::MakeMaker=0 "
		rest      = configure + "runtime:A=1 runtime:perl=5.008001"
		features  = namedTea + "test_requires B => 2; feature 'f', -default => 0, Gone => 1;" +
			"features g => [recommends(D => 4)];"
	)
	checkRules(t, []ruleCase{
		installTea("1.05", declared, "", "build:B=0 build:C=3 build:ExtUtils::MakeMaker=6.59"+rest),
		installTea("1.04", declared, "", "build:B=0 build:C=3 build:ExtUtils::MakeMaker=7.34"+rest),
		installTea("0.96", declared, "", "build:B=0 build:C=3 build:ExtUtils::MakeMaker=6.42"+rest),
		installTea("0.91", declared, "", "build:ExtUtils::MakeMaker=0"+configure+
			"runtime:A=1 runtime:B=0 runtime:C=3 runtime:ExtUtils::MakeMaker=6.42"),
		installTea("1.05", namedTea+"perl_version '5.10'", "", "build:ExtUtils::MakeMaker=6.59"+configure+"runtime:perl=5.010"),
		installTea("1.05", features, "", "build:B=2 build:ExtUtils::MakeMaker=6.36"+strings.TrimRight(configure, " ")),
		installTea("1.05", features+"auto_install", "", "build:B=2 build:ExtUtils::MakeMaker=6.36"+configure+"runtime:B=2 runtime:D=4"),
	}, declaredPrereqs)
}

func TestWhatModuleInstallLeavesToARealBuild(t *testing.T) {
	doubt := func(commands, files, want string) ruleCase { return installTea("1.05", namedTea+commands, files, want) }
	checkDoubts(t, []ruleCase{
		doubt("", "inc/Module/Install/Own.pm", "inc/Module/Install/Own.pm is not known"),
		doubt("", "inc/.author/a", "inc/.author"),
		doubt("", "inc/File/Spec.pm", "inc/File/Spec.pm is in @INC"),
		doubt("", "gen.PL", "gen.PL"),
		doubt("", "Sub/Makefile.PL", "Sub/Makefile.PL"),
		doubt("requires_external_cc()", "", "requires_external_cc"),
		doubt("readme_from('x')", "", "readme_from"),
		doubt("requires 'A' if can_cc", "", "can_cc"),
		doubt("name()", "", "for a value"),
		doubt("requires()", "", "for its requirements"),
		doubt("perl_version 6", "", "perl 6"),
		doubt("perl_version '5.900'", "", "perl is old"),
		doubt("name_from 'a'", "a", "no simple package line"),
		doubt("can_use 'Stray'", "", "whether Stray"),
		doubt("makemaker_args PREREQ_PM => {}", "", "PREREQ_PM"),
		doubt("makemaker_args NORECURS => $_ for 0, 1", "", "NORECURS twice"),
		doubt(`postamble "config ::\n\ttouch x\n"`, "", "a rule for config"),
		doubt("WriteAll inline => 1", "", "inline"),
		doubt("feature 'f', -default => 0, Stray => 1; auto_install", "", "whether Stray"),
		doubt("feature 'f', -tests => [], A => 1; auto_install", "", "-tests"),
		doubt("requires A => 1; test_requires A => 2; auto_install", "", "given A"),
		doubt("requires A => 'v1.2'; auto_install", "", "given A"),
		doubt("install_share", "share/a.bak", "may leave out share/a.bak"),
		doubt("install_share", "share/a MANIFEST", "may leave out share/a"),
		doubt("install_share", "share/a/b -- MANIFEST.SKIP --\n/a$\n", "may leave out share/a/b"),
		doubt("install_share './share'", "share/a", "the spelling"),
		doubt("use lib 'inc'; use ExtUtils::HasCompiler 'can_compile_loadable_object'; can_compile_loadable_object", "", "can_compile"),
		doubt("use lib 'x'; use Module::Install::AuthorTests", "x/Module/Install/AuthorTests.pm", "not the one in inc/"),
		installTea("0.91", namedTea+"install_share", "share/a", "is old"),
		installTea("1.05", "name 'Tea'", "", "no version"),
	})
}

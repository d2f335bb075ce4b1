package plain

import (
	"fmt"
	"strings"
	"testing"
)

const (
	askForOld = "require Module::Metadata; my $old = Module::Metadata->new_from_module('Old');"
	// oldFrom is the start of a condition on Old's version.
	oldFrom = askForOld + "require CPAN::Meta::Requirements; my $r = CPAN::Meta::Requirements->new;" +
		"$r->add_string_requirement(Old => '%s'); die %s $r->accepts_module(Old => $old->version('Old'));"

	checkConflicts = "{ eval { require './lib/Tea/Conflicts.pm' }; Tea::Conflicts->check; system 'stub' }"
	conflictsList  = "-- lib/Tea/Conflicts.pm --\npackage # hidden\n Tea::Conflicts; use strict; use warnings;\n" +
		"use Dist::CheckConflicts -conflicts => {'A::B' => '1.0'}, -also => [qw(C)],\n;\n1;\n"
	fixMakefile = "{ system 'stub' }"
)

// knowStubs enters subroutines of the tests' own in the table, in place of the real generated ones.
func knowStubs(t *testing.T) {
	table := bundledTable
	t.Cleanup(func() { bundledTable = table })
	bundledTable += fmt.Sprintln("main::check_conflicts -", codeDigest([]byte("{ eval {  }; check; system 'stub' }")))
	bundledTable += fmt.Sprintln("main::FixMakefile -", codeDigest([]byte(fixMakefile)))
}

func TestGeneratedSubroutinesAreKnownByTheirCode(t *testing.T) {
	knowStubs(t)
	checks := makeTea("") + "check_conflicts(); sub check_conflicts "
	fixes := makeTea("") + "FixMakefile('Makefile'); sub FixMakefile "
	checkRules(t, []ruleCase{
		{script: checks + checkConflicts, files: conflictsList, want: "Tea/Conflicts.pm"},
		{script: fixes + fixMakefile, files: "inc/Try/Tiny.pm"},
	}, installedNames)
	checkDoubts(t, []ruleCase{
		{script: checks + strings.Replace(checkConflicts, "stub", "edit", 1), files: conflictsList, want: "require"},
		{script: checks + checkConflicts, files: conflictsList + "unlink 'A.pm';", want: "require"},
		{script: fixes + "{ system 'edit' }", want: "system"},
		{script: fixes + fixMakefile, files: "inc/ExtUtils/Install.pm", want: "is in @INC"},
		{script: "FixMakefile('Makefile'); sub FixMakefile " + fixMakefile, want: "this use of FixMakefile"},
	})
}

func TestAScriptMayAskWhatIsCertain(t *testing.T) {
	old := map[string]string{"Old": "1.5"}
	checkRules(t, []ruleCase{
		{script: askForOld + "die if $old;" + makeTea("")},
		{script: fmt.Sprintf(oldFrom, "1.4", "unless") + makeTea(""), files: teaMeta, versions: old},
		{script: fmt.Sprintf(oldFrom, "1.6", "if") + makeTea(""), files: teaMeta, versions: old},
		{script: "use ExtUtils::MakeMaker '6.55_02'; MM->can('signature_target') or die;" + writeTea},
		{script: "use Config; die if $Config{no_such_key}; local $^W = 0;" + makeTea("NEEDS_LINKING => 0")},
	}, installedNames)
	checkDoubts(t, []ruleCase{
		{script: askForOld, versions: old, want: "whether Old is installed"}, // It may be built later.
		{script: askForOld + "$old->version", files: teaMeta, versions: map[string]string{"Old": "0.0"}, want: "version of Old"},
		{script: "use ExtUtils::MakeMaker '99';", want: "99 is required"},
		{script: useMakeMaker + "MM->can('other');", want: "the method other"},
		{script: makeTea("NEEDS_LINKING => 1"), want: "NEEDS_LINKING"},
		{script: buildTea("create_packlist => 0"), want: "no .packlist"},
	})
}

func TestAPartOfTheToolchainMayBuildItself(t *testing.T) {
	meta := func(name string) string { return strings.Replace(teaMeta, "Tea", name, 1) }
	const script, tiny = "use lib 'lib';" + useTiny, "lib/Module/Build/Tiny.pm "
	checkRules(t, []ruleCase{
		{script: script, files: tiny + meta("Module-Build-Tiny"), want: "Module/Build/Tiny.pm"},
	}, installedNames)
	checkDoubts(t, []ruleCase{
		{script: script, files: tiny + teaMeta, want: "is in @INC"},
		{script: script, files: tiny + "lib/Carp.pm " + meta("Module-Build-Tiny"), want: "Carp.pm is in @INC"},
		{script: "use lib 'lib';" + buildTea(""), files: "lib/Module/Build.pm " + meta("Module-Build"), want: "is in @INC"},
	})
}

func TestInstallSkipLeavesFilesOut(t *testing.T) {
	skipping := func(pattern, want string) []ruleCase {
		return []ruleCase{{script: makeTea(""), files: "A.pod lib/B.pm -- INSTALL.SKIP --\n# Not this:\n" + pattern, want: want}}
	}
	checkRules(t, skipping(`A\.pod$`, "B.pm"), installedNames)
	checkDoubts(t, skipping(`^blib/lib/A`, "the build's folder"))
	checkDoubts(t, skipping(`\hA`, "has the line"))
}

func TestMakeMakerIgnoresTheMetaOfItsEarlyVersions(t *testing.T) {
	from := func(version, want string) ruleCase {
		meta := "-- META.yml --\nname: Tea\nversion: 1\nrequires:\n  Old: 1\ngenerated_by: " + makeMaker + " version "
		return ruleCase{script: makeTea(""), files: meta + version, want: want}
	}
	checkRules(t, []ruleCase{from("6.17", ""), from("6.30_01", "Old")}, func(r *Recipe) (modules []string) {
		for _, p := range r.Prereqs {
			if p.Module != makeMaker {
				modules = append(modules, p.Module)
			}
		}
		return modules
	})
}

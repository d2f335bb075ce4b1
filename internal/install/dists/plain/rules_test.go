package plain

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/host/perlhost"
)

// ruleCase is a release for Analyze, whose builders are of set versions so that no perl need be asked.
type ruleCase struct {
	script string
	// files are txtar text, or else names of empty files with spaces between them.
	files    string
	versions map[string]string
	want     string
}

const (
	useMakeMaker = "use ExtUtils::MakeMaker;\n"
	useShareDir  = useMakeMaker + "use File::ShareDir::Install;\n"
	useTiny      = "use Module::Build::Tiny; Build_PL();"
	writeTea     = "WriteMakefile(NAME => 'Tea');\n"
	teaMeta      = "-- META.json --\n" + `{"meta-spec": {"version": 2}, "name": "Tea", "version": "1", "prereqs": {
		"runtime": {"requires": {"Old": "1"}, "recommends": {"Nice": "1"}}, "test": {"requires": {"Cup": "1"}}}}` + "\n"
)

func makeTea(arguments string) string {
	return useMakeMaker + "WriteMakefile(NAME => 'Tea', " + arguments + ");"
}

func buildTea(arguments string) string {
	return "use Module::Build; Module::Build->new(module_name => 'Tea', " + arguments + ")->create_build_script;"
}

func (c ruleCase) release(t *testing.T, perl *perlhost.Perl) Release {
	text := "-- Makefile.PL --\n"
	if strings.Contains(c.script, moduleBuild) {
		text = "-- Build.PL --\n"
	}
	text += c.script + "\n"
	names, archive, hasArchive := strings.Cut(c.files, "-- ")
	for name := range strings.FieldsSeq(names) {
		text += "-- " + name + " --\n"
	}
	if hasArchive {
		text += "-- " + archive
	}
	versions := map[string]string{makeMaker: "7.34", moduleBuild: "0.4004", buildTiny: "0.044", shareLib: "0.14"}
	maps.Copy(versions, c.versions)
	r := releaseIn(t, perl, unpack(t, text))
	r.ModuleVersion = func(module string) (string, bool) { return versions[module], versions[module] != "" }
	r.Stray = func(module string) bool { return module == "Stray" }
	return r
}

// checkRules holds what describe makes of each case's recipe against its want.
func checkRules(t *testing.T, cases []ruleCase, describe func(*Recipe) []string) {
	t.Helper()
	perl := hostPerl(t)
	for _, c := range cases {
		recipe, err := Analyze(c.release(t, perl))
		if err != nil {
			t.Errorf("%s\nwith %s: %v", c.script, c.files, err)
		} else if got := strings.Join(describe(recipe), " "); got != c.want {
			t.Errorf("%s\nwith %s:\n got %s\nwant %s", c.script, c.files, got, c.want)
		}
	}
}

func TestWhichFilesABuilderInstalls(t *testing.T) {
	const (
		postamble = writeTea + "package MY; use File::ShareDir::Install 'postamble';"
		shared    = "share/a share/.b share/.d/c share/.git/x share/.svn/x share/.cvs/x share/e~ share/f,v share/g#"
	)
	checkRules(t, []ruleCase{
		{script: makeTea(""), files: "A.pm B.pl C.pod D.txt test.pl readme.pod #E.pm F.pm/x", want: "A.pm B.pl C.pod"},
		{script: makeTea(""), files: "lib/A.pm Tea/B.pm Other/C.pm lib/.exists", want: "A.pm Tea/B.pm"},
		{script: makeTea(""), files: "lib/CVS/a lib/b~ lib/c,v lib/d.swp lib/#e lib/f", want: "f"},
		{script: makeTea("PMLIBDIRS => ['Other']"), files: "lib/A.pm Other/C.pm", want: "Other/C.pm"},
		{script: makeTea("PM => {'a.txt' => '$(INST_LIB)/B.pm'}"), files: "a.txt lib/A.pm", want: "B.pm"},
		{script: makeTea("EXE_FILES => ['x/run', 'x/run']"), files: "x/run", want: "bin/run*"},
		{script: makeTea("LIBS => [''], INC => '', VERSION_FROM => 'A.pm'"), files: "A.pm", want: "A.pm"},
		{script: makeTea(""), files: "t/a.xs xt/a.xs eg/a.xs eg/a.c eg/a.PL t/Makefile.PL a/b/Makefile.PL"},
		{script: makeTea("NORECURS => 1"), files: "Sub/Makefile.PL"},
		{script: makeTea("DIR => []"), files: "Sub/Makefile.PL"},
		{script: makeTea("PL_FILES => {}"), files: "gen.PL"},
		{script: makeTea(""), files: "README.pod"},
		{script: makeTea(""), files: "-- lib/A.pm --\n# no AutoLoader here\nuse\n", want: "A.pm"},
		{script: makeTea(""), files: "-- lib/A.pm --\n/ISA.*AutoLoader/", want: "A.pm"},
		{script: makeTea(""), files: "-- lib/A.pod --\nuse AutoLoader;\n", want: "A.pod"},

		{script: useShareDir + "install_share;" + postamble, files: shared, want: "auto/share/dist/Tea/a"},
		{script: useShareDir + "install_share 'x';" + postamble, files: "x/a share/b", want: "auto/share/dist/Tea/a"},
		{script: useShareDir + "install_share dist => 'x';" + postamble, files: "x/a", want: "auto/share/dist/Tea/a"},
		{
			script: useShareDir + "install_share module => 'A::B', 'x';" + postamble,
			files:  "x/a", want: "auto/share/module/A-B/a",
		},
		{
			script: useShareDir + "$File::ShareDir::Install::INCLUDE_DOTFILES = 1; install_share;" + postamble,
			files:  shared, want: "auto/share/dist/Tea/.b auto/share/dist/Tea/a",
		},
		{
			script: useShareDir + "$File::ShareDir::Install::INCLUDE_DOTDIRS = 1; install_share;" + postamble,
			files:  shared, want: "auto/share/dist/Tea/.d/c auto/share/dist/Tea/a",
		},
		{
			script: useShareDir + "install_share;" + postamble + "use File::ShareDir::Install 'install_share';",
			files:  shared, want: "auto/share/dist/Tea/a",
		},
		// Without MY::postamble the files are never copied.
		{script: useShareDir + "install_share;" + writeTea + "use File::ShareDir::Install 'postamble';", files: shared},
		{
			script: useShareDir + "install_share;" + writeTea +
				"package MY; use File::ShareDir::Install 'install_share';",
			files: shared,
		},

		{script: buildTea(""), files: "lib/A.pm lib/B.pod lib/C.pl lib/D.txt lib/.#E.pm F.pm", want: "A.pm B.pod"},
		{script: buildTea(""), files: "bin/a bin/sub/b", want: "bin/a*"},
		{script: buildTea("script_files => 'x'"), files: "bin/a x/b", want: "bin/b*"},
		{script: buildTea("script_files => 'x/b'"), files: "x/a x/b", want: "bin/b*"},
		{script: buildTea("script_files => ['x/b']"), files: "x/a x/b", want: "bin/b*"},
		{script: buildTea("script_files => []"), files: "bin/a"},
		{
			script: buildTea("share_dir => ['x', 'y']"),
			files:  "x/a y/b",
			want:   "auto/share/dist/Tea/a auto/share/dist/Tea/b",
		},
		{
			script: buildTea("share_dir => {dist => 'x', module => {A => 'y'}}"),
			files:  "x/a y/b", want: "auto/share/dist/Tea/a auto/share/module/A/b",
		},

		{
			script: useTiny, files: "lib/A.pm lib/B.pod lib/C.txt script/d share/e module-share/F/g " + teaMeta,
			want: "bin/d* A.pm B.pod auto/share/dist/Tea/e auto/share/module/F/g",
		},
		{script: useTiny, files: "lib/A.pm " + teaMeta, versions: map[string]string{buildTiny: "0.039"}, want: "A.pm"},
		{
			script: "die;", want: "A.pm",
			files: "lib/A.pm " + strings.Replace(teaMeta, `"name"`, `"x_static_install": 1, "name"`, 1),
		},
	}, installedNames)
}

func installedNames(recipe *Recipe) (names []string) {
	for _, file := range recipe.Files {
		name := strings.TrimPrefix(file.To, libDir)
		if file.Executable {
			name += "*"
		}
		names = append(names, name)
	}
	return names
}

func TestWhichRequirementsABuilderDeclares(t *testing.T) {
	const (
		builders = "build:ExtUtils::MakeMaker=0 configure:ExtUtils::MakeMaker=0"
		merged   = "PREREQ_PM => {A => 1, C => 1}, META_MERGE => {requires => {Legacy => 1}, " +
			"prereqs => {runtime => {requires => {A => 2}}}, "
		fromMeta = " runtime:Nice=1(recommends) test:Cup=1"
	)
	checkRules(t, []ruleCase{
		{script: makeTea(""), want: builders},
		{script: makeTea("PREREQ_PM => {A => undef, B => 2}"), want: builders + " runtime:A=0 runtime:B=2"},
		{script: makeTea("MIN_PERL_VERSION => '5.8.1'"), want: builders + " runtime:perl=5.008001"},
		{
			script: makeTea("BUILD_REQUIRES => {A => 1}, CONFIGURE_REQUIRES => {B => 1}"),
			want:   "build:A=1 configure:B=1",
		},
		{
			script: makeTea("MIN_PERL_VERSION => '5.008', TEST_REQUIRES => {perl => 5}"),
			want:   builders + " runtime:perl=5.008 test:perl=5",
		},
		{script: makeTea(""), files: teaMeta, want: builders + " runtime:Nice=1(recommends) runtime:Old=1 test:Cup=1"},
		{
			script: makeTea("PREREQ_PM => {A => 1}, META_ADD => {}"),
			files:  teaMeta,
			want:   builders + " runtime:A=1" + fromMeta,
		},
		{
			script: makeTea(merged + "'meta-spec' => {version => 2}}"),
			files:  teaMeta, want: builders + " runtime:A=2 runtime:C=1" + fromMeta,
		},
		{
			script: makeTea(merged + "'meta-spec' => {url => 'perldoc/CPAN::Meta::Spec'}}"),
			files:  teaMeta, want: builders + " runtime:A=2 runtime:C=1" + fromMeta,
		},
		{
			script: makeTea(merged + "}"),
			files:  teaMeta, want: builders + " runtime:A=1 runtime:C=1 runtime:Legacy=1" + fromMeta,
		},
		{
			script: makeTea("PREREQ_PM => {}, META_MERGE => {requires => {Nice => 2}}"),
			files:  teaMeta, want: builders + " runtime:Nice=1(recommends) runtime:Nice=2 test:Cup=1",
		},
		{script: buildTea("requires => {A => 1}, conflicts => {B => 2}"), want: "runtime:A=1 runtime:B=2(conflicts)"},
		{script: buildTea("share_dir => 'x'"), want: "runtime:File::ShareDir=1.00"},
		{
			script: buildTea("share_dir => 'x', requires => {'File::ShareDir' => 0}"),
			want:   "runtime:File::ShareDir=1.00",
		},
		{script: buildTea("share_dir => 'x', requires => {'File::ShareDir' => 2}"), want: "runtime:File::ShareDir=2"},
	}, declaredPrereqs)
}

func declaredPrereqs(recipe *Recipe) (lines []string) {
	for _, p := range recipe.Prereqs {
		line := fmt.Sprintf("%s:%s=%s(%s)", p.Phase, p.Module, p.Range, p.Relationship)
		lines = append(lines, strings.TrimSuffix(line, "(requires)"))
	}
	slices.Sort(lines)
	return lines
}

// Each script passes the answer on as the name of its module.
func TestWhatAScriptSeesOfItsRelease(t *testing.T) {
	var cases []ruleCase
	for condition, want := range map[string]string{
		"-e 'x/a'": "Yes", "-e 'x'": "Yes", "-e 'none'": "No",
		"-f 'x/a'": "Yes", "-f 'x'": "No", "-d 'x'": "Yes", "-d 'x/a'": "No",
		"join(' ', glob('x/*')) eq 'x/a x/B'":         "Yes",
		"File::Spec->catfile('x', 'a') eq 'x/a'":      "Yes",
		"eval { ExtUtils::MakeMaker->VERSION(7.34) }": "Yes",
		"eval { ExtUtils::MakeMaker->VERSION(7.35) }": "No",
		"ExtUtils::MakeMaker->VERSION eq '7.34'":      "Yes",
		"eval { require Gone }":                       "No", "eval 'use Gone 2; 1'": "No", "eval { require 'Gone/Too.pm' }": "No",
		"eval { require Scalar::Util } && defined &Scalar::Util::weaken": "Yes",
		"$INC[-1] eq '.'": "Yes", "grep { $_ eq 'inc' } @INC": "No", "mkdir('new') && -d 'new'": "Yes",
		"$Config{sharpbang} eq '#!'": "Yes",
	} {
		script := "use Config; use File::Spec; my $name = (" + condition +
			") ? 'Yes' : 'No'; WriteMakefile(NAME => $name);"
		cases = append(cases, ruleCase{script: useMakeMaker + script, files: "x/a x/B x/.c", want: want})
	}
	checkRules(t, cases, func(recipe *Recipe) []string { return []string{recipe.Module} })
}

func TestHowABuilderRewritesAScriptsFirstLine(t *testing.T) {
	perl := hostPerl(t)
	var cases []ruleCase
	add := func(script string, lines ...string) {
		for pair := range slices.Chunk(lines, 2) {
			want := strings.NewReplacer("START", perl.Config("startperl"), "PATH", perl.Path).
				Replace(cmp.Or(pair[1], pair[0]))
			cases = append(
				cases,
				ruleCase{script: script, files: "-- script/a --\n" + pair[0] + "\n" + teaMeta, want: want + "\n"},
			)
		}
	}
	add(makeTea("EXE_FILES => ['script/a']"),
		"#!perl", "START", "#! /opt/perl5.8  -w", "START -w", "#!perl~", "START", "print 1;", "", "#!/bin/sh -e", "")
	add(buildTea("script_files => 'script'"), "#!/opt/Perl -w", "#!PATH -w", "#!/bin/sh", "", "perl -w", "")
	add(useTiny, "#!perl -w", "START -w", "#!/opt/bin/perl", "START", "#!/usr/bin/env perl", "", "#!perl6", "",
		"#!bin/perl", "", "#!/perl", "", "#!/bin/-", "", "#!-x", "", "perl -w", "")
	checkRules(t, cases, func(recipe *Recipe) []string { return []string{string(recipe.Files[0].Content)} })
}

func TestEachDoubtIsNamed(t *testing.T) {
	ifTrue := func(condition string) string { return useMakeMaker + "exit if " + condition + ";" + writeTea }
	afterwards := func(condition string) string { return useMakeMaker + writeTea + "die if " + condition + ";" }
	oldMakeMaker, withScript := map[string]string{makeMaker: "7.32"}, makeTea("EXE_FILES => ['a']")
	cases := []ruleCase{
		{script: makeTea(""), files: "lib/A.xs", want: "lib/A.xs"},
		{script: makeTea(""), files: "blib/a", want: "blib"},
		{script: makeTea(""), files: "README.pod", versions: oldMakeMaker, want: "README.pod"},
		{script: makeTea(""), versions: map[string]string{makeMaker: ""}, want: makeMaker},
		{script: makeTea(""), files: "-- lib/A.pm --\n  require AutoLoader;", want: "uses AutoLoader"},
		{script: makeTea(""), files: "-- lib/A.pm --\n@ISA = qw(AutoLoader);", want: "uses AutoLoader"},
		{script: makeTea(""), files: "A.pm lib/A.pm", want: "go to the same place"},
		{script: makeTea("'ABSTRACT'"), want: "an odd number"},
		{script: makeTea("NAME => 'no name'"), want: "not the name of a module"},
		{script: makeTea("DIR => ['x']"), want: "it has DIR"},
		{script: makeTea("linkext => {LINKTYPE => 'static'}"), want: "LINKTYPE"},
		{script: makeTea("VERSION_FROM => 'gone'"), want: "gone is missing"},
		{script: makeTea("PMLIBDIRS => ['Library']"), files: "Library/A.pm", want: "may be taken for lib"},
		{script: makeTea("PREREQ_PM => []"), want: "not a hash"},
		{script: makeTea("PREREQ_PM => \\%ENV"), want: "not a hash"},
		{script: makeTea("PREREQ_PM => {'a b' => 1}"), want: "the requirement a b"},
		{script: makeTea("PREREQ_PM => {A => '>>'}"), want: "the requirement A"},
		{script: makeTea("META_ADD => {}"), want: "merged from several places"},
		{script: makeTea("META_MERGE => {prereqs => {}}"), want: "merged from several places"},
		{script: makeTea("META_MERGE => {requires => {}}"), want: "merged from several places"},
		{
			script: makeTea("PREREQ_PM => {}, META_ADD => {}, META_MERGE => {prereqs => {}}"),
			files:  teaMeta, want: "no meta-spec",
		},
		{
			script: makeTea("PREREQ_PM => {}, META_ADD => {requires => {}}, META_MERGE => {requires => {A => 1}}"),
			files:  teaMeta, want: "merged from several places",
		},
		{
			script: makeTea("PREREQ_PM => {}, NO_META => 1, META_MERGE => {requires => {A => 1}}"),
			files:  teaMeta, want: "merged from several places",
		},
		{script: makeTea("PM => {gone => '$(INST_LIB)/A'}"), want: "not a file of the release"},
		{script: makeTea("PM => {'gone.pm' => '$(INST_LIB)/A'}"), want: "it has no gone.pm"},
		{script: makeTea("PM => {'x/../a' => '$(INST_LIB)/A'}"), files: "a", want: "goes to"},
		{script: makeTea("PM => {a => '$(INST_BIN)/A'}"), files: "a", want: "goes to"},
		{script: makeTea("PM => {a => '$(INST_LIB)/$(X)'}"), files: "a", want: "goes to"},
		{script: withScript, files: "-- a --\n#!perl", versions: oldMakeMaker, want: "MakeMaker is old"},

		{script: useShareDir + "install_share 'gone';" + writeTea, want: "gone is not a folder"},
		{script: useShareDir + "install_share other => 'x';" + writeTea, files: "x/a", want: "this use of"},
		{script: useShareDir + "install_share module => 'x';" + writeTea, files: "x/a", want: "this use of"},
		{script: useShareDir + "install_share dist => 'A', 'x';" + writeTea, files: "x/a", want: "this use of"},
		{script: useShareDir + "install_share module => 'a b', 'x';" + writeTea, files: "x/a", want: "this use of"},

		{script: buildTea(""), versions: map[string]string{moduleBuild: "0.4003"}, want: "is old"},
		{script: buildTea("") + buildTea(""), want: "a second builder"},
		{script: "use Module::Build; Module::Build->new(module_name => 'Tea');", want: "no known builder"},
		{script: buildTea("PL_files => {a => 'b'}"), want: "it has PL_files"},
		{script: buildTea(""), files: "lib/A.pm.PL", want: "lib/A.pm.PL"},
		{script: buildTea("script_files => ['x']"), files: "x/a", want: "it has no x"},
		{script: buildTea("share_dir => './x'"), files: "x/a", want: "the spelling"},
		{script: buildTea("dist_name => '../../../../../..', share_dir => 'x'"), files: "x/a", want: "would go to"},
		{script: buildTea("dist_name => '.', share_dir => 'x'"), files: "x/a", want: "would go to"},

		{script: useTiny, want: "no META file"},
		{script: useTiny, files: teaMeta + "-- META.yml --\nx_dynamic_prereqs: 1", want: "x_dynamic_prereqs"},
		{script: useTiny, files: "script/a.pod " + teaMeta, want: "script/a.pod"},
		{script: useTiny, files: "lib/A.PL " + teaMeta, want: "lib/A.PL"},
		{script: useTiny, files: "lib/A.pxs " + teaMeta, want: "lib/A.pxs"},
		{
			script: useTiny, files: "module-share/A/b " + teaMeta, versions: map[string]string{buildTiny: "0.043"},
			want: "module-share",
		},

		// What lies outside the release, or is looked at once the builder has written its files, is not known.
		{script: ifTrue("-e '/etc'"), want: "-e"},
		{script: afterwards("-e 'Makefile'"), want: "-e"},
		{script: afterwards("join('', glob('M*')) eq 'x'"), want: "glob"},
		{script: "use Config;" + ifTrue("defined $Config{no_such_key}"), want: "no_such_key"},
		{script: "use File::Spec;" + ifTrue("File::Spec->catdir('..', 'a') eq 'x'"), want: "File::Spec"},
	}
	for _, pattern := range []string{"../*", "./*", "a", "{a,b}*", ".*"} {
		cases = append(cases, ruleCase{script: ifTrue("join('', glob('" + pattern + "')) eq 'x'"), want: "glob"})
	}
	for _, path := range []string{"", ".", "/a", "C:a"} {
		cases = append(cases, ruleCase{script: makeTea("EXE_FILES => ['" + path + "']"), want: "the path"})
	}
	for _, command := range []string{"perlish", "perla", "perlz", "sh", "/no/such/sh"} {
		cases = append(cases, ruleCase{script: withScript, files: "-- a --\n#!" + command, want: "would look for"})
	}
	checkDoubts(t, cases)
}

// checkDoubts expects each case to need a real build, for a reason that has its want in it.
func checkDoubts(t *testing.T, cases []ruleCase) {
	t.Helper()
	perl := hostPerl(t)
	for _, c := range cases {
		if _, err := Analyze(c.release(t, perl)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s\nwith %s: got %v, want a doubt about %s", c.script, c.files, err, c.want)
		}
	}
}

func TestSurroundingsThatMeanARealBuild(t *testing.T) {
	doubts := func(r Release, want string) {
		t.Helper()
		if _, err := Analyze(r); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a doubt about %s", err, want)
		}
	}
	perl := hostPerl(t)
	withScript := ruleCase{script: makeTea("EXE_FILES => ['a']"), files: "a"}

	r := withScript.release(t, perl)
	r.Scope.Vars = r.Scope.Vars.Set("PERL5OPT", "-MOwn")
	doubts(r, "PERL5OPT is set")

	dir := withScript.release(t, perl).Tree.Dir
	if err := os.Symlink("a", filepath.Join(dir, "b")); err != nil {
		t.Fatal(err)
	}
	doubts(releaseIn(t, perl, dir), "b is a symbolic link")

	// MakeMaker would name the sh that PATH finds, and not the one that the script names.
	other := filepath.Join(unpack(t, "-- sh --"), "sh")
	doubts(ruleCase{script: withScript.script, files: "-- a --\n#!" + other}.release(t, perl), "would look for")

	perl.OS = "MSWin32"
	doubts(withScript.release(t, perl), "need wrappers")
	doubts(
		ruleCase{script: "use File::Spec;" + makeTea("ABSTRACT => File::Spec->catdir('a')")}.release(t, perl),
		"File::Spec",
	)
}

package plain

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"depsolve/internal/testenv"
)

func withOverride(method, body string) string {
	return useMakeMaker + writeTea + "package MY; sub " + method + " { " + body + " }"
}

func withPostamble(text string) string { return withOverride("postamble", `"`+text+`"`) }

func subclassTea(code string) string {
	return strings.Replace(buildTea(""), "->new", "->subclass(code => q{"+code+"})->new", 1)
}

// changingTea runs a statement between making the builder and writing the script.
func changingTea(arguments, statement string) string {
	return "use Module::Build; my $b = Module::Build->new(module_name => 'Tea', " + arguments + ");" +
		statement + "; $b->create_build_script;"
}

func TestWhatAScriptMayDoBesidesDeclaring(t *testing.T) {
	const some = "A.pm lib/B.pm lib/Old/C.pm lib/CVS/D"
	checkRules(t, []ruleCase{
		{script: "use lib 'inc', './lib';" + makeTea(""), files: "lib/A.pm inc/Own.pm inc/Test/More.pm", want: "A.pm"},
		{script: "use Carp;" + makeTea(""), files: "Carp.pm", want: "Carp.pm"}, // The dot comes last in @INC.
		{script: "eval { require Tea } and die;" + makeTea(""), files: "lib/Tea.pm", versions: map[string]string{"Tea": "1"}, want: "Tea.pm"},
		{script: "open(FH, '>t/new') or die; print FH 1; close FH; open my $f, '>', 't/b';" + makeTea(""), files: "t/a"},
		{script: useMakeMaker + "my $mm = " + writeTea + "die if $mm->{FIRST_MAKEFILE} ne 'Makefile' or -d 'inc';"},
		{script: makeTea("dist => {TARFLAGS => (stat(__FILE__))[9]}") + "exit; die;"},
		{
			script: "use CPAN::Meta::Requirements; eval qq{require $_} and die " +
				"for CPAN::Meta::Requirements->from_string_hash({Gone => 1})->required_modules;" + makeTea(""),
		},
		{
			script:   "require File::Spec; die if $File::Spec::VERSION != 3.5;" + makeTea(""),
			versions: map[string]string{"File::Spec": "3.5"},
		},

		{script: withOverride("libscan", "$_[1]"), files: some, want: "A.pm B.pm CVS/D Old/C.pm"},
		{script: withOverride("libscan", "$_[1] =~ /^(Old|A.pm)$/ ? 0 : shift->SUPER::libscan(@_)"), files: some, want: "B.pm"},
		{script: withPostamble(`# own\nA = \$(B) \\\n c\n.PHONY: tags\ntags ci:: \$(A) # x\n\tctags\n\n\tfalse\n`)},
		{script: withOverride("test_via_harness", `shift->SUPER::test_via_harness(@_) . "\tfalse\n"`)},
		{script: withOverride("distdir", `shift->SUPER::distdir(@_) . "readme:\n"`)},
		{script: makeTea("MAN1PODS => ' ', MAN3PODS => {a => '$(INST_MAN3DIR)/a.3'}"), files: "a"},
		{script: subclassTea("sub ACTION_distmeta { die }"), files: "lib/A.pm", want: "A.pm"},
	}, installedNames)
}

func TestWhatElseAScriptDoesMeansARealBuild(t *testing.T) {
	cases := []ruleCase{
		{script: "use lib 'inc';" + makeTea(""), files: "inc/ExtUtils/Own.pm", want: "inc/ExtUtils/Own.pm is in @INC"},
		{script: makeTea("") + "BEGIN { unshift @INC, 'lib' }", files: "lib/Carp.pm", want: "lib/Carp.pm is in @INC"},
		{script: "use lib '.';" + makeTea(""), files: "Carp.pm", want: "Carp.pm is in @INC"},
		{script: "use lib 'inc'; use Test::Builder;", files: "inc/Test/Builder.pm", want: "own copy of Test::Builder"},
		{script: "use lib '../lib';" + makeTea(""), want: "outside the release"},
		{script: "use lib '/opt/lib';" + makeTea(""), want: "outside the release"},
		{script: "BEGIN { push @INC, sub { } }" + makeTea(""), want: "outside the release"},
		{script: "BEGIN { @INC = ('inc') }" + makeTea(""), want: "lost perl's own"},
		{script: "grep { $_ eq '/usr/lib' } @INC;", want: "a folder in @INC"},
		{script: "eval { require Stray };", want: "require Stray"},
		{script: "eval { require Locked };", versions: map[string]string{"Locked": "1"}, want: "require Locked"},
		{script: "eval { require Own };", files: "Own.pm", want: "require Own"},
		{script: "use Carp; croak 'x';", want: "the function croak"},
		{
			script:   "require File::Spec; die if $File::Spec::VERSION;",
			versions: map[string]string{"File::Spec": "3.5_01"}, want: "the version of File::Spec",
		},
		{script: "push @ARGV, 'LIB=x';" + makeTea(""), want: "@ARGV"},
		{script: "use Getopt::Long; @ARGV = '--all'; GetOptions();", want: "GetOptions with arguments"},
		{script: makeTea("") + "exit 1;", want: "reports a failure"},
		{script: makeTea("") + "os_unsupported;", want: "os_unsupported"},
		{script: "stat 'a';", files: "a", want: "stat"},
		{script: "open FH, '>lib/A.pm';", files: "lib/B.pm", want: "open"},
		{script: "open FH, '>t/no/a';", files: "t/a", want: "open"},
		{script: "open FH, '<t/a';", files: "t/a", want: "open"},
		{script: "open STDOUT, '>t/b';", files: "t/a", want: "open"},
		{script: "open FH, '>t/b'; -e 't/b';", files: "t/a", want: "-e"},
		{script: "open FH, '>t/b';" + makeTea("PMLIBDIRS => ['t']"), files: "t/a", want: "a folder that is installed"},
		{script: "use File::Copy;" + makeTea("") + "copy 'a', 'lib/A.pm';", files: "a", want: "copy"},
		{script: "use File::Copy; copy 'META.json', 'MYMETA.json';" + makeTea(""), files: teaMeta, want: "copy"},

		{script: withOverride("libscan", `"$_[1].x"`), files: "A.pm", want: "renames"},
		{script: withOverride("libscan", `$_[1] =~ /blib/ ? 0 : $_[1]`), files: "lib/A.pm", want: "build's folder"},
		{script: withOverride("libscan", `/x/ ? 0 : $_[1]`), files: "A.pm", want: "$_ in libscan"},
		{script: withOverride("distdir", `my $t = shift->SUPER::distdir; $t =~ s/a/b/; $t`), want: "several lines"},
		{script: makeTea("") + "sub MY::postamble { shift->SUPER::postamble }", want: "in package main"},
		{script: withPostamble(`A.pm: gen\n`), files: "A.pm", want: "a rule for A.pm"},
		{script: makeTea("VERSION_FROM => 'v', depend => {v => 'x'}"), files: "v", want: "a rule for v"},
		{script: makeTea("macro => {INST_LIB => 'x'}"), want: "sets INST_LIB"},
		{
			script: useShareDir + withPostamble("") + "use File::ShareDir::Install 'postamble';",
			want:   "two postambles",
		},

		{script: subclassTea("sub ACTION_code { }"), want: "ACTION_code"},
		{script: subclassTea("sub find_pm_files { }"), want: "find_pm_files"},
		{script: makeTea("MAN3PODS => {a => '$(INST_LIB)/a.3'}"), files: "a", want: "the manual page of a"},
		{script: buildTea("meta_merge => {requires => {More => 1}}"), want: "merged from several places"},
		{script: "my %r;" + changingTea("requires => \\%r", "$r{Late} = 1"), want: "arguments that change"},
		{script: "my @s;" + changingTea("script_files => \\@s", "push @s, 'a'"), files: "a", want: "arguments that change"},
		{script: buildTea("c_source => 'src'"), want: "it has c_source"},
		{script: buildTea("c_source => []"), want: "an empty c_source"},
	}
	for _, name := range []string{"a", "blib", "x/y", "gen.PL"} {
		cases = append(cases, ruleCase{script: "mkdir '" + name + "';", files: "a", want: "mkdir"})
	}
	for _, text := range []string{
		`\ttouch x\n`, `a:\nB = 1\n\ttouch x\n`, `all :: x\n`, `x pure_install ::\n`, `A := 1\n`, `A = \$(shell ls)\n`,
		`include more.mk\n`, `%.pm: %.in\n`, `.SUFFIXES: .in\n`, `\$(X): a\n`, `a: ; touch x\n`, `PERL = x\n`, `A = \\#\$(shell x)\n`,
	} {
		cases = append(cases, ruleCase{script: withPostamble(text), want: "MY::postamble"})
	}
	checkDoubts(t, cases)
}

// The lists of reserved names are held against a real makefile, in case a later MakeMaker adds to them.
func TestAllThatAnInstallUsesOfAMakefileIsReserved(t *testing.T) {
	testenv.Tool(t, "make")
	_, work := realBuild(t, ruleCase{script: makeTea("EXE_FILES => ['a']"), files: "a lib/A.pm"}.release(t, hostPerl(t)))
	makefile, err := os.ReadFile(filepath.Join(work, "Makefile"))
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile(`\$\((\w+)\)`).FindAllStringSubmatch(string(makefile), -1) {
		if name := match[1]; !isReservedVariable(name) && !hasPrefix(name, "TEST", "TAR", "ZIP") {
			t.Errorf("the variable %s is not reserved", name)
		}
	}
	leadsTo := map[string][]string{}
	for _, rule := range regexp.MustCompile(`(?m)^(\w+) ::?(.*)`).FindAllStringSubmatch(string(makefile), -1) {
		leadsTo[rule[1]] = append(leadsTo[rule[1]], strings.Fields(rule[2])...)
	}
	for queue := []string{"makemakerdflt", "install"}; len(queue) > 0; queue = queue[1:] {
		if target := queue[0]; leadsTo[target] != nil && !new(analysis).isInstallTarget(target) {
			t.Errorf("an install leads to the target %s", target)
		}
		queue = append(queue, leadsTo[queue[0]]...)
	}
}

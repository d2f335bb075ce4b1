package buildscript

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"depsolve/internal/parse/cpanmeta"
)

// summary lists build and run-time requirements, with a question mark after those that are only possible.
func summary(f Forecast) string {
	var words []string
	for i, list := range [][]cpanmeta.Prereq{f.Certain, f.Possible} {
		for _, p := range (&cpanmeta.Meta{Prereqs: list}).Requires(cpanmeta.Build, cpanmeta.Runtime) {
			if p.Module != "ExtUtils::MakeMaker" {
				words = append(words, strings.TrimSuffix(fmt.Sprint(p.Module, "@", p.Range), "@0")+"?"[:i])
			}
		}
	}
	if f.Unread != "" {
		words = append(words, "unread")
	}
	return strings.Join(words, " ")
}

func forecast(t testing.TB, name, script string) Forecast {
	meta, err := cpanmeta.Parse([]byte("name: D\nrequires:\n  Meta: 0\nbuild_requires:\n  ForTests: 0\n"))
	if err != nil {
		t.Fatal(err)
	}
	dist := fstest.MapFS{
		name:             {Data: []byte(script)},
		"deps.pl":        {Data: []byte("+{Filed => 2}")},
		"inc/My/Meta.pm": {Data: []byte("package My::Meta; sub new { my $s = {}; bless $s, shift; $s } sub requires { {Own => 0} } 1")},
	}
	opts := Options{Meta: meta, PerlVersion: "5.036000", Systems: []string{"linux", "darwin"}, Core: map[string]string{"Carp": "1"}}
	return Read(dist, opts)
}

func TestMakeMaker(t *testing.T) {
	for setup, want := range map[string]string{
		`$r{A} = 1.5`:                                                            "A@1.5",
		`$r{A} = 0 if $] < 5.010`:                                                "",
		`$r{$^O eq 'darwin' ? 'Mac' : 'Other'} = 0`:                              "Mac? Other?",
		`$r{Win} = 0 if $^O eq 'MSWin32'`:                                        "",
		`$r{A} = 0 if system('cc') == 0`:                                         "A?",
		`$r{A} = system('cc') ? 2 : 1`:                                           "A@1 A@2?",
		`my $c = can_cc(); $r{A} = 0 if $c; $r{A} = 0 unless $c`:                 "A",
		`my @k = map { probe($_) ? 1 : 0 } qw(x y); $r{A} = 0 if $k[0] && $k[1]`: "A?",
		`$r{A} = 0 unless eval { require Absent; 1 }`:                            "A?",
		`$r{A} = 0 unless eval "use Carp; 1"`:                                    "",
		`$r{A} = 0 if $ENV{WITH_A}; $r{T} = 0 if $ENV{AUTHOR_TESTING}`:           "A?",
		`$r{A} = 0 if -e '/usr/include/a.h'; $r{T} = 0 if -d '.git'`:             "A?",
		`probe($_) or die for 1, 2; open my $f, 'x' or exit; $r{A} = 0`:          "A",
		`sub need { goto &add } sub add { $r{$_[0]} = 0 } need 'A'`:              "A",
		`my $f = 'add'; sub add { $r{+shift} = 0 } $f->('A')`:                    "A",
		`while (<DATA>) { $n++ } until (probe()) {} $r{A} = 0`:                   "A",
		`-e 'made.txt' or die; $r{A} = 0`:                                        "A",
		`%r = %{do './deps.pl'}`:                                                 "Filed@2",
		`use lib 'inc'; use My::Meta; %r = %{My::Meta->new->requires}`:           "Own",
		`$r{A} = 0; $r{$_} = 0 for split ' ', readpipe 'deps'`:                   "ForTests? A? Meta? unread",
		`while (<F>) { /x(.)/ or next; $r{A} = 0 if $1 }`:                        "A?",
		`add_to(\%r)`:                "ForTests? Meta? unread",
		`my $x = 1 2; $r{A} = 0`:     "A",
		`my $prereqs = 1 2`:          "ForTests? Meta? unread",
		`sub deep { deep() } deep()`: "ForTests? Meta? unread",
	} {
		script := "use strict; use ExtUtils::MakeMaker; my %r; " + setup + "; WriteMakefile(NAME => 'D', PREREQ_PM => \\%r);"
		if got := summary(forecast(t, "Makefile.PL", script)); got != want {
			t.Errorf("%s\n got %s\nwant %s", setup, got, want)
		}
	}
}

var scripts = [][3]string{
	{"Makefile.PL", `use ExtUtils::MakeMaker; WriteMakefile(NAME => 'D', TEST_REQUIRES => {ForTests => 0})`, "Meta"},
	{"Makefile.PL", `use ExtUtils::MakeMaker; WriteMakefile(Helper->new->args(NAME => 'D'))`, "ForTests? Meta? unread"},
	{"Makefile.PL", `use ExtUtils::MakeMaker; WriteMakefile(CONFIGURE => sub { +{PREREQ_PM => {A => 0}} })`, "A"},
	{"Makefile.PL", `File::Spec::catfile(); UNIVERSAL::new(); print "nothing\n"`, "ForTests? Meta? unread"},
	{
		"Makefile.PL", `use inc::Module::Install; name 'D'; requires A => 1; test_requires 'T'; author_requires 'No';
		feature 'on', On => 0; feature 'off', -default => 0, Off => 0; requires 'XS' if can_cc; auto_install; WriteAll`,
		"T A@1 On XS?",
	},
	{
		"Build.PL", `use Module::Build; my $b = new Module::Build(module_name => 'D', requires => {A => 0});
		$b->requires->{XS} = 0 if $b->have_c_compiler; $b->create_build_script`, "A XS?",
	},
	{"Build.PL", `use My::Builder; My::Builder->new(dist_name => 'D', requires => {A => 0})->create_build_script`, "A"},
	{"Build.PL", `Module::Build->new(dist_name => "D")->create_build_script; copy("META.json", "MYMETA.json")`, "ForTests Meta"},
	{"Build.PL", `use Module::Build::Tiny; Build_PL()`, "ForTests Meta"},
}

func TestBuilders(t *testing.T) {
	for _, c := range scripts {
		if got := summary(forecast(t, c[0], c[1])); got != c[2] {
			t.Errorf("%s\n got %s\nwant %s", c[1], got, c[2])
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range scripts {
		f.Add(c[1])
	}
	f.Fuzz(func(t *testing.T, script string) {
		if got := forecast(t, "Makefile.PL", script); got.Unread != "" && got.Certain != nil {
			t.Errorf("an unread script has certain requirements: %v", got)
		}
	})
}

package plain

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"depsolve/internal/testenv"
)

func unpack(t *testing.T, files string) string {
	t.Helper()
	dir := t.TempDir()
	for _, file := range txtar.Parse([]byte(files)).Files {
		name := filepath.Join(dir, file.Name)
		if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, file.Data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

const payload = `
-- lib/Tea/Pot.pm --
package Tea::Pot; our $VERSION = '1.0'; 1;
-- lib/Tea/Pot.pod --
-- lib/Tea/table.txt --
-- lib/Tea/Pot.pm~ --
-- Lid.pm --
1;
-- Pot/Spout.pm --
1;
-- README.pod --
-- test.pl --
-- script/brew --
#!/usr/local/bin/perl -w
1;
-- script/pour --
#!/usr/bin/env perl
-- bin/steep --
#!perl
-- share/a/b.txt --
-- share/.hidden --
-- share/.dir/c --
-- META.json --
{"meta-spec": {"version": 2}, "name": "Tea-Pot", "version": "1.0", "abstract": "x", "author": ["x"], "license": ["unknown"],
 "dynamic_config": 1, "generated_by": "hand", "release_status": "stable", "prereqs": {"runtime": {"requires": {"Carp": "0"}}}}
`

func TestRecipesEqualRealBuilds(t *testing.T) {
	testenv.Tool(t, "make")
	perl := hostPerl(t)
	for _, c := range []struct{ library, script string }{
		{makeMaker, `use 5.008; my %args = (NAME => 'Tea::Pot', VERSION_FROM => 'lib/Tea/Pot.pm', MIN_PERL_VERSION => '5.8.1',
			EXE_FILES => [glob('script/*'), 'bin/steep'], PREREQ_PM => {Water => 1.50}, TEST_REQUIRES => {Cup => 0},
			META_MERGE => {'meta-spec' => {version => 2}, prereqs => {runtime => {requires => {Leaf => 2}}, build => {requires => {Clay => 0}}}});
			delete $args{TEST_REQUIRES} unless eval { ExtUtils::MakeMaker->VERSION(99) };
			$args{PREREQ_PM}{Ice} = '>= 1, < 2' if $^O ne 'MSWin32'; WriteMakefile(%args);`},
		{makeMaker, `WriteMakefile(NAME => 'Tea::Pot', PM => {'Lid.pm' => '$(INST_LIBDIR)/Top.pm'}, BUILD_REQUIRES => {Kiln => undef},
			META_MERGE => {build_requires => {Clay => 1}, requires => {Leaf => 2}});`},
		{shareLib, `use ExtUtils::MakeMaker; $File::ShareDir::Install::INCLUDE_DOTFILES = 1; install_share dist => 'share'; install_share module => 'Tea::Pot', 'bin';
			WriteMakefile(NAME => 'Tea::Pot'); package MY; use File::ShareDir::Install 'postamble';`},
		{makeMaker, `use lib 'inc'; use Getopt::Long; GetOptions(\my %opt, 'all'); mkdir 'out';
			WriteMakefile(NAME => 'Tea::Pot', LIBS => ['-lm'], INC => '-I.', macro => {KETTLE => 1}, depend => {dist => 'README'},
				PREREQ_PM => {eval { require No::Such::Tea } ? (Leaf => 1) : (Bag => 1)},
				META_ADD => {keywords => ['tea']}, META_MERGE => {requires => {Cup => 2}}); exit 0;
			package MY; sub postamble { "HEAT = 1\n.PHONY: boil\nboil: all\n\tfalse\n" }
			sub libscan { my ($self, $path) = @_; $path =~ /table|Lid/ ? '' : $self->SUPER::libscan($path) }`},
		{moduleBuild, `use File::Copy; Module::Build->subclass(code => q{sub ACTION_tidy { die }})->new(module_name => 'Tea::Pot',
			dist_abstract => 'x', dist_author => 'x', c_source => [], requires => {Water => 1})->create_build_script;
			copy("META.json", "MYMETA.json") or die;`},
		{buildTiny, `Build_PL();`},
		{moduleBuild, `Module::Build->new(module_name => 'Tea::Pot', license => 'perl', dist_abstract => 'x', dist_author => 'x',
			requires => {Water => 1}, share_dir => 'share')->create_build_script;`},
		{moduleBuild, `Module::Build->new(module_name => 'Tea::Pot', dist_abstract => 'x', dist_author => 'x', script_files => 'script',
			share_dir => {module => {'Tea::Pot' => 'share'}})->create_build_script;`},
	} {
		t.Run(c.library, func(t *testing.T) {
			t.Parallel()
			if _, ok := installedVersion(c.library); !ok {
				t.Skip("needs " + c.library)
			}
			name := "Makefile.PL"
			if strings.HasPrefix(c.library, moduleBuild) {
				name = "Build.PL"
			}
			r := releaseIn(t, perl, unpack(t, "-- "+name+" --\nuse "+c.library+";\n"+c.script+payload))
			recipe, err := Analyze(r)
			if err != nil {
				t.Fatal(err)
			}
			compareWithRealBuild(t, r, recipe)
		})
	}
}

func TestAnyDoubtMeansARealBuild(t *testing.T) {
	perl := hostPerl(t)
	const call = "WriteMakefile(NAME => 'Tea');\n"
	for _, c := range [][2]string{
		{call + "-- Tea.xs --", "Tea.xs"},
		{call + "-- helper.c --", "helper.c"},
		{call + "-- Tea.pm.PL --", "Tea.pm.PL"},
		{call + "-- Sub/Makefile.PL --", "Sub/Makefile.PL"},
		{call + "-- hints/linux.pl --", "hints"},
		{call + "-- lib/Tea.pm --\nuse AutoLoader;", "AutoLoader"},
		{call + "-- lib/a b.pm --", "misread"},
		{call + "-- Build.PL --\nuse Own::Builder;", "Own::Builder"},
		{call + "sub MY::install { }", "MY::install"},
		{call + "unlink 'lib/Tea.pm';", "unlink"},
		{call + call, "twice"},
		{"1;", "no known builder"},
		{"die 'OS unsupported';", "OS unsupported"},
		{"WriteMakefile(NAME => 'Tea', PM_FILTER => 'cat');", "PM_FILTER"},
		{"WriteMakefile(NAME => 'Tea', PL_FILES => {a => 'b'});", "PL_FILES"},
		{"WriteMakefile(NAME => 'Tea', EXE_FILES => ['../up']);", "../up"},
		{"WriteMakefile(NAME => 'Tea', PM => {'Makefile.PL' => '$(INST_LIB)/../../../x'});", "goes to"},
		{"WriteMakefile(NAME => 'Tea', PREREQ_PM => {eval { require JSON } ? () : (X => 0)});", "require JSON"},
	} {
		_, err := Analyze(releaseIn(t, perl, unpack(t, "-- Makefile.PL --\nuse ExtUtils::MakeMaker;\n"+c[0])))
		if err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%s\ngot %v, want a doubt about %s", c[0], err, c[1])
		}
	}
}

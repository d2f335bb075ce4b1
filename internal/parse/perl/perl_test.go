package perl

import (
	"errors"
	"os/exec"
	"strings"
	"testing"

	"depsolve/internal/testenv"
)

// run gives the script a function, out, and returns all that was passed to it.
func run(src string) (string, error) {
	var seen []string
	err := Run(src, &Host{
		PerlVersion: func() (string, error) { return "5.036000", nil },
		OS:          func() (string, error) { return "linux", nil },
		Getenv:      func(name string) (string, bool) { return "on", name == "SET" },
		Funcs: map[string]Func{"main::out": func(c *Invocation) []Value {
			for _, arg := range c.Args {
				if arg == nil {
					arg = Str("undef")
				}
				seen = append(seen, c.Text(arg))
			}
			return []Value{Num(1)}
		}},
	})
	return strings.Join(seen, "|"), err
}

var programs = [][2]string{
	{`out 2.30, 1.0, 1_000, .5, 1e3, 0x1f, 017, 0.000007, 5.008_001, 100., 1/3, -0.0`, "2.3|1|1000|0.5|1000|31|15|7e-06|5.008001|100|0.333333333333333|0"},
	{`out 'a\'b\n', "a\tb\"\@", q{x{y}\}}, qq(a(b)), qw/ c  d /`, "a'b\\n|a\tb\"@|x{y}}|a(b)|c|d"},
	{`my $n = 'X'; my @a = (1, 2); my %h = (k => [7]); out "$n-${n}y @a $a[1] $a[-1] $h{k}[0] $h{k}->[0] @{[ 1+1 ]} ${n}::Z a@ b"`, "X-Xy 1 2 2 2 7 7 2 X::Z a@ b"},
	{"out <<A, <<'B', 3;\nx$]\nA\n$y\nB\nout <<~C;\n  c\n   d\n  C\n", "x5.036000\n|$y\n|3|c\n d\n"},
	{"out 1;\n\n=pod\n\nout 2;\n\n=cut\n\nout 3 # out 4\n;\n__END__\nout 5;", "1|3"},
	{`out if => 1, -x => 2, s => 3, y => 4, v1 => 5; out(A::B => 6)`, "if|1|-x|2|s|3|y|4|v1|5|A::B|6"},
	{`out 1 + 2 * 3, 2 ** 3 ** 2, -2 ** 2, 7 % 3, 1 . 2 + 3, 'ab' x 2, (1, 2) x 2, "3 apples" + 1`, "7|512|-4|1|15|abab|1|2|1|2|4"},
	{`out '1.10' < '1.9', '1.10' lt '1.9', 1 <=> 2, 'b' cmp 'a', !1, !0, (1 xor 1)`, "1|1|-1|1||1|"},
	{`out 0 || 'a', '0.0' && 'b', undef // 'c', '' // 'd', (not 1), 1 ? 0 ? 'x' : 'y' : 'z'`, "a|b|c|||y"},
	{`out(1) and out(2) or out(3); not out 4 or out 5; out (6) + 1`, "1|2|4|5|6"},
	{`if (0) { out 1 } elsif (my $x = 2) { out $x } else { out 3 } unless (1) { out 4 } else { out 5 }`, "2|5"},
	{`for my $i (1 .. 5) { next if $i == 2; last if $i > 3; out $i } out $_ for reverse qw(a b); for (my $i = 0; $i < 2; $i++) { out $i }`, "1|3|b|a|0|1"},
	{`my @a = (1, 2); $_ *= 2 for @a; out @a; while (my $x = shift @a) { out $x } { last; out 9 }`, "2|4|2|4"},
	{`my %h = (a => 1); while (my ($k, $v) = each %h) { out $k, $v } @h{qw(b c)} = (2, 3); out map { "$_=$h{$_}" } sort keys %h`, "a|1|a=1|b=2|c=3"},
	{`my $h = {}; $h->{a}{b} = 1; push @{ $h->{c} }, 2, 3; out exists $h->{a}, delete $$h{a}{b}, scalar(%{$h->{a}}), $#{$h->{c}}, $h->{c}->@*`, "1|1|0|1|2|3"},
	{`my %h = map { $_ => 1 } qw(a b); out sort(keys %h), grep(/b/, qw(ab c)), scalar(grep { $_ } 0, 1, 2), sort { $b <=> $a } 9, 10`, "a|b|ab|2|10|9"},
	{`my @a = (4, 5, 6); my $n = @a; my ($f) = @a; my $c = () = @a; my ($p, undef, @r) = @a; out $n, $f, $c, @r, (7, 8)[1], scalar((1, 9)), @a[0, 1]`, "3|4|3|6|8|9|4|5"},
	{`sub two { return (1, 2) } sub none { return } sub count { @_ } out two, none; my $x = two; out $x, scalar(none), scalar(count 5, 5, 5)`, "1|2|2|undef|3"},
	{`sub f { my $n = shift; $n < 2 ? 1 : $n * f($n - 1) } out f 5; my @c = map { my $v = $_; sub { $v . shift } } 1, 2; out $c[0]->('a'), &{$c[1]}('b')`, "120|1a|2b"},
	{`my $x = 1; { my $x = $x + 1; out $x } out $x; our $g = 1; sub g { $g } { local $g = 2; out g } out g`, "2|1|2|1"},
	{`out eval { die "x"; 1 } ? 'ok' : 'died', $@ ? 1 : 0; out eval('7.64_01'), $@, eval { return 3; 4 }; my $v = 5; out eval '$v + 1'`, "died|1|7.6401||3|6"},
	{`use constant N => 3; use constant { M => 4 }; out N + 1, M; BEGIN { out 'first' }`, "first|4|4"},
	{`out $^O =~ /^(?:MSWin32|LINUX)$/i, 'a-1' =~ m{(\w)-(\d)}, 'a' !~ /b/; if ('xy' =~ /(x)(z)?/) { out $1, $2 } my $r = qr/a b/x; out 'ab' =~ /^$r$/`, "1|a|1|1|x|undef|1"},
	{`(my $m = 'A-B-C') =~ s/-/::/g; out $m, $m =~ s{(\w)::}{$1/}r, split(/,\s*/, 'a, b,,'), split ' ', ' c  d'`, "A::B::C|A/B::C|a|b|c|d"},
	{`out lc 'A', uc 'b', ucfirst 'cd', length 'abc', join('-', 1, 2), index('abc', 'c'), substr('abcd', 1, -1), sprintf('%s %03d %.2f%%', 'a', 7, 1.5), int 2.7`, "a|B|Cd|3|1-2|2|bc|a 007 1.50%|2"},
	{`use 5.010; out $] >= 5.010, $^V ge v5.10.0, $^V lt v5.8, $ENV{SET}, $ENV{UNSET} // 'no', exists $ENV{UNSET}, ref [], ref sub {}, ref 1`, "1|1||on|no||ARRAY|CODE|"},
	{`print STDERR "$^X $0\n" if 0; my $unused = "$^X"; if (0) { open my $fh, '<', 'x' or die; system "y"; my @l = <$fh>; tr/a/b/ } out 1`, "1"},
	{`sub to; sub from { shift; goto &to } sub to { "@_" } TOP: { out from(1, 2), to 3 } my $n = 'to'; out +(\&$n)->(4), defined &to`, "2|3|4|1"},
	{`our $g = 1; sub get { $g } sub hop { local $g = 2; goto &get } out hop(), defined ${^GLOBAL_PHASE}; my $name = "\xe5"`, "1|1"},
	{`out next_id(), next_id(); { my $n; sub next_id { ++$n } out $n } my $no = 1 if 0; out $no; my $b; BEGIN { $b = 3 } out $b`, "1|2|2|undef|3"},
	{`use strict; $::V = 1; out $main::V`, "1"},
	{`BEGIN { undef *late; *late = sub { out @_ } } late(1); my $x; $x ||= 2; $x .= 'a'; $x x= 2; out $x`, "1|2a2a"},
}

func TestPrograms(t *testing.T) {
	for _, p := range programs {
		if got, err := run(p[0]); got != p[1] || err != nil {
			t.Errorf("%s\n got %q, %v\nwant %q", p[0], got, err, p[1])
		}
	}
}

func TestProgramsMeanTheSameToPerl(t *testing.T) {
	perl := testenv.Tool(t, "perl")
	const prelude = `BEGIN { $^O = 'linux'; *] = \'5.036000'; $ENV{SET} = 'on' } sub out { push @::seen, map { $_ // 'undef' } @_; 1 } END { print join '|', @::seen }`
	for _, p := range programs {
		if got, err := exec.Command(perl, "-e", prelude+p[0]).Output(); string(got) != p[1] || err != nil {
			t.Errorf("%s\nperl gives %q, %v\nnot %q", p[0], got, err, p[1])
		}
	}
}

func TestWhatCannotBeKnownIsRefused(t *testing.T) {
	for _, c := range [][2]string{
		{"out `ls`", "backticks"},
		{`open my $fh, '<', 'x'`, "the function open"},
		{`eval { require Some::Module }`, "require Some::Module"},
		{`eval "system 'x'"`, "system"},
		{`use Some::Module`, "use Some::Module"},
		{`out 1 if "$^X" =~ /perl/`, "$^X"},
		{`out $Some::Module::VERSION`, "$Some::Module::VERSION"},
		{`$Some::Flag = 1`, "$Some::Flag"},
		{`$ENV{X} = 1`, "%ENV"},
		{`sub MY::postamble { }`, "sub MY::postamble"},
		{`for my $on (1, 0) { my $x = 1 if $on; out $x }`, "its declaration has not run"},
		{`sub END { }`, "::END"},
		{`use strict; if (0) { $typo = 1 }`, "$typo"},
		{`use strict; out Word`, "bareword Word"},
		{`unknown 'x'`, "`unknown`"},
		{`my ($x, $y); $_ = 1 for $x, $y`, "alias"},
		{`my @a = (1); push @a, 1 for @a`, "array that it changes"},
		{`out "a\nb" =~ /a$/`, "several lines"},
		{`out 'aa' =~ /(a)\1/`, "pattern"},
		{`out "\Uup"`, `escape \U`},
		{`out 1 < 2 < 3`, "chain"},
		{`out -e 'file'`, "-e"},
		{`out 2 ** 62`, "**"},
		{`out length 'é'`, "not ASCII"},
		{`use warnings FATAL => 'all'; out 'a' . undef`, "fatal warning"},
		{`sub f { 1 } &f`, "without an argument list"},
		{`out defined &elsewhere`, "not a known subroutine"},
		{`sub f { eval { goto &f } } f()`, "goto within eval"},
		{`OUTER: for (1) { next OUTER }`, "next"},
		{`open FH, '>x'`, "the function open"},
		{`print FH 1`, "print with this handle"},
		{`close STDOUT`, "close with this handle"},
		{`my $by; out sort $by "a"`, "sort with a named subroutine"},
		{`exit 0`, "the function exit"},
		{`next`, "nothing to leave"},
		{`out 'x`, "never closed"},
		{`if (1) {`, "ends in the middle"},
	} {
		var unsupported *Unsupported
		if _, err := run("1;\n" + c[0]); !errors.As(err, &unsupported) || unsupported.Line != 2 || !strings.Contains(unsupported.What, c[1]) {
			t.Errorf("%s\ngot %v, want line 2 and %q", c[0], err, c[1])
		}
	}
}

func TestDie(t *testing.T) {
	for src, want := range map[string]string{"\ndie 'no ', 1": "no 1", "\nuse v5.99": "perl 5.099000 is required, and this is 5.036000"} {
		var died *Died
		if _, err := run(src); !errors.As(err, &died) || *died != (Died{2, want}) {
			t.Errorf("%q: got %v", src, err)
		}
	}
}

func TestLimits(t *testing.T) {
	for _, c := range [][2]string{
		{`eval { 1 while 1 }`, "steps"},
		{`sub f { eval { f() } } f()`, "nested calls"},
		{`our $u = 'eval $u'; eval $u`, "nested calls"},
		{`my $s = 'x'; $s .= $s while 1`, "steps"},
		{`my @a = (1); push @a, @a while 1`, "memory"},
		{`my @a = (1 .. 1e9)`, "memory"},
		{`my @a; $a[1e9] = 1`, "memory"},
		{`out 'x' x 1e9`, "memory"},
		{strings.Repeat("(", 1000), "nesting"},
		{strings.Repeat("{ 1; ", 1000), "nesting"},
		{strings.Repeat("$", 1000) + "x", "nesting"},
		{strings.Repeat("1 + ", 10000) + "1", "nested calls"},
		{"my $x; $x" + strings.Repeat("->[0]", 10000), "nested calls"},
		{strings.Repeat("my $x;", 3000), "variables"},
		{strings.Repeat(" ", MaxSourceBytes+1), "bytes"},
	} {
		var tooBig *TooBig
		if _, err := run(c[0]); !errors.As(err, &tooBig) || !strings.Contains(tooBig.Limit, c[1]) {
			t.Errorf("%.60s\ngot %v, want the limit on %s", c[0], err, c[1])
		}
	}
}

func FuzzRun(f *testing.F) {
	for _, p := range programs {
		f.Add(p[0])
	}
	f.Fuzz(func(t *testing.T, src string) {
		first, _ := run(src)
		if second, _ := run(src); first != second {
			t.Errorf("%q, then %q", first, second)
		}
		_, _ = Parse(src, []string{"out"})
	})
}

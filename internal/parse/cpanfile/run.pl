# Runs the cpanfile on standard input and prints a line for each call that it makes:
# a word, then fields in hex. It needs nothing beyond the perl binary.
use strict;

# First, so that the cpanfile sees none of the variables below.
sub evaluate { eval shift; die $@ if $@ }

my ($path, $os, $version) = splice @ARGV;
my $text = do { local $/; binmode STDIN; <STDIN> };
open my $out, '>&', \*STDOUT or die "cannot copy standard output: $!\n";
open STDOUT, '>&', \*STDERR or die "cannot redirect standard output: $!\n";
binmode $out;

$^O = $os if $os;
if ($version && $version != $]) {
    my $dotted = eval { version->new('v' . join '.', map { $_ + 0 } $version =~ /^(\d+)\.(\d{3})(\d{3})/) };
    *] = \$version;
    *^V = \$dotted if $dotted;
}

sub emit {
    my ($word, @fields) = @_;
    local ($,, $\);
    for (@fields) {
        $_ = ref \$_ eq 'VSTRING' ? sprintf('v%vd', $_) : defined $_ ? "$_" : '';
        utf8::encode($_) if utf8::is_utf8($_);
    }
    print {$out} join(' ', $word, map { unpack 'H*', $_ } @fields), "\n";
}

sub line {
    for (my $depth = 0; my @frame = caller $depth; $depth++) {
        return $frame[2] if $frame[1] eq $path;
    }
    return 0;
}

our ($phase, $feature) = ('runtime', '');
my (%count, $mirrors);

sub declare {
    my ($relationship, $module, @rest) = @_;
    unshift @rest, 'version' if @rest % 2;
    my %options = @rest;
    delete $options{name};
    my $range = delete $options{version} || 0;
    emit('declare', line(), $feature, $phase, $relationship, $module, $range, %options);
    return ++$count{$feature};
}

my %functions = (
    on => sub {
        local $phase = $_[0];
        $_[1]->();
    },
    feature => sub {
        my ($name, $description, $body) = @_ == 2 ? @_[0, 0, 1] : @_;
        die "usage: feature 'identifier', 'Description' => sub { ... } at $path line ", line(), ".\n"
            if ref $description || ref $body ne 'CODE';
        emit('feature', $name, $description);
        local $feature = $name || '';
        $body->();
    },
    mirror => sub { emit('mirror', $_[0]); ++$mirrors },
    osname => sub { die "osname is reserved but does nothing yet at $path line ", line(), ".\n" },
);
for my $relationship (qw(requires recommends suggests conflicts)) {
    $functions{$relationship} = sub { declare($relationship, @_) };
}
for my $prefix (qw(configure build test author)) {
    $functions{"${prefix}_requires"} = sub {
        local $phase = $prefix eq 'author' ? 'develop' : $prefix;
        declare('requires', @_);
    };
}
{
    no strict 'refs';
    *{"Cpanfile::$_"} = $functions{$_} for keys %functions;
}

evaluate(qq{package Cpanfile;\n#line 1 "$path"\n$text\n;});
emit('end');
close $out or die "cannot write the result: $!\n";

#!/usr/bin/env perl
# Prints core.tsv from the Module::CoreList in @INC: for each stable perl since 5.8.1, how its
# modules differ from those of the one before. Deprecated modules count as gone.
use strict;
use warnings;
use Module::CoreList;

print "# Made by core.pl from Module::CoreList $Module::CoreList::VERSION.\n";
my (%before, %seen);
for my $perl (grep { !$seen{$_}++ } map { sprintf '%.6f', $_ } sort { $a <=> $b } keys %Module::CoreList::version) {
    next if $perl < 5.008001 || substr($perl, 2, 3) % 2;
    my %now = %{ $Module::CoreList::version{ $perl + 0 } };
    delete @now{ grep { Module::CoreList::is_deprecated($_, $perl + 0) } keys %now };
    $_ = defined $_ ? $_ : 'undef' for values %now;
    s/\s+//g for values %now;
    print "=$perl\n";
    print "$_\n"           for sort grep { !exists $now{$_} } keys %before;
    print "$_\t$now{$_}\n" for sort grep { !exists $before{$_} || $before{$_} ne $now{$_} } keys %now;
    %before = %now;
}

# Notes, in the file "log" beside this one, which variables a build's Perl code reads.
# A tied %ENV keeps its own magic too, so what a script stores in it still reaches the script's children.
package DepsolveTrace;

(my $log = __FILE__) =~ s/[^\/\\]*\z/log/;
my %values = %ENV;
my (%noted, $listing);

sub note {
    my ($name) = @_;
    my (undef, $file, $line) = caller 1;
    # Copying the hash fetches every value, from the statement that has just listed the keys.
    $listing = "$file $line" if $name eq '*';
    return if $name ne '*' && $listing && $listing eq "$file $line" || $noted{"$name\t$file"}++;
    local ($!, $^E, $@, $SIG{__DIE__}, $SIG{__WARN__});
    $SIG{__WARN__} = sub { };
    open my $out, '>>:raw', $log or return;
    syswrite $out, "read\t$name\t$file\n";
}

sub TIEHASH  { bless [] }
sub FETCH    { note($_[1]); $values{ $_[1] } }
sub EXISTS   { note($_[1]); exists $values{ $_[1] } }
sub DELETE   { note($_[1]); delete $values{ $_[1] } }
sub STORE    { $values{ $_[1] } = defined $_[2] ? "$_[2]" : undef }
sub CLEAR    { %values = () }
sub FIRSTKEY { note('*'); keys %values; scalar each %values }
sub NEXTKEY  { scalar each %values }
sub SCALAR   { scalar %values }

tie %ENV, __PACKAGE__;
1;

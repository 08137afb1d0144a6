# Reads {cases, keys} as JSON, and prints a line for each case: the address for each key.
use strict;
use warnings;
use JSON::PP;

my $request = decode_json(do { local $/; <STDIN> });
my @keys = map { pack 'H*', $_ } @{ $request->{keys} };
my $class = shift;
eval "require $class" or die $@;

sub addresses {
    my ($case) = @_;
    my %options = %{ $case->{behaviors} };
    utf8::encode($options{namespace}) if defined $options{namespace};
    my $client = $class->new({ %options, servers => $case->{servers}, io_timeout => 20, connect_timeout => 20 });
    if ($class->can('get_sock')) {
        my %is_down = map { $_ => 1 } @{ $case->{down} };
        no warnings qw(once redefine);
        local *Cache::Memcached::sock_to_host = sub { $is_down{ $_[1] } ? undef : $_[1] };
        return map { scalar $client->get_sock($_) } @keys;
    }
    # This one names no server, but each server gives its own address as every value.
    my (%found, @rest);
    @rest = @keys;
    while (my @some = splice @rest, 0, 400) {
        my $values = $client->get_multi(@some);
        @found{ keys %$values } = values %$values;
    }
    return map { $found{$_} // die "no answer for $_" } @keys;
}

print join("\t", map { $_ // '' } addresses($_)), "\n" for @{ $request->{cases} };

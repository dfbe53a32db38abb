# Parses $ARGV[0] mail headers into records, files them by sender, and answers some queries.
use strict;
use warnings;

my $count = shift;
my @words = qw(meeting invoice holiday report draft question reminder lunch release budget plan);
my $state = 1;

sub draw {
    $state = $state * 48271 % 2147483647;
    return $state % shift;
}

sub header {
    my ($number) = @_;
    # People write for a while and then fall silent.
    my $sender = int($number / 10) + draw(200);
    my $subject = join ' ', map { $words[draw(scalar @words)] } 0 .. 2 + draw(5);
    return sprintf "From: user%d\@example.org\nId: <%x.%d\@mail.example.org>\nSubject: %s\nSize: %d\n",
        $sender, draw(1 << 30), $number, $subject, 500 + draw(90000);
}

my (@messages, %by_sender);
for my $number (1 .. $count) {
    my %message = header($number) =~ /^(\w+): (.*)$/mg;
    push @messages, \%message;
    push @{$by_sender{$message{From}}}, \%message;
}

my $bytes = 0;
for (1 .. $count / 100) {
    my $sender = sprintf 'user%d@example.org', draw(int($count / 10));
    $bytes += $_->{Size} for @{$by_sender{$sender} // []};
}
my $found = grep { $_->{Subject} =~ /budget plan/ } @messages;

print "result $bytes $found\n";

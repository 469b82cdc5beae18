# What the observer thinks of one source.

string source_id
# From 0 to 1: the share of its last reading's information that was used.
float64 weight
# From 0 to 1: how good its record is.
float64 score
# The number of ticks that it was heard in.
uint64 count
builtin_interfaces/Time last_seen
# trusted, unchecked, new, distrusted, silent or banned. Later releases may add words.
string status
# Why its weight is low: biased, noisy, stuck, inconsistent, outlier, new, silent or banned. Empty otherwise.
string reason

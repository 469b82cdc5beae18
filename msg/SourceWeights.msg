# Every source with a record, and the most recent of those without one.

std_msgs/Header header
SourceWeight[] sources

"""Where the bank's arrays keep what."""

SOUND, STEPPED, DRIFTING, DETACHED = range(4)
"""What a hypothesis says of a channel: its error is small and slow; has jumped; grows; or is the whole reading."""

WEIGHT, GRACE, FOUNDED, RELOCATIONS, CONTESTED, PINNED, ORIGIN, MODES = range(8)
"""A hypothesis' facts: its log posterior, the time until which it is kept whatever that is, the time since which its
state has not jumped, how often it has, whether the crowd's vote sets its weight, and whether it keeps its wide priors
during its grace. The smoother notes where it came from. Then come a mode for each channel, the time at which each one's
fault began, and whether each flaw has its wide prior."""

PLACE, CHANNEL, STATE, SLOW, FAULT, DRIFT, GAIN, FELT, LEVEL, UNSIGNED, VALUE = range(11)
"""A monitored value: where it is in its source's reading, its channel, the state that it reads directly or -1, and the
slots of its slow error, of its fault, of that fault's rate, and of its scale or -1. Then whether it is a speed
that an accelerometer drives, whether it is an accelerometer's on a planar robot, and whether it has no sign."""

MEAN, VARIANCE, COUNT, LIVE, STILL, GATE, VOIDED_BY, SAMPLE = range(8)
"""A value in one step: the mean of its readings, the variance of that, and how many they are, which is zero if it is
not to be used. Whether it can fail, as a constant zero cannot. Whether it says that the robot stands. The surprise
beyond which it is an outlier. And the channel whose fault makes it meaningless, or -1."""

SLOT, CENTRE, NARROW, WIDE, CHANCE, SIBLING, LEAST, FLAW = range(8)
"""A flaw: its slot, its prior's mean and two variances, the odds of the wider, its other axis or -1, and the least
that it can be."""

SURPRISE, SHARE = range(2)
"""What a correction finds of a channel: its squared residual over the dimension's gate, and the share that was used."""

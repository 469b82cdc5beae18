"""Bounds that keep memory and time finite whatever arrives. docs/limits.md explains each."""

MAX_STATES = 64
MAX_VALUES = 32
MAX_ID_LENGTH = 128
MAX_SOURCES = 20_000
MAX_MODELLED_VALUES = 80
MAX_ELEMENTS = 1_000
MAX_MEASURED_CROWD, REVIEW_STEPS = 100, 5
"""What is usual in a crowd is worked out every so many steps, and so are the variances of a larger one."""
MAX_MAGNITUDE = 1e15
MIN_VARIANCE = 1e-24
MAX_VARIANCE = 1e24
UNKNOWN_VARIANCE, UNKNOWN_ANGLE_VARIANCE = 1e4, 10.0
"""The priors of a state that is not given, and of such an angle."""
MAX_SCALE = 1e9
MAX_STAMP = 2**63 - 1

MAX_PER_SOURCE_PER_TICK = 1_000
MAX_STEPS_PER_TICK = 100
MAX_WAITING = 200_000
MAX_LEAD_SECONDS = 60
MAX_IDLE_TICKS = 100_000

MAX_MESSAGE_BYTES = 65_536
QUEUE_DEPTH = 20_000
MAX_TOPICS = 1_000
MAX_LISTED_NEWCOMERS = 200

MAX_CONFIG_BYTES = 4_000_000
MAX_CONFIG_DEPTH = 12
MAX_CONFIG_VALUES = 1_000_000

MAX_ROBOTS = 1_000
MAX_CARD_SECONDS = 3
DRAWS = 128
"""What a team's errors are combinations of. Two errors' covariance is known to about one part in the root of this."""
MAX_PARTIES = 60
"""Landmarks, robots and their sensors that one robot keeps track of at a time."""
LOST_VARIANCE = 100.0
"""Of a position that is too vague for another robot to linearise at."""
MOST_DETECTORS = 250
"""Cheap hypotheses that ride on one filter."""

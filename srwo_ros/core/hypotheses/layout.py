"""Where a hypothesis keeps its figures, and what it can say of a channel."""

CALIBRATION, ERROR, DRIFT = range(3)
"""The places of a monitored value's three figures, from its `slot`."""
SLOTS, MODES = 3, 4


class Mode:
    """What a hypothesis says of a channel's error. These are plain numbers, since numpy is slow to compare an enum."""

    SOUND = 0
    """It is slow, small, and returns to zero."""
    STEPPED = 1
    """It has jumped, and stays about there."""
    DRIFTING = 2
    """It grows at some rate."""
    DETACHED = 3
    """The reading is all error: it has nothing to do with the motion, as when wheels slip."""

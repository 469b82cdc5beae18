"""Wheels that lose their grip spin up at once, beyond any speed that the robot has had.

Nothing may sight it for a long while afterwards, so that is taken as a hint. It is never enough to blame by.
"""

import math
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.team.hypotheses import Hypotheses, Suspect
from srwo_ros.core.team.layout import SOUND, STEPPED

_LEARNING_SECONDS = 20.0
_HINT_ODDS = 0.2, 4.0
"""For a slip, of wheels that have never had one and of those that have."""


class Pace(NamedTuple):
    """A robot's last reading of its speed, the most that is usual, and the seconds that this is learned from."""

    last: float = 0.0
    top: float = 0.0
    seconds: float = 0.0
    has_slipped: bool = False


def followed(
    pace: Pace, hypotheses: Hypotheses, wheels: Suspect, speed: float, variance: float, seconds: float, clock: float
) -> Pace:
    """After the next reading, which may begin or end a slip in some hypotheses."""
    jump, noise = speed - pace.last, math.sqrt(2 * tuning.SURPRISE * variance)
    is_sound = hypotheses.rows.modes.item(0, wheels.number) == SOUND
    if abs(jump) > noise:
        slips = hypotheses.rows.figures[:, 0, wheels.faults]
        is_gripping = is_sound or abs(slips.item(0)) < abs(jump) / 2
        slips *= np.abs(slips + jump) > np.abs(slips) / 3
        spins = abs(pace.last) <= pace.top + noise < abs(speed) and abs(jump) > pace.top / 2
        if spins and is_gripping and pace.seconds > _LEARNING_SECONDS:
            sized = wheels._replace(sizes=(abs(jump) / 3,))
            child = hypotheses.child(sized, STEPPED, math.log(_HINT_ODDS[pace.has_slipped]), clock)
            child.figures[0, 0, wheels.faults] = jump
            child.onsets[0, wheels.number] = clock
            hypotheses.rows = hypotheses.rows.joined([child])
    share = 1.0 if pace.seconds < _LEARNING_SECONDS else seconds / tuning.HOLD_SECONDS
    top = pace.top + share * max(abs(speed) - pace.top, 0.0) * is_sound
    return Pace(speed, top, pace.seconds + seconds * (abs(speed) > noise), pace.has_slipped or not is_sound)

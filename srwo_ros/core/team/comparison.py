"""A reading of any kind, ready to be weighed."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.team.hypotheses import Rows, Suspect

Linear = tuple[Floats, Floats, Ints]
"""In each hypothesis: what a perfect sensor would read, the Jacobian, and the slots that this is by."""
Fit = Callable[[Floats, float], Floats]
"""From a robot's pose and an angle to try, the nearest pose that fits a reading."""


class Comparison(NamedTuple):
    """It is of these `robots` of the bank. `fits` says how to place each that it locates.

    `aliases` gives the modes in which its target would be another that fits.
    """

    source_id: str
    """Whose noise it tells of, if anyone's."""
    terms: Ints
    values: Floats
    noise: Floats
    linearise: Callable[[Rows], Linear]
    suspects: list[Suspect]
    fits: Mapping[str, Fit]
    robots: Sequence[str]
    aliases: Callable[[], Sequence[int]] = tuple
    is_told: bool = False
    """Whether it is a peer's sighting of this robot, which cannot be held against the other robots' places."""
    locates: bool = True
    """Whether it is of a pose, and not of a rate."""


def slots_for(slots: slice, count: int) -> Ints:
    """The same in each of so many hypotheses."""
    return np.arange(slots.start, slots.stop)[None].repeat(count, 0)

"""The other end of a sighting: a landmark, or a body that another filter estimates."""

from typing import NamedTuple

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter.vectors import Quaternion, Vector

POSE_AXES = 6
"""A party's errors are of its position and its attitude, and then of the reading's values."""
_MARKER = "\0"


class Party(NamedTuple):
    """Where it was, and how far that may be off. `mask` has the axes of the position that count.

    `marker` is the key of the target's marker, and `turn` the rotation of this filter's own end on its body.
    `named` has a row for each error, with its coefficients on the team's draws. `covariance` is of the rest.
    It is `vouched` if something else has just confirmed where it is.
    """

    marker: tuple[str, str]
    position: Vector
    attitude: Quaternion
    mask: Vector
    has_heading: bool
    turn: Quaternion
    named: Floats | None = None
    covariance: Floats | None = None
    vouched: bool = True


def marker_id(target: str) -> str:
    """The ID under which the filter models a target's marker. No source has it."""
    return _MARKER + target


def target_of(member_id: str) -> str:
    """Undoes `marker_id`. Empty for a source."""
    return member_id[1:] if member_id.startswith(_MARKER) else ""

"""What a source says."""

from collections.abc import Sequence
from typing import NamedTuple

from srwo_ros.core.arrays import Floats
from srwo_ros.core.limits import MAX_ID_LENGTH
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.models.sighting import Target

Numbers = Sequence[float] | Floats


class Measurement(NamedTuple):
    """One reading, y_i(t), stamped in integer nanoseconds.

    A source that describes itself adds its `covariance` (R: one variance, a diagonal or a matrix) and its
    `observation` (H, row-major, or a sensor model). What the estimator was given for the source wins over both.
    In a team, a sighting has its target there.
    """

    stamp: int
    source_id: str
    value: Numbers
    covariance: Numbers | float | None = None
    observation: Numbers | SensorModel | Target | None = None


def is_valid_id(name: object) -> bool:
    """Whether this can name a source."""
    return isinstance(name, str) and 0 < len(name) <= MAX_ID_LENGTH

"""What standard messages say, in one shape for all types that have several values."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from srwo_ros.core.algebra.rotations import rotations_of
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.wire.reader import Block

POSITION, ATTITUDE, VELOCITY, RATES, FORCE = range(5)
"""The parts of a reading. Each has three of `AXES`, in this order."""
VECTORS = {POSITION: "position", VELOCITY: "velocity", RATES: "rates", FORCE: "force"}
_COVARIANCES = {
    "pose_covariance": (POSITION, 6),
    "position_covariance": (POSITION, 3),
    "orientation_covariance": (ATTITUDE, 3),
    "twist_covariance": (VELOCITY, 6),
    "rates_covariance": (RATES, 3),
    "force_covariance": (FORCE, 3),
}


@dataclass
class Readings:
    """A row per message. An attitude is a matrix, the other parts are vectors, and a fix's position is geodetic."""

    stamps: Ints
    world_frame: str
    sensor_frame: str
    parts: dict[int, Floats] = field(default_factory=dict)
    given: dict[int, Flags] = field(default_factory=dict)
    """Where a part that a message may mark as absent is there."""
    covariances: dict[int, Floats] = field(default_factory=dict)
    """As declared, by the first part that each is of."""

    def covariance(self, row: int) -> Floats:
        """Of all of `AXES`, zero where unknown."""
        matrix = np.zeros((15, 15))
        for part, stack in self.covariances.items():
            own = slice(3 * part, 3 * part + stack.shape[1])
            matrix[own, own] = stack[row]
        return matrix


def read_block(block: Block, wanted: set[int]) -> Readings:
    """Those of the `wanted` parts that the messages have."""
    fields, names = block.fields, block.fields.dtype.names
    placed = "position" in names
    readings = Readings(block.stamps, block.frame * placed, block.child_frame if placed else block.frame)
    vectors, covariances = present_fields(names, *wanted)
    for part, name in vectors:
        readings.parts[part] = fields[name]
    if ATTITUDE in wanted and "orientation" in names:
        readings.parts[ATTITUDE], readings.given[ATTITUDE] = rotations_of(fields["orientation"])
    for part, name, size in covariances:
        readings.covariances[part] = fields[name].reshape(-1, size, size)
    return readings


@cache
def present_fields(names: tuple[str, ...], *wanted: int) -> tuple[list[tuple[int, str]], list[tuple[int, str, int]]]:
    """The wanted vectors among these fields, and the covariances with their sizes, each after its part."""
    return [(part, name) for part, name in VECTORS.items() if part in wanted and name in names], [
        (part, name, size)
        for name, (part, size) in _COVARIANCES.items()
        if name in names and (part in wanted or (size > 3 and part + 1 in wanted))
    ]

"""What a robot's sensor reads of a target: a landmark, or another robot."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_vector
from srwo_ros.core.compiled import AnyVector, Indices, Matrix, Vector, compiled
from srwo_ros.core.models.sensor import NEAREST, SensorModel

_PARTS = "range", "bearing", "x", "y", "yaw"
RANGE, BEARING, AHEAD, ASIDE, TURN = range(5)
KINDS = {
    "range": (RANGE,),
    "bearing": (BEARING,),
    "range_bearing": (RANGE, BEARING),
    "relative_pose": (AHEAD, ASIDE, TURN),
}


class Target(NamedTuple):
    """It stands in a measurement's `observation`, and says what was sighted."""

    name: str


class Sighting(SensorModel):
    """One of `KINDS`, from a sensor whose x, y and yaw on its robot are `mount`.

    Its state is two poses: the robot's, and then the target's.
    """

    def __init__(self, kind: str, mount: ArrayLike = (0, 0, 0)) -> None:
        parts = KINDS[kind]
        super().__init__(len(parts), [place for place, part in enumerate(parts) if part in (BEARING, TURN)])
        self.kind, self.parts, self.mount = kind, np.array(parts), as_vector(mount, 3, "mount")
        self.value_names = tuple(_PARTS[part] for part in parts)

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        expected, slopes = np.zeros(self.dimension), np.zeros((self.dimension, 6))
        sight(self.parts, state[:3], self.mount, state[3:], np.zeros(3), expected, slopes)
        return expected, slopes

    def implied(self, values: Floats, guess: Floats) -> Floats:
        """The target's pose in the sensor's frame. What the values leave open is as in `guess`."""
        read = dict(zip(self.parts.tolist(), values.tolist(), strict=True))
        if AHEAD in read:
            return np.array([read[AHEAD], read[ASIDE], read[TURN]])
        distance, angle = read.get(RANGE, math.hypot(*guess[:2])), read.get(BEARING, math.atan2(guess[1], guess[0]))
        return np.array([distance * math.cos(angle), distance * math.sin(angle), guess[2]])


def composed(first: Floats, second: Floats) -> Floats:
    """The pose that is `second` in the frame of the pose `first`."""
    (x, y, yaw), (ahead, aside, turn) = first.tolist(), second.tolist()
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([x + cos * ahead - sin * aside, y + sin * ahead + cos * aside, yaw + turn])


def inverted(pose: Floats) -> Floats:
    """The origin, in the frame of this pose."""
    x, y, yaw = pose.tolist()
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([-cos * x - sin * y, sin * x - cos * y, -yaw])


@compiled
def sight(
    parts: Indices,
    own: AnyVector,
    mount: AnyVector,
    other: AnyVector,
    marker: AnyVector,
    values: Vector,
    slopes: Matrix,
) -> None:
    """Fill in what a sensor at `mount` on one pose reads of a `marker` on another, and the Jacobian by both poses."""
    cos, sin = math.cos(own[2]), math.sin(own[2])
    arm_x, arm_y = cos * mount[0] - sin * mount[1], sin * mount[0] + cos * mount[1]
    cos, sin = math.cos(other[2]), math.sin(other[2])
    far_x, far_y = cos * marker[0] - sin * marker[1], sin * marker[0] + cos * marker[1]
    dx, dy, facing = other[0] + far_x - own[0] - arm_x, other[1] + far_y - own[1] - arm_y, own[2] + mount[2]
    distance, cos, sin = max(math.hypot(dx, dy), NEAREST), math.cos(facing), math.sin(facing)
    for value in range(parts.shape[0]):
        by_x, by_y, by_facing, by_turn = 0.0, 0.0, -1.0, 0.0
        if parts[value] == RANGE:
            values[value], by_x, by_y, by_facing = distance, dx / distance, dy / distance, 0.0
        elif parts[value] == BEARING:
            values[value], by_x, by_y = math.atan2(dy, dx) - facing, -dy / distance / distance, dx / distance / distance
        elif parts[value] == AHEAD:
            values[value], by_x, by_y, by_facing = cos * dx + sin * dy, cos, sin, cos * dy - sin * dx
        elif parts[value] == ASIDE:
            values[value], by_x, by_y, by_facing = cos * dy - sin * dx, -sin, cos, -cos * dx - sin * dy
        else:
            values[value], by_turn = other[2] + marker[2] - facing, 1.0
        slopes[value, 0], slopes[value, 1], slopes[value, 2] = -by_x, -by_y, by_facing + by_x * arm_y - by_y * arm_x
        slopes[value, 3], slopes[value, 4], slopes[value, 5] = by_x, by_y, by_turn - by_x * far_y + by_y * far_x

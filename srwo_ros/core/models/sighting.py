"""What a robot's sensor reads of a target: a landmark, or another robot."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_vector
from srwo_ros.core.models.geometry import sight
from srwo_ros.core.models.layout import AHEAD, ASIDE, BEARING, RANGE, TURN
from srwo_ros.core.models.sensor import SensorModel

_PARTS = "range", "bearing", "x", "y", "yaw"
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

"""What the robots of a team have in common."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from srwo_ros.core import tuning
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sighting import Landmark

LONE = ""
"""The name of a robot that is not in a team. Its sources' IDs have no prefix."""


class Setting(NamedTuple):
    """`build` makes the estimator of a robot or a target. `names` are those that are known to exist, and run here.

    `targets` have no sensors. If only the robot `own` runs here, the others are in other processes.
    """

    model: MotionModel
    rate: float
    build: Callable[[str], Estimator]
    names: Collection[str]
    targets: Collection[str] = ()
    landmarks: Mapping[str, Landmark] = {}
    has_sightings: bool = False
    cooperation: str = "joint"
    own: str = ""
    is_anchored: bool = False
    """Whether landmarks or fixes say where the world is, and not only the robots' starts."""

    @property
    def is_apart(self) -> bool:
        """Whether each robot knows of the others only what they tell it."""
        return self.cooperation != "joint"

    @property
    def patience(self) -> float:
        """The seconds after which one that is neither heard nor sighted has left."""
        return tuning.LEAVING_SECONDS if self.has_sightings and LONE not in self.names else math.inf

    @property
    def taken_names(self) -> set[str]:
        """Those that no robot can have."""
        return {*self.landmarks, *self.targets}

    def owner_of(self, source_id: str) -> str:
        """The robot that has this source. It is `LONE` too for an ID that names none."""
        if LONE in self.names:
            return LONE
        name, slash, _ = source_id.partition("/")
        return name if slash else LONE

    def runs(self, name: str) -> bool:
        """Whether this robot or target is estimated here, if it exists."""
        return not self.own or name in self.names

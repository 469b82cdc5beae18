"""What each of a robot's sensors is to measure."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from srwo_ros.diagnosis.setup import traits
from srwo_ros.diagnosis.setup.motion import misfit, turn_between
from srwo_ros.diagnosis.setup.odometry import has_junk_sideways, twist_loses_motion, witness_for_twist
from srwo_ros.diagnosis.setup.pressures import is_in_water
from srwo_ros.diagnosis.setup.survey import Topic
from srwo_ros.messages.axes import ANGLES, FORCES, POSE, POSITION, RATES, TWIST
from srwo_ros.messages.base import Proposal, SingleType
from srwo_ros.messages.fluid_pressure import FLUID_PRESSURE, climbs

_PLANAR = {"x", "y", "yaw", "vx", "vy", "yaw_rate"}
_CAPTURE_VARIANCE = 1e-4
"""A centimetre, and 0.6 degrees. The default for a pose, 0.01, would let a poor velocity or IMU outvote it."""
_EXACT_VARIANCE = 1e-6
_LEAST_FIX_TRIP = 20.0
"""Metres over which fixes show a direction, in spite of their slow error."""
_MOST_TURN = 0.2
"""Radians by which two tracks in one frame may seem turned."""
_SAME_SHAPE = 0.05
"""The share of a track's extent within which another lies, once it is laid over it."""


def why_spatial(sensors: Sequence[Topic]) -> str:
    """Empty if the robot stays on the ground."""
    if any(map(traits.is_wheeled, sensors)):
        return ""
    heights = [each for each in sensors if not each.kind.is_fix and each.alive("z") and not traits.is_in_odom(each)]
    is_level = any(each.spread("z") < traits.LEAST_CLIMB for each in heights)
    for topic in sensors:
        if topic.kind.measures == ("z",) and not isinstance(topic.kind, SingleType):
            return f"{topic.name} gives a height or a depth"
        if not is_level and _climbs(topic):
            return f"{topic.name} tells of climbing or diving"
        if topic.alive("az") and traits.has_useful_force(topic):
            return f"{topic.name} has an accelerometer, and no wheels hold the robot to the ground"
        if not is_level and topic.spread("z") > traits.LEAST_CLIMB and not topic.kind.is_fix:
            return f"{topic.name} changes its height"
    return ""


def _is_turned(pose: Topic, receiver: Topic) -> bool:
    """Whether it has the shape of the fixes in other axes. A SLAM's map points the way that the robot first did."""
    if not receiver.kind.is_fix or min(receiver.track.extent, pose.track.extent) < _LEAST_FIX_TRIP:
        return False
    is_same_shape = misfit(receiver.track, pose.track) < _SAME_SHAPE * pose.track.extent
    return is_same_shape and abs(turn_between(receiver.track, pose.track)) > _MOST_TURN


def _measures_height(topic: Topic) -> bool:
    return is_in_water(topic) or (bool(topic.alive("z")) and not traits.has_place(topic))


def _climbs(topic: Topic) -> bool:
    if topic.kind is FLUID_PRESSURE:
        return climbs(topic.blocks)
    if not topic.alive("vz") or traits.is_in_world(topic):
        return False
    times, speeds = topic.sample.known("vz")
    return len(times) > 1 and bool(np.ptp(np.cumsum(speeds[1:] * np.diff(times))) > traits.LEAST_CLIMB)


class Roles:
    """Of one robot's `sensors`. Its `other` topics are not fused, but may show which half of an odometry is right."""

    def __init__(self, sensors: Sequence[Topic], others: Sequence[Topic], *, spatial: bool) -> None:
        self._sensors = sensors
        self._witnesses = [*sensors, *others]
        self._spatial = spatial
        self._has_gyro = any(each.kind.is_imu and each.alive("yaw_rate") for each in sensors)
        self._usable = {*POSE, *TWIST, *FORCES} if spatial else _PLANAR

    def sources_of(self, topic: Topic) -> Iterator[Proposal]:
        """Those that it is to be."""
        kind = topic.kind
        if kind.is_imu:
            yield from self._of_imu(topic)
        elif kind.is_fix:
            measures = self._among(name for name in POSITION if name in topic.values)
            yield Proposal("gnss", {"measures": measures}, "satellite fixes")
        elif traits.is_anchored(topic):
            yield Proposal("range", {}, "a range to an anchor, whose place the messages give")
        elif self._spatial and is_in_water(topic):
            yield Proposal("depth", {"fluid": "sea_water"}, "a pressure of water")
        elif isinstance(kind, SingleType):
            yield from kind.proposals(topic.blocks, spatial=self._spatial)
        elif kind.is_odometry:
            yield from self._of_odometry(topic)
        elif traits.has_place(topic) or not topic.alive(*TWIST):
            yield from self._of_pose(topic)
        else:
            yield from self._of_twist(topic)

    def own_north(self) -> Topic | None:
        """The pose or the anchor that sets the world's axes, if no fix does. A compass would be off by any angle."""
        if any(each.kind.is_fix for each in self._sensors):
            return None
        if anchor := next(filter(traits.is_anchored, self._sensors), None):
            return anchor
        poses = (each for each in self._sensors if each.kind.has_pose and each.alive("x"))
        return next((each for each in poses if self._is_taken_by_pose(each)), None)

    def _among(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if name in self._usable]

    def _is_taken_by_pose(self, topic: Topic) -> bool:
        """A twist beside a pose that is measured or estimated adds nothing, unless another gives the position."""
        if traits.is_wheeled(topic):
            return False
        if not traits.has_speed(topic):
            return True
        others = [each for each in self._sensors if each is not topic]
        if any(map(traits.is_anchored, others)):
            return False
        if traits.is_in_odom(topic):
            return not any(map(traits.tells_travel, others))
        return not any(map(traits.is_absolute, others))

    def _of_odometry(self, topic: Topic) -> Iterator[Proposal]:
        is_wheeled = traits.is_wheeled(topic)
        is_reckoned = traits.is_in_odom(topic) or (traits.has_speed(topic) and traits.has_place(topic))
        if is_wheeled and (witness := witness_for_twist(topic, self._witnesses)):
            yield from self._of_twist(topic, f"its twist, which adds up to {witness.name}, while its pose drifts")
        elif len(self._sensors) == 1 and is_reckoned and topic.alive("x", "y", "yaw"):
            measures = self._among(name for name in POSE if name in topic.values)
            keys = {"measures": measures, "covariance": _EXACT_VARIANCE, "trusted": True, "calibrate": False}
            yield Proposal("odometry", keys, "its own pose, since nothing could improve on that")
        elif traits.is_parked(topic):
            yield Proposal(
                "wheels", {"measures": ["vx", "vy", "yaw_rate"]}, "its twist, which says that the robot stands"
            )
        elif is_wheeled and twist_loses_motion(topic, has_gyro=self._has_gyro):
            keys = {"measures": [name for name in POSE if name in _PLANAR], "differential": True}
            yield Proposal("wheels", keys, "its pose's changes, since its twist does not add up to all of those")
        elif traits.has_place(topic) and self._is_taken_by_pose(topic):
            yield from self._of_pose(topic)
        elif traits.has_speed(topic) or (self._among(topic.alive(*TWIST)) and not topic.alive(*POSITION)):
            yield from self._of_twist(topic, "its twist, since its pose is only that added up")
            if topic.alive("yaw") and not topic.alive("x", "y", "yaw_rate"):
                yield Proposal("compass", {"measures": ["yaw"]}, "its heading, which is all of its pose that it fills")
        elif is_wheeled and traits.is_in_odom(topic):
            keys = {"measures": self._among(topic.alive(*POSE)), "differential": True}
            yield Proposal("wheels", keys, "odometry with no twist, so its pose's changes")
        else:
            yield from self._of_pose(topic)

    def _of_pose(self, topic: Topic) -> Iterator[Proposal]:
        measures = self._among(topic.alive(*POSE))
        if traits.is_in_odom(topic) and traits.has_place(topic) and any(map(_measures_height, self._sensors)):
            # A height that is added up drifts, and would outvote the one that is measured.
            measures = [name for name in measures if name != "z"]
        if measures == ["yaw"]:
            yield Proposal("heading", {"measures": measures}, "a heading")
        elif measures == ["z"]:
            yield Proposal("height", {"measures": measures}, "a height or a depth")
        elif "yaw" in measures and (
            receiver := next((each for each in self._sensors if _is_turned(topic, each)), None)
        ):
            keys = {"measures": measures, "differential": True}
            yield Proposal("pose", keys, f"its changes, since its frame is turned against that of {receiver.name}")
        elif traits.is_captured(topic) and sum(map(traits.is_absolute, self._sensors)) == 1:
            keys = {"measures": measures, "covariance": _CAPTURE_VARIANCE}
            yield Proposal("pose", keys, "a fast and precise pose, as motion capture gives")
        elif measures:
            yield Proposal("pose", {"measures": measures}, "a pose")

    def _of_twist(self, topic: Topic, why: str = "a twist on the ground") -> Iterator[Proposal]:
        measures = self._among(topic.alive(*TWIST))
        if not measures:
            return
        if traits.is_in_world(topic):
            keys = {"measures": [name for name in measures if name not in RATES], "twist_in_world": True}
            yield Proposal("velocity", keys, "a receiver's velocity, which is east, north and up")
        elif has_junk_sideways(topic):
            keys = {"measures": [name for name in measures if name in ("vx", "yaw_rate")]}
            yield Proposal("wheels", keys, "its speed and turn rate, since its pose shows none of its sideways speed")
        elif traits.is_wheeled(topic):
            # A sideways speed that is always zero is a fact about wheels.
            measures = [name for name in TWIST if name in measures or (name == "vy" and name in topic.values)]
            yield Proposal("wheels", {"measures": measures}, why)
        elif self._has_gyro and (linear := [name for name in measures if name not in RATES]):
            yield Proposal("velocity", {"measures": linear}, "a velocity, whose rates would be the gyro's again")
        else:
            yield Proposal("velocity", {"measures": measures}, "a velocity")

    def _of_imu(self, topic: Topic) -> Iterator[Proposal]:
        rates = RATES if topic.alive(*RATES) else ()
        forces = FORCES if traits.has_useful_force(topic) else ()
        if self._spatial and (rates or forces):
            yield Proposal("imu", {"measures": [*rates, *forces]}, "its raw samples, each integrated")
        elif rates:
            yield Proposal("gyro", {"measures": ["yaw_rate"]}, "its turn rate")
        if topic.alive(*ANGLES):
            tilt = ANGLES[:2] if self._spatial and not forces else ()
            yield Proposal(
                "compass", {"measures": [*tilt, "yaw"]}, "its orientation, judged apart from its other values"
            )

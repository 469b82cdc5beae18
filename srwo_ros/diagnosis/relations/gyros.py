"""Gyros whose unit is known to be right, whatever the other sources say."""

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.relations.foresight import LEARNED_SCALES, paired
from srwo_ros.diagnosis.relations.scene import Scene
from srwo_ros.diagnosis.relations.turning import FASTEST_TURN, curves_of
from srwo_ros.diagnosis.series import Curve, most

SLOWEST_TURN = 0.05
"""Radians a second. Nearly every vehicle that moves at all turns faster than this at times."""
_SECONDS = 2.0
_PROPORTIONAL = 0.95
"""Steps that are alike by this cosine differ by under a third, once they are scaled."""


def vouched_gyros(scene: Scene) -> list[Curve]:
    """The turns of each gyro in use that turns as fast as vehicles do, and as far as its IMU's own orientation.

    A quaternion has no unit. It may share the gyro's sign, so that is not vouched for.
    """
    turns = [each for each in curves_of(scene, "yaw") if each.series.kind.is_imu]
    vouched = []
    for gyro in (each for each in turns if each.names == ("yaw_rate",) and each.series.used):
        if not SLOWEST_TURN < most(gyro.series.values["yaw_rate"]) < FASTEST_TURN:
            continue
        headings = [each for each in turns if each.names == ("yaw",) and each.series.device == gyro.series.device]
        if any(LEARNED_SCALES[0] < abs(turn_ratio(gyro, each)) < LEARNED_SCALES[1] for each in headings):
            vouched.append(gyro)
    return vouched


def turn_ratio(first: Curve, second: Curve) -> float:
    """How many times as far the first turns, or zero if the two are not proportional."""
    _, _, ours, theirs = paired(first, second, _SECONDS)
    if not are_proportional(ours, theirs):
        return 0.0
    return float(ours.dot(theirs) / theirs.dot(theirs))


def are_proportional(ours: Floats, theirs: Floats) -> bool:
    """By the cosine between two sets of steps, with either sign."""
    return bool(abs(ours.dot(theirs)) > _PROPORTIONAL * np.linalg.norm(ours) * np.linalg.norm(theirs))

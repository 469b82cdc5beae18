"""What has been learned of where and when the sources read, as the configuration's keys would say it."""

import math
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.config.robots import listed_sources
from srwo_ros.core.algebra.rotations import UP, angles_of, exp
from srwo_ros.core.estimators.estimate import Calibration
from srwo_ros.frames.transform import IDENTITY, Transform, mount_transform
from srwo_ros.frames.tree import SensorLink
from srwo_ros.replay.replay import Replay

_FAR_METRES, _FAR_RADIANS = 0.3, 0.1
"""A smaller error in a mount can be learned in place of a delay, or of where an IMU sits."""


class Correction(NamedTuple):
    """`keys` has a source's `mount` or `delay`, and what summary.json gives with those.

    It `is_misplaced` if the mount is too far off to be anything else.
    """

    keys: dict[str, Any]
    is_misplaced: bool


def corrections(replay: Replay) -> dict[str, Correction]:
    """By source, where the motion has shown that it is not placed or timed as given."""
    learned = dict[str, dict[str, Calibration]]()
    for each in replay.team.placements():
        learned.setdefault(each.source_id, {})[each.value] = each
    found, sources = dict[str, Correction](), listed_sources(replay.config)
    for name, placed in learned.items():
        figures = {value: each.offset or 0.0 for value, each in placed.items()}
        deviations = {value: each.offset_deviation for value, each in placed.items()}
        source, keys, is_misplaced = sources.get(name), dict[str, Any](), False
        if axes := [axis for axis in (*"xyz", "yaw") if axis in placed]:
            given = replay.log.mount_of(name) or (source and mount_transform(source.mount)) or IDENTITY
            place, yaw = given.translation.tolist(), figures.get("yaw", 0.0)
            xyz = [figures.get(axis, known) for axis, known in zip("xyz", place, strict=True)]
            mount = Transform(exp(UP * yaw) @ given.rotation, np.array(xyz))
            keys |= {"mount": mount_keys(mount), "mount_deviation": {axis: deviations[axis] for axis in axes}}
            if link := replay.log.link_of(name):
                keys["joint"] = joint_keys(link, mount)
            is_misplaced = math.dist(xyz, place) > _FAR_METRES or abs(yaw) > _FAR_RADIANS
        if "delay" in figures:
            keys["delay"] = round((source.delay if source else 0.0) + figures["delay"], 3)
            keys["delay_deviation"] = deviations["delay"]
        if keys:
            found[name] = Correction(keys, is_misplaced)
    return found


def mount_keys(mount: Transform) -> dict[str, list[float]]:
    """As a configuration gives a mount."""
    return {"xyz": _rounded(mount.translation.tolist(), 3), "rpy": _rounded(angles_of(mount.rotation).tolist(), 4)}


def joint_keys(link: SensorLink, mount: Transform) -> dict[str, Any]:
    """The transform that this link needs, for its sensor to be at this mount."""
    return {"parent": link.parent, "child": link.child, **mount_keys(link.parent_in_base.inverse().then(mount))}


def _rounded(numbers: list[float], digits: int) -> list[float]:
    return [round(each, digits) + 0.0 for each in numbers]

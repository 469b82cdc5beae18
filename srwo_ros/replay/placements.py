"""What has been learned of where and when the sources read, as the configuration's keys would say it."""

import math
from typing import Any, NamedTuple

from srwo_ros.config.robots import listed_sources
from srwo_ros.core.algebra.rotations import UP, angles_of, exp
from srwo_ros.frames.transform import IDENTITY, mount_transform
from srwo_ros.replay.replay import Replay

_FAR_METRES, _FAR_RADIANS = 0.3, 0.1
"""A smaller error in a mount can be learned in place of a delay, or of where an IMU sits."""


class Correction(NamedTuple):
    """`keys` has a source's `mount` or `delay`. It `is_misplaced` if the mount is too far off to be anything else."""

    keys: dict[str, Any]
    is_misplaced: bool


def corrections(replay: Replay) -> dict[str, Correction]:
    """By source, where the motion has shown that it is not placed or timed as given."""
    learned = dict[str, dict[str, float]]()
    for each in replay.team.placements():
        learned.setdefault(each.source_id, {})[each.value] = each.offset or 0.0
    found, sources = dict[str, Correction](), listed_sources(replay.config)
    for name, figures in learned.items():
        source, keys, is_misplaced = sources.get(name), dict[str, Any](), False
        if figures.keys() & {*"xyz", "yaw"}:
            given = replay.log.mount_of(name) or (source and mount_transform(source.mount)) or IDENTITY
            place, yaw = given.translation.tolist(), figures.get("yaw", 0.0)
            xyz = [figures.get(axis, known) for axis, known in zip("xyz", place, strict=True)]
            rpy = angles_of(exp(UP * yaw) @ given.rotation).tolist()
            keys["mount"] = {"xyz": _rounded(xyz, 3), "rpy": _rounded(rpy, 4)}
            is_misplaced = math.dist(xyz, place) > _FAR_METRES or abs(yaw) > _FAR_RADIANS
        if "delay" in figures:
            keys["delay"] = round((source.delay if source else 0.0) + figures["delay"], 3)
        if keys:
            found[name] = Correction(keys, is_misplaced)
    return found


def _rounded(numbers: list[float], digits: int) -> list[float]:
    return [round(each, digits) + 0.0 for each in numbers]

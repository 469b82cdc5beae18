"""What has been learned of where and when the sources read, as the configuration's keys would say it."""

from typing import Any

from srwo_ros.config.robots import listed_sources
from srwo_ros.core.algebra.rotations import UP, angles_of, exp
from srwo_ros.core.estimators.estimate import Calibration
from srwo_ros.frames.transform import IDENTITY, mount_transform
from srwo_ros.replay.replay import Replay


def corrected_keys(replay: Replay) -> dict[str, dict[str, Any]]:
    """By source, its `mount` and its `delay`, where the motion has shown that they are not as given."""
    learned = dict[str, dict[str, Calibration]]()
    for each in replay.team.placements():
        learned.setdefault(each.source_id, {})[each.value] = each
    found, sources = dict[str, dict[str, Any]](), listed_sources(replay.config)
    for name, own in learned.items():
        source, figures = sources.get(name), {value: each.offset or 0.0 for value, each in own.items()}
        given = replay.log.mount_of(name) or (source and mount_transform(source.mount)) or IDENTITY
        if figures.keys() & {*"xyz", "yaw"}:
            xyz = [figures.get(axis, known) for axis, known in zip("xyz", given.translation.tolist(), strict=True)]
            rpy = angles_of(exp(UP * figures.get("yaw", 0.0)) @ given.rotation).tolist()
            found.setdefault(name, {})["mount"] = {"xyz": _rounded(xyz, 3), "rpy": _rounded(rpy, 4)}
        if "delay" in figures:
            found.setdefault(name, {})["delay"] = round((source.delay if source else 0.0) + figures["delay"], 3)
    return found


def _rounded(numbers: list[float], digits: int) -> list[float]:
    return [round(each, digits) + 0.0 for each in numbers]

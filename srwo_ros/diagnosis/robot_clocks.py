"""The robots of a bag whose clocks are off the others'."""

import math
from collections import deque
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from srwo_ros.config.schema import Config
from srwo_ros.config.sources import has_sightings
from srwo_ros.core.readings.encounter import robot_of
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.inputs.robot_clocks import describe_offset
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.reader import BagLog
from srwo_ros.replay.replay import Replay

_READINGS_PER_ROBOT = 1500
"""From the start of the bag, which is some seconds of even a fast IMU."""
_TRIAL_SECONDS, _MOST_TRIALS = 40, 4
_LEAST_SIGHTINGS = 30
_BETTER = 0.8
"""The ratio of typical innovations under which stamps are shown to be right as they are."""


class Clocks(NamedTuple):
    """`config` is for examining a robot alone, where its clock would pass for a mistake of each of its drivers."""

    findings: list[Finding]
    config: Config


def examine_clocks(bag: Bag, config: Config) -> Clocks:
    """As the replay will learn them."""
    if len(config.robots) < 2:
        return Clocks([], config)
    log = BagLog(bag, config, _ignore)
    deque(islice(log.arrivals(), _READINGS_PER_ROBOT * len(config.robots)), maxlen=0)
    offsets = dict(sorted(log.inputs.clocks.offsets.items()))
    slow = _slow_links(bag, config, offsets)
    findings = [
        _slow_link(config, robot, -offset)
        if robot in slow
        else Finding(None, "robot_clock", describe_offset(robot, offset))
        for robot, offset in offsets.items()
    ]
    return Clocks(findings, log.inputs.timing.with_own_clocks(config))


def _slow_links(bag: Bag, config: Config, offsets: dict[str, float]) -> list[str]:
    """Arrivals cannot tell a clock that is behind from a steady slow link, but the sightings of a moving robot can."""
    behind = [robot for robot, offset in offsets.items() if robot in config.robots and -_TRIAL_SECONDS < offset < 0]
    if not behind or not has_sightings(config):
        return []
    config = replace(config, max_delay=config.max_delay - min(offsets[robot] for robot in behind))
    corrected, slow = _innovations(bag, config), []
    for robot in behind[:_MOST_TRIALS]:
        trusting = config.robots | {robot: replace(config.robots[robot], learn_clock=False)}
        plain = _innovations(bag, replace(config, robots=trusting))
        if plain.get(robot, math.inf) < _BETTER * corrected.get(robot, 0.0):
            slow.append(robot)
    return slow


def _innovations(bag: Bag, config: Config) -> dict[str, float]:
    """By robot, the typical size of those of the first sightings by it or of it."""
    sizes: dict[str, list[float]] = {}
    replay = Replay(BagLog(bag, config, _ignore), config, _ignore)
    for tick in islice(replay.ticks(), round(_TRIAL_SECONDS * config.rate)):
        for each in tick.sighted:
            if each.read is None:
                continue
            for party in (robot_of(each.source_id), each.target):
                sizes.setdefault(party, []).append(float(np.linalg.norm(each.read[1])))
    return {party: float(np.median(own)) for party, own in sizes.items() if len(own) >= _LEAST_SIGHTINGS}


def _slow_link(config: Config, robot: str, seconds: float) -> Finding:
    text = (
        f"the readings of {robot} take {seconds:.3g} s to arrive. That passes for a clock that is behind, but its "
        "sightings fit better with its stamps as they are."
    )
    remedy: dict[str, object] = {f"robots.{robot}.learn_clock": False}
    if (enough := math.ceil(15 * seconds) / 10) > config.max_delay:
        remedy["max_delay"] = enough
    return Finding(None, "slow_link", text, remedy, topic=f"/{robot}")


def _ignore(_: str) -> None:
    pass

"""A sensor of velocity that is mounted askew, as a DVL often is. It is the mirror of a heading's offset."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from srwo_ros.core.algebra.rotations import angles_of, matrix_of
from srwo_ros.diagnosis.edits import with_keys
from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.relations.travel import LEARNED_TURN, is_absolute, steps_beside, turn_between
from srwo_ros.diagnosis.series import Series
from srwo_ros.diagnosis.trial import Trial

_ODDS = 0.003
_NEAR_QUARTER = 0.2
"""Radians. A turn within this of a right angle or two is one of swapped or flipped axes."""


def propose(trial: Trial) -> Iterator[Explanation]:
    """Where a heading points along a track, and the velocity does not."""
    speeds = [each for each in trial.speeds if each in trial.used and each.arrivals and {"vx", "vy"} <= each.alive]
    headings = [each.level("yaw") for each in trial.used if "yaw" in each.alive and is_absolute(each)]
    tracks = [each for each in trial.tracks if each.series.used and is_absolute(each.series)]
    if not headings or not tracks:
        return
    track, heading = tracks[0], headings[0]
    for speed in (each for each in speeds if _goes_sideways(each)):
        own, angle = (turn_between(*steps_beside(track, each, heading)[1:3]) for each in (None, speed))
        if abs(own) < LEARNED_TURN < abs(angle) and abs(math.remainder(angle, math.pi / 2)) > _NEAR_QUARTER:
            yield _turned_back(trial, speed, angle)._replace(witness=track.series.name)


def _goes_sideways(speed: Series) -> bool:
    return bool(np.abs(speed.values["vy"]).sum() > np.abs(speed.values["vx"]).sum() / 2)


def _turned_back(trial: Trial, speed: Series, angle: float) -> Explanation:
    turn = matrix_of(np.array([0.0, 0.0, -angle])) @ trial.evidence.mount_of(speed)
    mount = replace(speed.config.mount, rpy=tuple(round(each, 3) + 0.0 for each in angles_of(turn).tolist()))
    text = f"goes {math.degrees(abs(angle)):.0f} degrees away from the way that the vehicle does: it is mounted askew."
    return Explanation(speed, ("vx", "vy"), "no_mount", text, _ODDS, with_keys(speed, mount=mount))

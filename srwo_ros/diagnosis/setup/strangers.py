"""Whether two topics are of different bodies.

A faulty sensor must not pass for a second robot, so only two topics of one sort can show that.
"""

import math
import re
from collections.abc import Collection

import numpy as np

from srwo_ros.diagnosis.setup import traits
from srwo_ros.diagnosis.setup.motion import ALIKE, UNLIKE, distance_mismatch, misfit, separations, turn_mismatch
from srwo_ros.diagnosis.setup.survey import Topic

_POSE_PLAY, _FIX_PLAY = 0.3, 15.0
"""Metres by which the distance between two sensors of one body may seem to change."""
_LARGEST_VEHICLE = 100.0
"""Metres."""
_DRIFT = 0.05
"""The share of a track's extent by which two accounts of it may part."""
_LEAST_SHARED = 5
"""Positions that both must cover."""


def are_strangers(first: Topic, second: Topic, names: Collection[str]) -> bool:
    """`names` are those of all the topics that were surveyed."""
    if first.name == second.name:
        return False
    if first.known and second.known:
        # Each autopilot has a namespace, and a ULog has one autopilot.
        return first.name.rpartition("/fmu/")[0] != second.name.rpartition("/fmu/")[0]
    if traits.is_wheeled(first) and traits.is_wheeled(second) and _are_two_bases(first, second, names):
        return True
    is_same_type = first.keys["message"] == second.keys["message"]
    if _share_a_frame(first, second):
        is_comparable = is_same_type or first.kind.is_fix or (traits.is_captured(first) and traits.is_captured(second))
        return is_comparable and _part_in_one_frame(first, second)
    return is_same_type and _move_unlike(first, second)


def prefix_of(topic: Topic) -> str:
    """What its frame has before a slash, if anything."""
    return (topic.frames[1] or topic.frames[0]).rpartition("/")[0]


def _are_two_bases(first: Topic, second: Topic, names: Collection[str]) -> bool:
    """Robots in formation move alike, and only their names tell them apart."""
    prefixes = {prefix_of(first), prefix_of(second)}
    if len(prefixes) == 2 and all(prefixes):
        return True
    if first.keys["message"] == second.keys["message"] and (namespaces := _namespaces(first, second)):
        ours, theirs = ({name.replace(each, "") for name in names if f"/{each}/" in name} for each in namespaces)
        if _are_numbered(first, second) or len(ours & theirs) > 1:
            return True
    return _is_parked_beside(first, second) or _is_parked_beside(second, first)


def _is_parked_beside(parked: Topic, mover: Topic) -> bool:
    """Dead encoders read zero from the origin on, and are for the diagnosis to name."""
    is_live = traits.has_speed(parked) or bool(np.any(parked.track.places))
    return traits.is_parked(parked) and is_live and distance_mismatch(parked, mover) > UNLIKE


def _namespaces(first: Topic, second: Topic) -> tuple[str, str] | None:
    """The two, if they are all that differs between the names."""
    ours, theirs = first.name.split("/"), second.name.split("/")
    if len(ours) != len(theirs):
        return None
    pairs = [pair for pair in zip(ours, theirs, strict=True) if pair[0] != pair[1]]
    if len(set(pairs)) == 1 and (len(pairs) > 1 or ours[-1] == theirs[-1]):
        return pairs[0]
    return None


def _are_numbered(first: Topic, second: Topic) -> bool:
    return re.sub(r"\d", "", first.name) == re.sub(r"\d", "", second.name)


def _move_unlike(first: Topic, second: Topic) -> bool:
    """The less that their names suggest two robots, the more the motion has to show."""
    are_wheels = traits.is_wheeled(first) and traits.is_wheeled(second)
    if not _are_numbered(first, second) and not _namespaces(first, second):
        # Wheels of the wrong size spoil both the distances and the turns, but by a factor.
        return (
            are_wheels
            and distance_mismatch(first, second, at_any_scale=True) > UNLIKE
            and turn_mismatch(first, second, at_any_scale=True) > UNLIKE
        )
    distances, turns = distance_mismatch(first, second), turn_mismatch(first, second)
    if turns < ALIKE or distances < ALIKE:
        return False
    if are_wheels or _are_numbered(first, second):
        return distances > UNLIKE or (turns > UNLIKE and not math.isnan(distances))
    return distances > UNLIKE and turns > UNLIKE


def _share_a_frame(first: Topic, second: Topic) -> bool:
    if not len(first.track.times) or not len(second.track.times):
        return False
    if first.kind.is_fix or second.kind.is_fix:
        return first.kind.is_fix and second.kind.is_fix
    return first.frames[0] == second.frames[0] and not traits.is_in_odom(first)


def _part_in_one_frame(first: Topic, second: Topic) -> bool:
    """Two places on one body stay as far apart as they are."""
    gaps = separations(first.track, second.track)
    if len(gaps) < _LEAST_SHARED:
        return False
    noise = 4 * (first.fine_track.noise + second.fine_track.noise)
    # The middle half, since a sensor may be far off for a while.
    low, high = map(float, np.percentile(gaps, [25, 75]))
    if first.kind.is_fix:
        if low > _LARGEST_VEHICLE + noise:
            return True
        return high - low > _FIX_PLAY + noise and distance_mismatch(first, second) > ALIKE
    are_captured = traits.is_captured(first) and traits.is_captured(second)
    if traits.stands(first) and traits.stands(second):
        return are_captured and low > _POSE_PLAY
    if traits.stands(first) or traits.stands(second):
        return distance_mismatch(first, second) > UNLIKE
    extent = max(first.track.extent, second.track.extent)
    if high - low < min(_POSE_PLAY, 2 * _DRIFT * extent) + noise:
        return False
    # One capture system names its bodies alike, and has one frame.
    is_one_system = first.name.split("/")[1] == second.name.split("/")[1] and _namespaces(first, second) is not None
    if are_captured and (is_one_system or _are_numbered(first, second)):
        return True
    # Their frames may only have the same name, and differ in origin or in scale.
    if turn_mismatch(first, second) < ALIKE:
        return False
    return misfit(first.track, second.track) > _DRIFT * extent + noise

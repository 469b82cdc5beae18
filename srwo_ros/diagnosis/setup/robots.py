"""Tells the bodies of a bag apart, since several must never be fused as one, and finds whose each topic is."""

import math
import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from srwo_ros.diagnosis.setup import traits
from srwo_ros.diagnosis.setup.motion import distance_mismatch, misfit, mismatch, separations, turn_mismatch
from srwo_ros.diagnosis.setup.screening import Screening
from srwo_ros.diagnosis.setup.survey import Topic

_ALIKE, _UNLIKE = 0.15, 0.4
"""Mismatches under which two topics tell of one motion, and over which they do not."""
_POSE_PLAY, _FIX_PLAY = 0.3, 15.0
"""Metres by which the distance between two sensors of one body may seem to change."""
_LARGEST_VEHICLE = 100.0
"""Metres."""
_DRIFT = 0.05
"""The share of a track's extent by which two accounts of it may part."""


class Robot(NamedTuple):
    """`name` is its namespace, its frames' prefix or its topic, without a leading slash."""

    name: str
    topics: list[Topic]


class Bodies(NamedTuple):
    """`robots` has one with no name if the bag is of one. `strays` has the reason for each topic of none of them."""

    robots: list[Robot]
    strays: dict[Topic, str]


def bodies_in(screening: Screening) -> Bodies:
    """A faulty sensor must not pass for a second robot, so only topics of one sort can show that there are two."""
    topics = screening.candidates
    travelling = [each for each in topics if traits.tells_travel(each)]
    seeds = [each for each in travelling if each not in screening.suspects] or travelling
    apart = {frozenset(pair) for pair in combinations(seeds, 2) if _are_apart(*pair)}
    groups = _grouped([each for each in seeds if any(each in pair for pair in apart)], apart)
    bodies = [Robot(_name_of(group, groups), group) for group in groups]
    robots = [each for each in bodies if _is_robot(each)]
    if len(robots) < 2:
        strays = {}
        for body in bodies:
            if robots and body is not robots[0]:
                why = f"it is of a body that stands, while {robots[0].topics[0].name} moves"
                strays |= dict.fromkeys(body.topics, why)
        return Bodies([Robot("", [each for each in topics if each not in strays])], strays)

    strays = {}
    owners = {topic: _owner(topic, robots) for topic in topics if not any(topic in each.topics for each in robots)}
    for topic, owner in owners.items():
        if owner:
            owner.topics.append(topic)
        else:
            strays[topic] = "it moves as none of the robots does"
    return Bodies(sorted(robots, key=lambda each: each.name), strays)


def prefix_of(topic: Topic) -> str:
    """What its frame has before a slash, if anything."""
    return (topic.frames[1] or topic.frames[0]).rpartition("/")[0]


def is_within(topic: str, namespace: str) -> bool:
    """Whether it is under that name."""
    return f"{topic}/".startswith(f"/{namespace.strip('/')}/")


def _are_apart(first: Topic, second: Topic) -> bool:
    if first.name == second.name:
        return False
    is_same_type = first.keys["message"] == second.keys["message"]
    are_namesakes = is_same_type and _differing_namespaces(first.name, second.name) is not None
    if traits.is_wheeled(first) and traits.is_wheeled(second):
        prefixes = {prefix_of(first), prefix_of(second)}
        if len(prefixes) == 2 and all(prefixes):
            return True
        if are_namesakes and _are_numbered(first, second):
            return True
    if _share_a_frame(first, second):
        is_comparable = is_same_type or first.kind.is_fix or all(map(traits.is_captured, (first, second)))
        return is_comparable and _part_in_one_frame(first, second)
    if not is_same_type or not (are_namesakes or _are_numbered(first, second)):
        return False
    # A wrong scale spoils the distances alone, and a wrong wheel base the turns alone.
    distances, turns = distance_mismatch(first, second), turn_mismatch(first, second)
    if _are_numbered(first, second):
        return (distances > _UNLIKE and not turns < _ALIKE) or (turns > _UNLIKE and distances > _ALIKE)
    are_wheels = traits.is_wheeled(first) and traits.is_wheeled(second)
    return distances > _UNLIKE and (turns > _UNLIKE or (are_wheels and math.isnan(turns)))


def _differing_namespaces(first: str, second: str) -> tuple[str, str] | None:
    """The two namespaces, if they are all that differs between the names. One may be the root's."""
    ours, theirs = first.split("/"), second.split("/")
    if len(ours) != len(theirs):
        shorter, longer = sorted((first, second), key=len)
        return ("", longer.removesuffix(shorter)) if longer.endswith(shorter) else None
    pairs = [pair for pair in zip(ours, theirs, strict=True) if pair[0] != pair[1]]
    if len(set(pairs)) == 1 and (len(pairs) > 1 or ours[-1] == theirs[-1]):
        return pairs[0]
    return None


def _are_numbered(first: Topic, second: Topic) -> bool:
    return re.sub(r"\d", "", first.name) == re.sub(r"\d", "", second.name)


def _share_a_frame(first: Topic, second: Topic) -> bool:
    if not len(first.track.times) or not len(second.track.times):
        return False
    if first.kind.is_fix or second.kind.is_fix:
        return first.kind.is_fix and second.kind.is_fix
    return first.frames[0] == second.frames[0] and not traits.is_in_odom(first)


def _part_in_one_frame(first: Topic, second: Topic) -> bool:
    """Two places on one body stay as far apart as they are."""
    gaps = separations(first.track, second.track)
    if len(gaps) < 5:
        return False
    extent = max(first.track.extent, second.track.extent)
    noise = first.fine_track.noise + second.fine_track.noise
    # The middle half, since a sensor may be far off for a while.
    low, high = np.percentile(gaps, [25, 75])
    if first.kind.is_fix:
        if low > _LARGEST_VEHICLE + 4 * noise:
            return True
        return bool(high - low > _FIX_PLAY + 4 * noise) and distance_mismatch(first, second) > _ALIKE
    play = min(_POSE_PLAY, 2 * _DRIFT * extent) + 4 * noise
    if traits.stands(first) != traits.stands(second):
        return distance_mismatch(first, second) > _UNLIKE
    if high - low < play or traits.stands(first):
        return False
    if _are_numbered(first, second) and all(map(traits.is_captured, (first, second))):
        return True
    # Their frames may only have the same name, and differ in origin or in scale.
    if turn_mismatch(first, second) < _ALIKE:
        return False
    return misfit(first.track, second.track) > _DRIFT * extent + 4 * noise


def _grouped(seeds: Sequence[Topic], apart: set[frozenset[Topic]]) -> list[list[Topic]]:
    """Odometries found the groups, and each other topic joins the one that it is most like."""
    groups: list[list[Topic]] = []
    for topic in sorted(seeds, key=lambda each: (not traits.is_wheeled(each), not each.kind.is_odometry, each.name)):
        open_groups = [group for group in groups if not any(frozenset((topic, each)) in apart for each in group)]
        if (group := _likest(topic, open_groups, groups)) is not None:
            group.append(topic)
        else:
            groups.append([topic])
    return groups


def _likest(topic: Topic, among: Sequence[list[Topic]], groups: Sequence[list[Topic]]) -> list[Topic] | None:
    """A robot's name on it decides, since its motion may be faulty. Else its motion does, and then its number."""
    for group in among:
        name = _name_of(group, groups)
        if len(groups) > 1 and (f"/{name}/" in f"{topic.name}/" or prefix_of(topic) == name):
            return group
    costs = [_cost(topic, group) for group in among]
    if not costs or min(costs) > _UNLIKE:
        return None
    near = [group for group, cost in zip(among, costs, strict=True) if cost < min(costs) + _ALIKE / 2]
    numbered = [group for group in near if _numbers(group[0].name) == _numbers(topic.name)]
    return numbered[0] if numbered else among[costs.index(min(costs))]


def _cost(topic: Topic, group: Sequence[Topic]) -> float:
    """Where neither moves enough to tell, that is a likeness too, if a poor one."""
    known = [each for other in group if not math.isnan(each := mismatch(topic, other))]
    if known:
        return min(known)
    return _UNLIKE if all(map(traits.stands, group)) and (traits.stands(topic) or topic.kind.is_imu) else math.inf


def _numbers(name: str) -> list[int]:
    return [int(each) for each in re.findall(r"\d+", name)]


def _owner(topic: Topic, robots: Sequence[Robot]) -> Robot | None:
    groups = [each.topics for each in robots]
    group = _likest(topic, groups, groups)
    return next((each for each in robots if each.topics is group), None)


def _name_of(group: Sequence[Topic], groups: Sequence[Sequence[Topic]]) -> str:
    """The shortest start of its first topic's name that no other body's first topic has."""
    first, others = group[0], [each[0] for each in groups if each is not group]
    parts = first.name.strip("/").split("/")
    starts = ("/".join(parts[:length]) for length in range(1, len(parts) + 1))
    name = next((each for each in starts if not any(is_within(other.name, each) for other in others)), "/".join(parts))
    prefix = prefix_of(first)
    if name == "/".join(parts) and prefix and all(prefix_of(each) != prefix for each in others):
        return prefix
    return name


def _is_robot(body: Robot) -> bool:
    """What only stands about is a robot if it has odometry under a name of its own."""
    if not all(map(traits.stands, body.topics)):
        return True
    return any(each.kind.is_odometry and (each.name.count("/") > 1 or prefix_of(each)) for each in body.topics)

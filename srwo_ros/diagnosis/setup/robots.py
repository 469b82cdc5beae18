"""Tells the bodies of a bag apart, since several must never be fused as one, and finds whose each topic is."""

import math
import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from srwo_ros.diagnosis.setup import traits
from srwo_ros.diagnosis.setup.motion import ALIKE, UNLIKE, mismatch
from srwo_ros.diagnosis.setup.screening import Screening
from srwo_ros.diagnosis.setup.strangers import are_strangers, prefix_of
from srwo_ros.diagnosis.setup.survey import Topic


class Robot(NamedTuple):
    """`name` is its namespace, its frames' prefix or its topic, without a leading slash."""

    name: str
    topics: list[Topic]


class Bodies(NamedTuple):
    """`robots` has one with no name if the bag is of one. `strays` has the reason for each topic of none of them."""

    robots: list[Robot]
    strays: dict[Topic, str]


def bodies_in(screening: Screening) -> Bodies:
    """A set point or a filter's output is no body, unless the bag has nothing else that travels."""
    topics = screening.candidates
    names = [each.name for each in (*topics, *screening.rejected)]
    travelling = [each for each in topics if traits.tells_travel(each)]
    seeds = [each for each in travelling if each not in screening.suspects] or travelling
    apart = {frozenset(pair) for pair in combinations(seeds, 2) if are_strangers(*pair, names)}
    groups = _grouped([each for each in seeds if any(each in pair for pair in apart)], apart)
    bodies = [Robot(_name_of(group, groups), group) for group in groups]
    robots = [each for each in bodies if _is_robot(each)]
    if not robots:
        return Bodies([Robot("", topics)], {})

    strays: dict[Topic, str] = {}
    for body in bodies:
        if not _is_robot(body):
            own = [each for each in travelling if each in body.topics or is_within(each.name, body.name)]
            strays |= dict.fromkeys(own, "it is of another body, which stands")
    if len(robots) == 1:
        return Bodies([Robot("", [each for each in topics if each not in strays])], strays)
    rest = [each for each in topics if each not in strays and not any(each in robot.topics for robot in robots)]
    for topic in _share_out(rest, [each.topics for each in robots]):
        strays[topic] = "nothing shows whose it is"
    return Bodies(sorted(robots, key=lambda each: each.name), strays)


def is_within(topic: str, namespace: str) -> bool:
    """Whether it is under that name."""
    return f"{topic}/".startswith(f"/{namespace.strip('/')}/")


def _grouped(seeds: Sequence[Topic], apart: set[frozenset[Topic]]) -> list[list[Topic]]:
    """Odometries start the groups. Each other topic joins that of its namespace, or the one that it is most like."""
    groups: list[list[Topic]] = []
    namespaces = {
        topic: _namespace_of(topic, [each for each in seeds if frozenset((topic, each)) in apart]) for topic in seeds
    }
    numbers = [_numbers(each.name) for each in seeds if each.kind.is_odometry]

    def order(topic: Topic) -> tuple[bool, bool, bool, str]:
        return not traits.is_wheeled(topic), not topic.kind.is_odometry, _numbers(topic.name) not in numbers, topic.name

    for topic in sorted(seeds, key=order):
        open_groups = [group for group in groups if not any(frozenset((topic, each)) in apart for each in group)]
        group = next((each for each in open_groups if namespaces[each[0]] == namespaces[topic]), None)
        if group := group or _likest(topic, open_groups, groups):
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
    if not costs or min(costs) > UNLIKE:
        return None
    near = [group for group, cost in zip(among, costs, strict=True) if cost < min(costs) + ALIKE / 2]
    numbered = [group for group in near if _numbers(group[0].name) == _numbers(topic.name)]
    return numbered[0] if numbered else among[costs.index(min(costs))]


def _cost(topic: Topic, group: Sequence[Topic]) -> float:
    """Where neither moves enough to tell, that is a likeness too, if a poor one."""
    costs = [mismatch(topic, other) for other in group]
    # A sensor in the wrong unit is still its robot's.
    costs += [mismatch(topic, other, at_any_scale=True) + ALIKE for other in group]
    known = [each for each in costs if not math.isnan(each)]
    if known:
        return min(known)
    return UNLIKE if all(map(traits.stands, group)) and (traits.stands(topic) or topic.kind.is_imu) else math.inf


def _numbers(name: str) -> list[int]:
    return [int(each) for each in re.findall(r"\d+", name)]


def _share_out(topics: Sequence[Topic], groups: Sequence[list[Topic]]) -> list[Topic]:
    """Add each to its robot's group, and return those that are nobody's."""
    owners = {topic: _likest(topic, groups, groups) for topic in topics}
    for topic, group in owners.items():
        if group is not None:
            group.append(topic)
    # What tells little of the motion, such as a barometer, goes with the one robot that has its namespace.
    rest = []
    for topic in (each for each, group in owners.items() if group is None):
        near = [group for group in groups if any(_top(each.name) == _top(topic.name) for each in group)]
        if len(near) == 1 and not traits.is_absolute(topic):
            near[0].append(topic)
        else:
            rest.append(topic)
    return rest


def _top(topic: str) -> str:
    """Its first namespace, or nothing."""
    return topic.rpartition("/")[0].lstrip("/").partition("/")[0]


def _namespace_of(topic: Topic, strangers: Sequence[Topic]) -> str:
    """The shortest start of its name that none of them has, which may be all of it."""
    parts = topic.name.strip("/").split("/")
    starts = ["/".join(parts[:length]) for length in range(1, len(parts) + 1)]
    return next((each for each in starts if not any(is_within(other.name, each) for other in strangers)), starts[-1])


def _name_of(group: Sequence[Topic], groups: Sequence[Sequence[Topic]]) -> str:
    """Its first topic's namespace, or else that topic's frame prefix or name."""
    first, others = group[0], [each[0] for each in groups if each is not group]
    name, prefix = _namespace_of(first, others), prefix_of(first)
    if f"/{name}" == first.name and prefix and all(prefix_of(each) != prefix for each in others):
        return prefix
    return name


def _is_robot(body: Robot) -> bool:
    """What only stands about is a robot if it has odometry, and a namespace or a second topic."""
    if not all(map(traits.stands, body.topics)):
        return True
    odometries = [each for each in body.topics if each.kind.is_odometry]
    return any(len(body.topics) > 1 or each.name.count("/") > 1 or prefix_of(each) for each in odometries)

"""Tells whether a bag holds several robots, which must never be fused as one."""

import re
from itertools import combinations

import numpy as np

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.diagnosis.setup.roles import is_wheeled
from srwo_ros.diagnosis.setup.survey import Topic

_SECONDS = 3.0
_METRES_PER_DEGREE = 111_200.0
_UNLIKE = 0.4
_LEAST_STEP = 0.3


def robots_in(topics: list[Topic]) -> list[str]:
    """The namespaces that hold the same topic, if those are numbered odometries, or move in different ways.

    Failing that, the prefixes of the odometries' frames.
    """
    found = set[str]()
    for first, second in combinations(topics, 2):
        ours, theirs = first.name.split("/"), second.name.split("/")
        places = [at for at, pair in enumerate(zip(ours, theirs, strict=False)) if pair[0] != pair[1]]
        if first.kind.name != second.kind.name or len(ours) != len(theirs) or not places:
            continue
        at = places[0]
        if len({(ours[each], theirs[each]) for each in places}) > 1:
            continue
        numbered = at < len(ours) - 1 and re.sub(r"\d", "", ours[at]) == re.sub(r"\d", "", theirs[at])
        if (numbered and is_wheeled(first) and is_wheeled(second)) or (
            (at < len(ours) - 1 or not first.kind.has_twist) and _move_apart(first, second)
        ):
            found |= {"/".join(each[1 : at + 1]) for each in (ours, theirs)}
    prefixes = {prefix_of(each) for each in topics if is_wheeled(each)} - {""}
    return sorted(found or (prefixes if len(prefixes) > 1 else ()))


def prefix_of(topic: Topic) -> str:
    """What its frame has before a slash, if anything."""
    return (topic.frames[1] or topic.frames[0]).rpartition("/")[0]


def is_within(topic: str, namespace: str) -> bool:
    """Whether it is under that name."""
    return f"{topic}/".startswith(f"/{namespace.strip('/')}/")


def _move_apart(first: Topic, second: Topic) -> bool:
    """Two places on one body go about as far in each few seconds, in whatever frame."""
    start, end = max(first.times[0], second.times[0]), min(first.times[-1], second.times[-1])
    grid, steps = np.arange(0, end - start, _SECONDS * NANOSECONDS), []
    for topic in (first, second):
        x, y = (topic.values.get(name, np.zeros(0)) for name in "xy")
        if len(x) != len(topic.times) or len(y) != len(x) or len(grid) < 3:
            return False
        places = (x + 1j * y * np.cos(np.radians(x[0]))) * _METRES_PER_DEGREE if topic.kind.is_fix else x + 1j * y
        steps.append(np.abs(np.diff(np.interp(grid, np.array(topic.times) - start, places))))
    larger = np.maximum(*steps)
    moving = larger > _LEAST_STEP * (10 if first.kind.is_fix else 1)
    return bool(moving.sum() > 2 and np.median(np.abs(steps[0] - steps[1])[moving] / larger[moving]) > _UNLIKE)

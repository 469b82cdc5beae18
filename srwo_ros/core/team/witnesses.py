"""A peer acts on one robot's word against it, which may be right. It admits to a fault only on a second's."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from srwo_ros.core.team.blame import FEW_READINGS, RELOCATED, SLIPPING, Blame
from srwo_ros.core.team.readings import robot_of

OWN_EYES = ""
"""The witness that is a landmark, or a sensor of the robot's own pose. It needs no second."""
_AGREEMENTS = 2
"""Of a witness with a new pose. One against a marker has to speak for longer, since it may be about to clear it."""


class Heard(NamedTuple):
    """In one tick: those whose readings have fitted a robot's pose, and those that have sighted it."""

    agreeing: list[str]
    sighting: list[str]


Testimony = Mapping[tuple[str, str], Counter[str]]
"""By a blame's name and reason, the ticks in which each witness has spoken since it began."""


def witnessed(own: str, blames: Iterable[Blame], before: Testimony, heard: Heard) -> tuple[list[Blame], Testimony]:
    """The blames that may be told, and the testimony now."""
    told, testimony = [], {}
    for blame in blames:
        key, has_moved = (blame.name, blame.reason), blame.reason in (RELOCATED, SLIPPING)
        if robot_of(blame.name) == own and (has_moved or blame.is_target):
            voices = Counter(set(heard.agreeing if has_moved else heard.sighting))
            testimony[key] = voices = before.get(key, Counter()) + voices
            least = _AGREEMENTS if has_moved else FEW_READINGS
            if not voices[OWN_EYES] and sum(count >= least for count in voices.values()) < 2:
                continue
        told.append(blame)
    return told, testimony

"""All that is done to a filter, as records that the smoother can put to another."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter.calibration import Key
from srwo_ros.core.filter.channels import Reading
from srwo_ros.core.filter.description import Member
from srwo_ros.core.filter.history import Event
from srwo_ros.core.filter.nominal import Prior, Start, Summary


class Beginning(NamedTuple):
    start: Start
    known: Mapping[Key, Prior]


class Joining(NamedTuple):
    source_id: str
    member: Member


class Leaving(NamedTuple):
    source_ids: list[str]


class Placing(NamedTuple):
    state: Floats
    covariance: Floats


class Skip(NamedTuple):
    """The clock leapt to this stamp, with no prediction."""

    stamp: int


class Prediction(NamedTuple):
    stamp: int


class Taking(NamedTuple):
    reading: Reading
    was_rejected: bool
    """Whether the live filter left any of it out, or put it down to a fault."""


class CrowdUpdate(NamedTuple):
    """What the crowd told the leader at this stamp, or what it told its challenger."""

    stamp: int
    summary: Summary
    is_challenger_s: bool


class Tick(NamedTuple):
    stamp: int


class Ending(NamedTuple):
    """The winner's history, and its calibration."""

    events: list[Event]
    learned: Mapping[Key, Prior]


Entry = Beginning | Joining | Leaving | Placing | Skip | Prediction | Taking | CrowdUpdate | Tick | Ending

Reel = tuple[list[int], list[int], Floats, list[Any], Floats, list[Any]]
"""Each entry's code and nanoseconds since the last, the values, the settings, their covariances, and all else."""

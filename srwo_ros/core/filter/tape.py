"""All that is done to a filter, as records that the smoother can put to another."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter.calibration import Key
from srwo_ros.core.filter.channels import Reading
from srwo_ros.core.filter.description import Member
from srwo_ros.core.filter.history import Event
from srwo_ros.core.filter.nominal import Prior, Start, Summary
from srwo_ros.core.filter.party import Party
from srwo_ros.core.filter.vectors import Vector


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
    """A `Reading`. Its arrays are kept as bytes, which go to a file and back several times faster."""

    source_id: str
    stamp: int
    values: bytes
    covariance: bytes
    lever: Vector
    trusted: bool
    party: Party | None
    was_rejected: bool
    """Whether the live filter left any of it out, or put it down to a fault."""

    def reading(self) -> Reading:
        """As it was taken."""
        values, covariance = np.frombuffer(self.values), np.frombuffer(self.covariance)
        covariance = covariance.reshape(math.isqrt(len(covariance)), -1)
        return Reading(self.source_id, self.stamp, values, covariance, self.lever, self.trusted, self.party)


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

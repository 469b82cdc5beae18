"""What an estimator reports."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.batch import Batch
from srwo_ros.core.drops import Drop


class Verdict(IntEnum):
    """The estimator's opinion of a source."""

    NEW = 0
    TRUSTED = 1
    UNCHECKED = 2
    OUTLIER = 3
    BIASED = 4
    NOISY = 5
    STUCK = 6
    INCONSISTENT = 7
    BANNED = 8


DISTRUSTED = (Verdict.BIASED, Verdict.NOISY, Verdict.STUCK, Verdict.INCONSISTENT)

STATUS_AND_REASON = {
    Verdict.TRUSTED: ("trusted", ""),
    Verdict.UNCHECKED: ("unchecked", ""),
    Verdict.OUTLIER: ("trusted", "outlier"),
    Verdict.NEW: ("new", "new"),
    Verdict.BANNED: ("banned", "banned"),
    **{verdict: ("distrusted", verdict.name.lower()) for verdict in DISTRUSTED},
}


class SourceStatus(NamedTuple):
    """A source's standing: its last weight (omega), its score (q), and the ticks it was heard in (N)."""

    source_id: str
    weight: float
    score: float
    tick_count: int
    last_seen: int
    status: str
    reason: str

    @property
    def distrusted(self) -> bool:
        """Whether its record is bad. That outlasts falling silent."""
        return self.reason.upper() in (verdict.name for verdict in DISTRUSTED)


class Workings(NamedTuple):
    """How a tick's estimate came about, for the report. Not part of the stable API."""

    batch: Batch
    prediction: Floats
    rows: Ints


@dataclass(frozen=True, slots=True)
class Estimate:
    """The state at one tick, with the weight and score of each source that was active in it.

    `dropped` has a (reason, source ID) pair for each measurement of this tick that was not used.
    """

    stamp: int
    state: Floats
    covariance: Floats
    source_ids: list[str]
    weights: Floats
    scores: Floats
    dropped: list[Drop]
    workings: Workings | None = field(default=None, repr=False)

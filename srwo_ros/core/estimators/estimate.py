"""What an estimator reports."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.encounter import Encounter
from srwo_ros.core.readings.readings import Readings
from srwo_ros.core.sources.verdict import DISTRUSTED, Verdict

_DISTRUSTING = frozenset(verdict.name.lower() for verdict in DISTRUSTED)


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
        return self.reason in _DISTRUSTING


class Calibration(NamedTuple):
    """What has been learned of one of a source's values: a reading is `scale * true + offset`, plus noise.

    `variance` is that of one reading, slow error included. The deviations are standard ones. None is not learned.
    """

    source_id: str
    value: str
    offset: float | None = None
    offset_deviation: float | None = None
    scale: float | None = None
    scale_deviation: float | None = None
    variance: float | None = None
    variance_deviation: float | None = None


class Sighted(NamedTuple):
    """One of a robot's own sightings. `read` has its values and their misses, unless the target's place is unknown."""

    source_id: str
    target: str
    stamp: int
    read: tuple[Floats, Floats] | None
    is_used: bool


class Suspicion(NamedTuple):
    """What a robot holds against a target, or against another robot's sensor, from the stamp `onset`."""

    verdict: Verdict
    score: float
    onset: int
    heard_at: int
    is_target: bool


class Outcome(NamedTuple):
    """What has come of a robot's sightings since that was last collected."""

    sighted: list[Sighted]
    sent: list[Encounter]
    dropped: list[Drop]


class Workings(NamedTuple):
    """How a tick's estimate came about, for the report. Not part of the stable API."""

    readings: Readings
    """One for each source."""
    state: Floats
    """It has the hidden states too, as `batch` needs."""
    counts: Ints
    """How many ticks each source has been heard in."""
    verdicts: Callable[[], Ints]
    """The opinion of each source. Ask before the next tick."""
    onsets: Ints
    """The stamp at which each source's fault began, where the estimator has worked that out; else zero."""

    @property
    def batch(self) -> Batch:
        """The readings as arrays, which are made when they are first asked for."""
        return self.readings.batch()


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
    travel: Floats | None = field(default=None, repr=False)
    """The integral of the six axes of the twist, reading by reading, where that is kept. Not part of the stable API."""

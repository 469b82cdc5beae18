"""Whether a run of identical readings can still be chance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from srwo_ros.core import tuning

_RARE = 0.1


@dataclass(slots=True)
class Repeats:
    """A source that often repeats itself, as a coarse one does, is not suspected for it."""

    last: Sequence[float] = ()
    since: int = 0
    """The stamp at which `last` was first read."""
    run: int = 0
    count: float = 0.0
    repeats: float = 0.0
    evidence: float = 0.0
    contradicted: bool = False
    """Whether the estimate has moved away from the repeated value."""

    @property
    def is_stale(self) -> bool:
        """Whether the last reading is a repeat, from a source that seldom repeats."""
        return self.run > 0 and self.repeats + 1 < _RARE * self.count

    @property
    def is_improbable(self) -> bool:
        """Whether the run is too long to be chance."""
        return self.evidence > tuning.FROZEN_EVIDENCE

    def interrupt(self) -> None:
        """Take a reading that may well repeat, such as a zero at rest."""
        self.last, self.run, self.evidence, self.contradicted = [], 0, 0.0, False

    def add(self, stamp: int, values: list[float]) -> None:
        """Take one reading."""
        if values == self.last:
            self.run += 1
            # Laplace's rule of succession.
            self.evidence += math.log((self.count + self.run + 1) / (self.repeats + self.run))
            return
        counted = 0 if self.is_improbable else self.run
        kept = min(tuning.NOISE_MEMORY / (self.count + counted + 1), 1.0)
        self.count, self.repeats = (self.count + counted + 1) * kept, (self.repeats + counted) * kept
        self.last, self.since, self.run, self.evidence, self.contradicted = values, stamp, 0, 0.0, False

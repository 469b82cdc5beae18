"""A robot of a team in which nobody sights anything. It has an estimator of its own, as if it were alone."""

from collections.abc import Mapping, Sequence
from typing import Any

from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Calibration, SourceStatus
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.observer import Tick


class Solo:
    """It stands in for an `Observer`."""

    def __init__(self, name: str, estimator: Estimator, saved: object = None) -> None:
        self._name, self._estimator, self._saved = name, estimator, saved

    @property
    def estimator(self) -> Estimator:
        """A copy shares it with its original, which is given up once the copy is used."""
        if self._saved is not None:
            self._estimator.restore(self._saved)
            self._saved = None
        return self._estimator

    def copy(self) -> "Solo":
        """One to go back to."""
        return Solo(self._name, self.estimator, self.estimator.snapshot())

    def step(self, stamp: int, measurements: Sequence[Measurement], tick: Tick) -> None:
        """Add to `tick` what comes of these."""
        tick.robots[self._name] = estimate = self.estimator.step(stamp, measurements)
        tick.dropped.extend(estimate.dropped)
        tick.lost.extend([self._name] * (estimate.covariance.item(0) >= UNKNOWN_VARIANCE / 2))

    def sources(self) -> list[SourceStatus]:
        """As `Estimator.sources`."""
        return self.estimator.sources()

    def calibrations(self) -> list[Calibration]:
        """As `Estimator.calibrations`."""
        return self.estimator.calibrations()

    def override(self, source_id: str, word: str) -> bool:
        """Trust, ban or forget a source. Returns whether it had a record."""
        estimator = self.estimator
        known = estimator.knows(source_id)
        {"trusted": estimator.trust, "banned": estimator.ban}.get(word, estimator.forget)(source_id)
        return known

    def export_records(self) -> dict[str, Any]:
        """As `Estimator.export_records`."""
        return self.estimator.export_records()

    def import_records(self, content: Mapping[str, Any]) -> None:
        """As `Estimator.import_records`."""
        self.estimator.import_records(content)

    def doubt_state(self) -> None:
        """As `Estimator.doubt_state`."""
        self.estimator.doubt_state()

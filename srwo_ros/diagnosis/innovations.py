"""Replays the estimator on the excerpt, and compares two configurations by its innovations."""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from srwo_ros.config.build import build_estimator
from srwo_ros.config.schema import Config
from srwo_ros.config.sources import is_sighting, sources_in_use
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.estimators.adaptive import AdaptiveEstimator
from srwo_ros.core.filter.bank import Bank
from srwo_ros.core.filter.channels import Reading, Value
from srwo_ros.core.models.quantity import RATES
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.relations.foresight import BLOCKS, in_blocks
from srwo_ros.diagnosis.series import middle

_PERIOD = NANOSECONDS // 2
"""Between ticks. Each reading counts at its own stamp, so more of them would only cost time."""
_MOST_READINGS = 60_000
"""In one replay, which then takes a few seconds. That is all of the excerpt at up to 330 readings a second."""
_LONGEST_GAP = 10 * NANOSECONDS
"""A longer silence of all sources is a cut in the excerpt, after which the estimator starts anew."""
_NORMAL_STEP = 0.954
"""The median size of a step between two samples of white noise, in standard deviations."""
_DEVIATIONS = 3.0
"""Of its noise, beyond which a mean is not put down to chance."""
_NEGLIGIBLE_SHARE = 0.1
"""Of the least fault. Precise sources always differ by some such amount, and halving that mends nothing."""
_ROUNDING = 1e-6
"""In a value's own unit. Smaller innovations are all alike."""


class Innovations(NamedTuple):
    """One value's, as their mean in each of some `seconds`: noise cancels in that, and a wrong model does not.

    They are in the unit in which it was sent, which is the Jacobian of a remedy that rescales it. `noise` is the
    standard deviation that chance gives such a mean, `tolerance` is the least error that counts as a fault, and one
    that is `negligible` does not count at all.
    """

    seconds: Ints
    means: Floats
    noise: float
    tolerance: float
    negligible: float
    is_alone: bool
    """Whether it is a rate that no other source reads. It is predicted from itself, so a close fit proves nothing."""

    def excesses(self) -> Floats:
        """For each second, the logarithm of the factor by which it misfits, or zero where it fits."""
        allowed = max(np.hypot(self.tolerance, _DEVIATIONS * self.noise), _ROUNDING)
        return np.asarray(np.log(np.maximum(np.abs(self.means) / allowed, 1.0)))

    def misfit_share(self) -> float:
        """Of its seconds."""
        return float(np.mean(self.excesses() > 0))


Fit = dict[tuple[str, str], Innovations]
"""By source and value."""


def fit_of(evidence: Evidence, config: Config) -> Fit:
    """Of the default estimator, whichever is configured. Sightings are no part of the evidence."""
    sources = {name: each for name, each in sources_in_use(config).items() if not is_sighting(each)}
    config = replace(config, estimator="adaptive", rate=NANOSECONDS / _PERIOD, sources=sources)
    measurements = [each for name, source in sources.items() for each in evidence.measurements(name, source)]
    measurements.sort(key=lambda each: each.stamp)
    listener = _Listener(evidence.start)
    for run in _unbroken(measurements[:_MOST_READINGS]):
        estimator = build_estimator(config, from_messages=evidence.has_arrivals)
        assert isinstance(estimator, AdaptiveEstimator)
        estimator.listener = listener.note
        for tick, due in groupby(run, lambda each: each.stamp // _PERIOD + 1):
            estimator.step(tick * _PERIOD, list(due))
        # The configured start holds for the first run alone.
        config = replace(config, model=replace(config.model, initial_state=None, initial_covariance=None))
    return listener.fit(config)


def gains_between(before: Fit, after: Fit) -> Floats:
    """By block of time, the log likelihood ratio of the innovations, each with the variance that suits it best.

    So a declared variance has no say, and a fast source has no more than a slow one. A value that is in only one of
    the two pays in the other as if it were off by its tolerance: leaving it out gains only where it was worse.
    """
    # Whichever source is left out or blamed, the rest fit one another more closely. So then only a misfit counts.
    columns = [*before.values(), *after.values()]
    if before.keys() == after.keys():
        coarse = {second for each in columns for second in each.seconds[each.excesses() > 0].tolist()}
    else:
        coarse = {second for each in columns for second in each.seconds.tolist()}

    gains = np.zeros(BLOCKS)
    for key in sorted(before.keys() | after.keys()):
        if key not in after:
            gains += in_blocks(before[key].seconds, before[key].excesses())
        elif key not in before:
            gains -= in_blocks(after[key].seconds, after[key].excesses())
        else:
            gains += _log_ratios(before[key], after[key], list(coarse))
    return gains


def _log_ratios(before: Innovations, after: Innovations, coarse_seconds: list[int]) -> Floats:
    seconds, old, new = np.intersect1d(before.seconds, after.seconds, return_indices=True)
    least = np.where(np.isin(seconds, coarse_seconds) | after.is_alone, after.tolerance, after.negligible)
    floors = np.maximum(least, max(min(before.noise, after.noise), _ROUNDING))
    return in_blocks(seconds, np.log(np.hypot(before.means[old], floors) / np.hypot(after.means[new], floors)))


def _unbroken(measurements: Sequence[Measurement]) -> Iterator[Sequence[Measurement]]:
    first = 0
    for end in range(1, len(measurements) + 1):
        if end == len(measurements) or measurements[end].stamp - measurements[end - 1].stamp > _LONGEST_GAP:
            yield measurements[first:end]
            first = end


class _Column(NamedTuple):
    value: Value
    is_driving: bool
    seconds: "array[int]"
    residuals: "array[float]"


class _Listener:
    """Keeps the leading hypothesis's innovations without its faults, so that a source that is blamed does not fit."""

    def __init__(self, start: int) -> None:
        self._start = start
        self._columns: dict[tuple[str, str], _Column] = {}

    def note(self, bank: Bank, reading: Reading) -> None:
        """Take a reading that the filter is about to."""
        if bank.model.any_period:
            bank.review_until(reading.stamp)
            bank.predict(reading.stamp)
        second = (reading.stamp - self._start) // NANOSECONDS
        for channel in bank.layout.sources[reading.source_id]:
            channel.compare(bank.hypotheses[0].kalman, reading, 0.0, bank.work)
            for row, value in enumerate(channel.values):
                key = reading.source_id, value.name.removeprefix("world_")
                if key not in self._columns:
                    self._columns[key] = _Column(value, channel.is_driving, array("q"), array("d"))
                self._columns[key].seconds.append(second)
                self._columns[key].residuals.append(bank.work.residual[row])

    def fit(self, config: Config) -> Fit:
        """Of all that it has been given."""
        readers = Counter(column.value.element for column in self._columns.values())
        fit: Fit = {}
        for (name, value_name), column in self._columns.items():
            value, scales = column.value, config.sources[name].scale
            # An angle wraps at the same place, whatever it is divided by.
            unit = abs(scales[value.place]) if scales and not value.is_angle else 1.0
            residuals = np.array(column.residuals) * unit
            seconds, groups, counts = np.unique(column.seconds, return_inverse=True, return_counts=True)
            noise = middle(np.abs(np.diff(residuals))) / _NORMAL_STEP / np.sqrt(middle(counts))
            means = np.bincount(groups, residuals) / counts
            tolerance = value.habits.least_fault * unit
            negligible = _NEGLIGIBLE_SHARE * tolerance
            if value.quantity not in RATES:
                # The filter follows a pose, so a second's error is spread over that second's innovations.
                negligible /= middle(counts)
            is_alone = column.is_driving and readers[value.element] == 1
            fit[name, value_name] = Innovations(seconds, means, noise, tolerance, negligible, is_alone)
        return fit

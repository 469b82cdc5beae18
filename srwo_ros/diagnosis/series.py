"""One source's readings over time, and the running totals by which unlike sources are compared."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.config.schema import SourceConfig
from srwo_ros.core.arrays import Floats, as_covariance
from srwo_ros.messages.axes import ANGLES
from srwo_ros.messages.base import MessageType
from srwo_ros.messages.registry import type_of

LEAST_READINGS = 15
_GAP_INTERVALS, _LEAST_GAP = 4, 1.0


@dataclass(eq=False)
class Series:
    """`values` is by name, in the base's axes, and has the known scale and offset taken out. Times are in seconds.

    A `bystander` has the values of a topic that no source measures. It bears witness, and gets no finding.
    """

    source_id: str
    config: SourceConfig
    measures: tuple[str, ...]
    times: Floats
    values: dict[str, Floats]
    fields: dict[str, Floats] = field(default_factory=dict)
    """All that its messages give, as they give it."""
    topic: str = ""
    """Empty unless it sends standard messages."""
    lateness: float = 0.0
    """The usual seconds from its stamp to its arrival."""
    bystander: bool = False
    is_open: bool = False

    @property
    def device(self) -> str:
        """What it shares with the sources that would make the same mistake."""
        return self.topic or self.source_id

    @property
    def kind(self) -> MessageType:
        """Its type of message."""
        return type_of(self.config.message)

    @property
    def has_orientation(self) -> bool:
        """Whether its messages give one."""
        return "roll" in self.kind.measures and "yaw" in self.fields

    @cached_property
    def interval(self) -> float:
        """The usual seconds between its readings."""
        return float(np.median(np.diff(self.times)))

    def is_alive(self, name: str) -> bool:
        """Whether it gives this value, and not always the same."""
        return name in self.values and bool(np.ptp(self.values[name]) > 1e-9)

    def has_true_units(self, name: str) -> bool:
        """Whether the message's form leaves no room for another unit."""
        return bool(self.topic) and (name in ANGLES or self.kind.has_true_units)

    def covariance(self) -> Floats:
        """The configured one."""
        return as_covariance(self.config.covariance, len(self.measures), "covariance")

    def level(self, name: str, values: Any = None) -> "Curve":
        """The value itself, unwrapped if it is an angle."""
        values = self.values[name] if values is None else values
        if name in ANGLES:
            values = np.unwrap(values, period=math.tau if np.abs(values).max() < 1.1 * math.tau else 360.0)
        return Curve(self, name, self.times, values, self.pieces(self.times))

    def total(self, name: str, rates: Any = None) -> "Curve":
        """The value's integral."""
        rates = self.values[name] if rates is None else rates
        steps = (rates[1:] + rates[:-1]) / 2 * np.diff(self.times)
        return Curve(self, name, self.times, np.concatenate([[0], steps.cumsum()]), self.pieces(self.times))

    def pieces(self, times: Floats) -> Floats:
        """For each time, how many gaps lie before it."""
        return np.concatenate([[0.0], (np.diff(times) > max(_GAP_INTERVALS * self.interval, _LEAST_GAP)).cumsum()])

    def plane(self, first: str, second: str) -> Any:
        """Two values as one complex one, with zero for one that it lacks."""
        return self.values.get(first, 0 * self.times) + 1j * self.values.get(second, 0 * self.times)


@dataclass(frozen=True, eq=False)
class Curve:
    """An angle, a height, a distance or a complex position over time. Only changes within one of `pieces` count."""

    series: Series
    name: str
    times: Floats
    totals: Any
    pieces: Floats

    def at(self, times: Floats) -> Any:
        """NaN in a gap, and beyond the ends."""
        return np.interp(times, self.times, self.totals) + np.where(self._piece(times) % 1 == 0, 0, np.nan)

    def steps(self, starts: Floats, ends: Floats) -> Any:
        """How far it moves from each start to its end. NaN across a gap."""
        return self.at(ends) - self.at(starts) + np.where(self._piece(starts) == self._piece(ends), 0, np.nan)

    def longest_piece(self) -> "Curve":
        """The part with no gap that has the most readings."""
        own = self.pieces == np.bincount(self.pieces.astype(int)).argmax()
        return Curve(self.series, self.name, self.times[own], self.totals[own], self.pieces[own])

    def windows(self, seconds: float) -> tuple[Floats, Floats]:
        """Starts and ends about this far apart, on its own stamps, and at most ten a second."""
        interval = self.series.interval
        stride, length = max(round(0.1 / interval), 1), max(round(seconds / interval), 1)
        return self.times[:-length:stride], self.times[length::stride]

    def noise(self) -> float:
        """The standard deviation of its white noise."""
        return float(np.median(np.abs(np.diff(self.totals, 2)))) / 1.65 if len(self.totals) > 2 else 0.0

    def _piece(self, times: Floats) -> Floats:
        return np.asarray(np.interp(times, self.times, self.pieces, left=-0.5, right=-1.5))


def paired(first: Curve, second: Curve, seconds: float) -> tuple[Any, Any, float]:
    """The steps of both over the same windows, and how many of those do not overlap."""
    slower = max(first, second, key=lambda each: each.series.interval)
    starts, ends = slower.windows(seconds)
    ours, theirs = first.steps(starts, ends), second.steps(starts, ends)
    both = np.isfinite(ours + theirs)
    spacing = max(slower.series.interval, 0.1)
    return ours[both], theirs[both], both.sum() * spacing / max(seconds, spacing)


class Fit(NamedTuple):
    """One curve moves `slope` times as far as another. `share` is that of its variance which this explains."""

    slope: float = 0.0
    share: float = 0.0


def fit(first: Curve, second: Curve, seconds: float) -> Fit:
    """About their means, so that a bias does not count. A few wild readings do not either."""
    ours, theirs, count = paired(first, second, seconds)
    if count < 6:
        return Fit()
    ours, theirs = (np.clip(each, *np.percentile(each, [2, 98])) for each in (ours, theirs))
    if min(ours.std(), theirs.std()) < 1e-7:
        return Fit()
    correlation = float(np.corrcoef(ours, theirs)[0, 1])
    # A few windows can agree by chance.
    return Fit(math.copysign(ours.std() / theirs.std(), correlation), correlation**2 - 1.2 / count)

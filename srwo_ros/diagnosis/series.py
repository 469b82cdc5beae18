"""One source's readings over time, and the running totals by which unlike sources are compared."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from srwo_ros.config.schema import SourceConfig
from srwo_ros.config.sources import kind_of
from srwo_ros.core.arrays import Floats
from srwo_ros.inputs.feed import Arrived
from srwo_ros.messages.axes import ANGLES
from srwo_ros.messages.base import MessageType

LEAST_READINGS = 15
_GAP_INTERVALS, _LEAST_GAP = 4, 1.0
_ALLOWED_DEVIATIONS = 3.0
"""Sources may differ by so many times their white noise, which is an allowance for smooth errors."""
_SPACING = 0.25
_NORMAL_BENDS = 1.65, 2.04
"""The median size of a second difference of white noise, in standard deviations: on a line, and in a plane."""


@dataclass(eq=False)
class Series:
    """`values` is by name, in the base's axes, and has the known scale and offset taken out. Times are in seconds.

    One whose `config` is `ignored` only bears witness. So does what a topic holds beside its sources' values.
    """

    name: str
    config: SourceConfig
    measures: tuple[str, ...]
    topic: str = ""
    """Empty unless it sends messages of other types than ours."""
    times: Floats = field(default_factory=lambda: np.zeros(0))
    values: dict[str, Floats] = field(default_factory=dict)
    fields: dict[str, Floats] = field(default_factory=dict)
    """All that its messages give, as they give it."""
    deviation: float = 0.0
    """What it declares of its x."""
    smooth_error: float = 0.0
    """The standard deviation of an error that is too smooth to show in its readings' scatter."""
    lateness: Floats = field(default_factory=lambda: np.zeros(0))
    """The seconds from each stamp to its arrival."""
    arrivals: list[Arrived] = field(default_factory=list)
    """Its topic's messages as they came."""
    is_open: bool = False
    """Whether it is an IMU that decides as it goes what it gives."""
    _curves: dict[object, "Curve"] = field(default_factory=dict, init=False)

    @property
    def used(self) -> bool:
        """Whether the estimator takes it."""
        return not self.config.ignored

    @property
    def device(self) -> str:
        """What it shares with the sources that would make the same mistake."""
        return self.topic + self.config.only_frame or self.name

    @cached_property
    def kind(self) -> MessageType:
        """Its type of message."""
        return kind_of(self.config)

    @cached_property
    def interval(self) -> float:
        """The usual seconds between its readings. It is their mean where they come in bursts."""
        steps = np.diff(self.times)
        return float(max(np.median(steps), np.minimum(steps, _LEAST_GAP).mean() * 0.8))

    @cached_property
    def alive(self) -> frozenset[str]:
        """The values that are not always the same."""
        return frozenset(name for name, values in self.values.items() if np.ptp(values) > 1e-9)

    @cached_property
    def pieces(self) -> Floats:
        """For each reading, how many gaps lie before it."""
        return np.append(0.0, (np.diff(self.times) > max(_GAP_INTERVALS * self.interval, _LEAST_GAP)).cumsum())

    def raw(self, name: str) -> Floats:
        """A field of all its messages, as it came. Empty if they have none."""
        stacks = [each.block.fields[name] for each in self.arrivals if name in each.block.fields.dtype.names]
        return np.concatenate(stacks) if stacks else np.zeros(0)

    def column(self, *names: str) -> Any:
        """One value, or two as a complex one, with zero for one that it lacks."""
        first, *second = (self.values.get(name, 0 * self.times) for name in names)
        return first + 1j * second[0] if second else first

    def level(self, *names: str) -> "Curve":
        """The value itself, unwrapped if it is an angle."""
        if names not in self._curves:
            values = self.column(*names)
            values = np.unwrap(values) if names[0] in ANGLES else values
            white = max(_white(values), self.smooth_error / _ALLOWED_DEVIATIONS)
            self._curves[names] = Curve(self, names, self.times, values, self.pieces, white)
        return self._curves[names]

    def total(self, *names: str) -> "Curve":
        """The value's integral."""
        if (key := ("total", *names)) not in self._curves:
            self._curves[key] = self.integral(names, self.column(*names))
        return self._curves[key]

    def integral(self, names: tuple[str, ...], rates: Any) -> "Curve":
        """Of any rates at its times."""
        totals = np.append(0, ((rates[1:] + rates[:-1]) / 2 * np.diff(self.times)).cumsum())
        return Curve(self, names, self.times, totals, self.pieces, 0.0, _white(rates) * math.sqrt(self.interval))


@dataclass(frozen=True, eq=False)
class Curve:
    """An angle, a height or a complex place over time. Only changes within one of `pieces` count.

    `white` is the standard deviation of each point's own noise, and `walk` that of what adds up in a second.
    """

    series: Series
    names: tuple[str, ...]
    times: Floats
    totals: Any
    pieces: Floats
    white: float = 0.0
    walk: float = 0.0

    def at(self, times: Floats) -> Any:
        """NaN in a gap, and beyond the ends."""
        return np.interp(times, self.times, self.totals) + np.where(self._piece(times) % 1 == 0, 0, np.nan)

    def steps(self, starts: Floats, ends: Floats) -> Any:
        """How far it moves from each start to its end. NaN across a gap."""
        first, last = self._piece(starts), self._piece(ends)
        moved = np.interp(ends, self.times, self.totals) - np.interp(starts, self.times, self.totals)
        return np.where((first == last) & (first % 1 == 0), moved, np.nan)

    def windows(self, seconds: float) -> tuple[Floats, Floats]:
        """Starts and ends about this far apart, on its own stamps, and a few in each second."""
        interval = self.series.interval
        stride, length = max(round(_SPACING / interval), 1), max(round(seconds / interval), 1)
        return self.times[:-length:stride], self.times[length::stride]

    def noise(self, seconds: float) -> float:
        """Of a step over so long."""
        return math.sqrt(2 * self.white**2 + seconds * self.walk**2)

    def times_factor(self, factor: float) -> "Curve":
        """The same in another unit."""
        return replace(self, totals=self.totals * factor, white=self.white * abs(factor), walk=self.walk * abs(factor))

    def _piece(self, times: Floats) -> Floats:
        return np.asarray(np.interp(times, self.times, self.pieces, left=-0.5, right=-1.5))


def most(values: Any) -> float:
    """The size that they reach, but for a few wild ones."""
    known = np.sort(np.abs(values[np.isfinite(values)]))
    return float(known[int(0.95 * (len(known) - 1))]) if len(known) else 0.0


def middle(values: Any) -> float:
    """Their median, or zero if there are none. numpy's own takes several times as long on so few."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2]) if len(values) else 0.0


def _white(values: Any) -> float:
    """Stretches in which it repeats itself say nothing of that."""
    bends = np.abs(np.diff(values, 2))
    return (
        middle(bends[bends > 0]) / _NORMAL_BENDS[np.iscomplexobj(values)]
        if np.count_nonzero(bends) > len(bends) / 20
        else 0.0
    )

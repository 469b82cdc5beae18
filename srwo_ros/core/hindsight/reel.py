"""A stretch of a filter's tape in a compact form. This module is compiled.

Nearly all entries are readings, the crowd's summaries and ticks. Their numbers are kept by column, and a reading's
other fields only when they change.
"""

from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter.channels import Reading
from srwo_ros.core.filter.nominal import Summary
from srwo_ros.core.filter.tape import CrowdUpdate, Prediction, Reel, Taking, Tick

_TICK, _PREDICTION, _CROWD, _OTHER = -1, -2, -3, -4
"""The codes of entries. That of a reading is the number of its setting."""


class ReelWriter:
    """A setting is all of a reading but its stamp, its values and its party."""

    def __init__(self) -> None:
        self._codes: list[int] = []
        self._gaps: list[int] = []
        self._values: list[float] = []
        self._settings: list[Any] = []
        self._covariances: list[float] = []
        self._others: list[Any] = []
        self._last: dict[str, tuple[int, Reading, bool]] = {}
        """By source, its setting's number and the entry that began it."""
        self.ticks, self._stamp = 0, 0

    def add(self, entry: Any) -> None:
        kind = type(entry)
        if kind is Taking:
            self._add_reading(entry[0], entry[1])
        elif kind is Tick or kind is Prediction:
            self._add_code(_TICK if kind is Tick else _PREDICTION, entry[0])
            self.ticks += kind is Tick
        elif kind is CrowdUpdate:
            self._add_code(_CROWD, entry.stamp)
            self._others.append((*entry.summary.design.shape, entry.is_challenger_s))
            for part in entry.summary:
                self._values.extend(part.ravel().tolist())
        else:
            self._add_code(_OTHER, self._stamp)
            self._others.append(entry)

    def reel(self) -> Reel:
        """All that has been added."""
        values, covariances = np.array(self._values, float), np.array(self._covariances, float)
        return self._codes, self._gaps, values, self._settings, covariances, self._others

    def _add_code(self, code: int, stamp: int) -> None:
        self._codes.append(code)
        self._gaps.append(stamp - self._stamp)
        self._stamp = stamp

    def _add_reading(self, reading: Reading, was_rejected: bool) -> None:
        last = self._last.get(reading.source_id)
        if last is None or last[2] != was_rejected or not _have_one_setting(last[1], reading):
            last = self._last[reading.source_id] = len(self._settings), reading, was_rejected
            self._add_setting(reading, was_rejected)
        self._add_code(last[0], reading.stamp)
        for place in range(reading.values.shape[0]):
            self._values.append(reading.values[place])
        if reading.party is not None:
            self._others.append(reading.party)

    def _add_setting(self, reading: Reading, was_rejected: bool) -> None:
        size, has_party = reading.covariance.shape[0], reading.party is not None
        fields = reading.source_id, reading.values.shape[0], size, reading.lever, reading.trusted
        self._settings.append((*fields, has_party, was_rejected))
        for row in range(size):
            for column in range(size):
                self._covariances.append(reading.covariance[row, column])


def _have_one_setting(first: Reading, second: Reading) -> bool:
    size = first.covariance.shape[0]
    if first.values.shape[0] != second.values.shape[0] or size != second.covariance.shape[0]:
        return False
    if first.trusted != second.trusted or (first.party is None) != (second.party is None):
        return False
    if first.lever[0] != second.lever[0] or first.lever[1] != second.lever[1] or first.lever[2] != second.lever[2]:
        return False
    for row in range(size):
        for column in range(size):
            if first.covariance[row, column] != second.covariance[row, column]:
                return False
    return True


class ReelPlayer:
    """Puts a reel's entries to a `Rerun`, a tick at a time."""

    def __init__(self, reel: Reel) -> None:
        self._codes, self._gaps, self._numbers, settings, covariances, others = reel
        self._values = self._numbers
        self._others, self.ticks = iter(others), self._codes.count(_TICK)
        self._next, self._next_value, self._stamp = 0, 0, 0
        self._settings: list[tuple[Reading, bool, bool]] = []
        start = 0
        for source_id, length, size, lever, trusted, has_party, was_rejected in settings:
            covariance = covariances[start : start + size * size].reshape(size, size)
            pattern = Reading(source_id, 0, self._values[:length], covariance, lever, trusted)
            self._settings.append((pattern, has_party, was_rejected))
            start += size * size

    def play_tick(self, rerun: Any) -> int:
        """The next of its `ticks`. Returns the stamp."""
        while True:
            code = self._codes[self._next]
            self._stamp = stamp = self._stamp + self._gaps[self._next]
            self._next += 1
            if code >= 0:
                pattern, has_party, rerun.was_rejected = self._settings[code]
                rerun.take(self._reading(pattern, stamp, next(self._others) if has_party else None))
            elif code == _CROWD:
                rerun.play(self._crowd_update(stamp))
            elif code == _OTHER:
                rerun.play(next(self._others))
            else:
                rerun.review_until(stamp)
                rerun.predict(stamp)
                if code == _TICK:
                    return stamp

    def _crowd_update(self, stamp: int) -> CrowdUpdate:
        height, width, is_challenger_s = next(self._others)
        design = self._next_numbers(height * width).reshape(height, width)
        summary = Summary(design, self._next_numbers(height), self._next_numbers(width), self._next_numbers(width))
        return CrowdUpdate(stamp, summary, is_challenger_s)

    def _next_numbers(self, count: int) -> Floats:
        self._next_value += count
        return self._numbers[self._next_value - count : self._next_value]

    def _reading(self, pattern: Reading, stamp: int, party: Any) -> Reading:
        """Its constructor would take views of the arrays anew, which costs as much as a small update does."""
        reading, start = Reading.__new__(Reading), self._next_value
        self._next_value += pattern.values.shape[0]
        reading.source_id, reading.stamp, reading.party = pattern.source_id, stamp, party
        reading.values, reading.covariance = self._values[start : self._next_value], pattern.covariance
        reading.lever, reading.trusted = pattern.lever, pattern.trusted
        return reading

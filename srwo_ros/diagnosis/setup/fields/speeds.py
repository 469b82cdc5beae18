"""How fast the robot goes by the bag's standard messages, which shows what unit another topic is in."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pymap3d import geodetic2ecef

from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.diagnosis.setup.fields.sample import sample_of
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.messages.base import MessageType
from srwo_ros.messages.reading import POSITION
from srwo_ros.messages.registry import TYPES

_SPAN = 2.0
"""Seconds between the two places that give a speed: long against a fix's noise, and short against a turn."""
_LEAST_SPEED = 0.05
"""Metres per second. Anything slower may be noise."""
_FEW = 5


class Speeds(NamedTuple):
    """Metres per second, at seconds on the recorder's clock."""

    times: Floats
    values: Floats

    def while_moving(self) -> "Speeds":
        """Those that are over half of the run's high speeds, where noise matters least."""
        if len(self.values) < _FEW:
            return Speeds(np.zeros(0), np.zeros(0))
        moving = self.values > max(float(np.percentile(self.values, 90)) / 2, _LEAST_SPEED)
        return Speeds(self.times[moving], self.values[moving])


def speeds_along(times: Floats, stamps: Floats, places: Floats) -> Speeds:
    """Of a track. `stamps` give the intervals, since a simulator or a bag may not have run in real time."""
    sound = np.isfinite(places).all(axis=1)
    times, stamps, places = times[sound], stamps[sound], places[sound]
    ends = np.searchsorted(stamps, stamps + _SPAN)
    starts = np.flatnonzero(ends < len(stamps))
    starts = starts[stamps[ends[starts]] > stamps[starts]]
    ends = ends[starts]
    distances = np.linalg.norm(places[ends] - places[starts], axis=1)
    return Speeds((times[starts] + times[ends]) / 2, distances / (stamps[ends] - stamps[starts]))


def places_of(latitudes: Floats, longitudes: Floats) -> Floats:
    """Rows of metres from the Earth's centre, at the height of the sea."""
    return np.column_stack(geodetic2ecef(latitudes, longitudes, np.zeros(len(latitudes))))


def known_speeds(bag: Bag) -> Iterator[Speeds]:
    """While it moves, by each topic of a standard type that gives its track."""
    for topic, message in bag.types.items():
        kind = TYPES.get(message)
        if kind and kind.has_header and "x" in kind.measures:
            speeds = _speeds_on(bag, topic, kind).while_moving()
            if len(speeds.values) >= _FEW:
                yield speeds


def _speeds_on(bag: Bag, topic: str, kind: MessageType) -> Speeds:
    rows = []
    for time, raw in zip(*sample_of(bag, topic), strict=True):
        if block := next(kind.reader.blocks([raw])):
            readings = kind.read(block, {POSITION})
            if np.all(readings.given.get(POSITION, True)):
                rows.append([time, block.stamps[0] / NANOSECONDS or time, *readings.parts[POSITION][0]])
    times, stamps, *columns = np.reshape(rows, (-1, 5)).T
    places = places_of(columns[0], columns[1]) if kind.is_fix else np.column_stack(columns[:2])
    return speeds_along(times, stamps, places)

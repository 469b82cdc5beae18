"""A topic's positions as seen from above, and what their fine detail shows."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.setup.samples import Samples

LEAST_POINTS = 15
"""With fewer, nothing is concluded from a track's detail."""
_METRES_PER_DEGREE = 111_200.0
_LONGEST_HOLD = 1.5
"""Seconds for which a driver may repeat its last position. Any longer, and the body stands."""
_WHITE_THIRD_DIFFERENCE = 3.0
"""The median size of white noise's third difference, in standard deviations."""
_MOST_WHITE_GROWTH = 2.0
"""At twice the spacing, white noise's third difference is the same, and a smooth curve's is 8 times as large."""


@dataclass(frozen=True, eq=False)
class Track:
    """`places` are x + iy in metres. A fix's are east and north from its `origin`, the longitude + i latitude."""

    times: Floats
    places: Any
    origin: complex = 0j

    def at(self, times: Floats) -> Any:
        """Its places at other times, with NaN beyond its ends."""
        if not len(self.times):
            return np.full(len(times), complex(np.nan))
        return np.interp(times, self.times, self.places, left=np.nan, right=np.nan)

    def in_frame_of(self, other: "Track") -> "Track":
        """A fix's places from the origin of another fix. A pose's stay as they are."""
        return Track(self.times, self.places + _metres(self.origin, other.origin), other.origin)

    def between(self, start: float, end: float) -> "Track":
        """Its part in these times."""
        kept = (self.times >= start) & (self.times <= end)
        return Track(self.times[kept], self.places[kept], self.origin)

    @cached_property
    def changes(self) -> "Track":
        """Only the places that differ from the one before."""
        is_new = np.diff(self.places, prepend=np.nan) != 0
        return Track(self.times[is_new], self.places[is_new], self.origin)

    @cached_property
    def interval(self) -> float:
        """The usual seconds from one place to the next."""
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else math.inf

    @cached_property
    def extent(self) -> float:
        """The diagonal of the box that holds it but for a few wild places, in metres."""
        if not len(self.places):
            return 0.0
        low, high = np.percentile([self.places.real, self.places.imag], [2, 98], axis=1)
        return float(np.hypot(*(high - low)))

    @cached_property
    def noise(self) -> float:
        """The standard deviation of its white noise in metres, or zero if it is smooth."""
        places = self.changes.places
        if len(places) < LEAST_POINTS:
            return 0.0
        near, far = _sideways_jitter(places), _sideways_jitter(places[::2])
        return near / _WHITE_THIRD_DIFFERENCE if far < _MOST_WHITE_GROWTH * near else 0.0


def track_of(samples: Samples, *, is_fix: bool) -> Track:
    """It is empty if they hold no position."""
    times, x, y = samples.known("x", "y")
    places, origin = x + 1j * y, 0j
    if not len(times):
        return Track(times, places)
    if is_fix:
        origin = complex(np.median(y), np.median(x))
        places = _metres(y + 1j * x, origin)
    is_new = np.diff(places, prepend=np.nan) != 0
    held_for = times - np.maximum.accumulate(np.where(is_new, times, -np.inf))
    kept = is_new | (held_for > _LONGEST_HOLD)
    return Track(times[kept], places[kept], origin)


def _metres(degrees: Any, origin: complex) -> Any:
    offset = degrees - origin
    return (offset.real * math.cos(math.radians(origin.imag)) + 1j * offset.imag) * _METRES_PER_DEGREE


def _sideways_jitter(places: Any) -> float:
    """Along the track, uneven stamps would pass for noise."""
    direction = np.exp(-1j * np.angle(places[3:] - places[:-3]))
    return float(np.median(np.abs((np.diff(places, 3) * direction).imag)))

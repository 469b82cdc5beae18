"""Poses as they stand to a source's earlier ones: to its first, or to the one before."""

import numpy as np

from srwo_ros.core.algebra.rotations import exp, inverse, log, turned
from srwo_ros.core.arrays import Flags, Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.transform import IDENTITY, Transform
from srwo_ros.messages.reading import ATTITUDE, POSITION, RATES, VELOCITY, Readings

LONGEST_INTERVAL = 2 * NANOSECONDS
_MOST_BACKDATING = NANOSECONDS // 10
_LEAST_RESET = 0.3


class Relative:
    """Makes the first pose the origin."""

    def __init__(self) -> None:
        self._first: Transform | None = None

    def apply(self, readings: Readings) -> None:
        """Change the readings."""
        poses, whole = _poses(readings, oriented=False)
        if self._first is None and whole.any():
            self._first = Transform(*(part[whole.argmax()] for part in poses)).inverse()
        moved = (self._first or IDENTITY).then(poses)
        for part, values in ((POSITION, moved.translation), (ATTITUDE, moved.rotation)):
            if part in readings.parts:
                readings.parts[part] = values


class Differential:
    """Makes velocities and turn rates of successive poses, in the sensor's own axes."""

    def __init__(self) -> None:
        self._stamp: int | None = None
        self._last = IDENTITY

    def apply(self, readings: Readings) -> None:
        """Change the readings. The first pose gives none, nor does one that follows a gap or has been reset to zero."""
        poses, whole = _poses(readings, oriented=True)
        rows, count = np.flatnonzero(whole), len(whole)
        velocities, rates, given = np.zeros((count, 3)), np.zeros((count, 3)), np.zeros(count, dtype=bool)
        if len(rows):
            turns, places = (
                np.concatenate([last[None], own[rows]]) for last, own in zip(self._last, poses, strict=True)
            )
            stamps = readings.stamps.copy()
            intervals = np.diff(stamps[rows], prepend=stamps[rows[0]] if self._stamp is None else self._stamp)
            self._stamp, self._last = stamps.item(rows[-1]), Transform(turns[-1], places[-1])
            angles, steps = log(inverse(turns[:-1]) @ turns[1:]), np.diff(places, axis=0)
            seconds = np.maximum(intervals, 1)[:, None] / NANOSECONDS
            velocities[rows] = turned(inverse(turns[:-1] @ exp(angles / 2)), steps) / seconds
            rates[rows] = angles / seconds
            given[rows] = (intervals > 0) & (intervals <= LONGEST_INTERVAL) & ~is_reset(places)
            stamps[rows] -= np.clip(intervals // 2, 0, _MOST_BACKDATING)
            readings.stamps = stamps
        readings.parts = {VELOCITY: velocities, RATES: rates} if POSITION in readings.parts else {RATES: rates}
        # What it declares of a pose says nothing of the steps between them.
        readings.given, readings.covariances = dict.fromkeys(readings.parts, given), {}


def is_reset(places: Floats) -> Flags:
    """Whether each step between these places is a jump back to zero."""
    lengths = np.linalg.norm(np.diff(places, axis=0), axis=1)
    resets: Flags = (lengths > _LEAST_RESET) & (np.linalg.norm(places[1:], axis=1) < lengths / 2)
    return resets


def _poses(readings: Readings, *, oriented: bool) -> tuple[Transform, Flags]:
    """With zeros for what the type lacks. And which rows are whole: with an attitude too, if `oriented`."""
    count = len(readings.stamps)
    places = readings.parts.get(POSITION, np.zeros((count, 3)))
    whole = np.isfinite(places[:, 0] + places[:, 1]) & readings.given.get(POSITION, True)
    if oriented or POSITION not in readings.parts:
        whole &= readings.given.get(ATTITUDE, False)
    places = np.column_stack([places[:, :2], np.nan_to_num(places[:, 2])])
    return Transform(readings.parts.get(ATTITUDE, IDENTITY.rotation[None].repeat(count, 0)), places), whole

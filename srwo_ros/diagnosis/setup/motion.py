"""Whether two topics tell of the same motion, in whatever frames and with whatever signs."""

import math
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.setup.survey import Topic
from srwo_ros.diagnosis.setup.tracks import Track
from srwo_ros.replay.alignment import laid_over

ALIKE, UNLIKE = 0.15, 0.4
"""Mismatches under which two topics tell of one motion, and over which they do not."""
_WINDOW = 3.0
"""Seconds over which moves are compared: long beside a sensor's delay, and short beside a manoeuvre."""
_LEAST_WINDOWS, _MOST_WINDOWS = 6, 200
_LEAST_MOVE, _LEAST_FIX_MOVE, _LEAST_TURN = 0.05, 3.0, 0.15
"""Metres, metres and radians in a window, under which a difference may be noise."""


def distance_mismatch(first: Topic, second: Topic, *, at_any_scale: bool = False) -> float:
    """From 0, if they go as far as each other all the time, to 1. NaN if that cannot be told."""
    edges = _windows(first, second)
    least = _LEAST_FIX_MOVE if first.kind.is_fix or second.kind.is_fix else _LEAST_MOVE
    least += 4 * max(first.fine_track.noise, second.fine_track.noise)
    return _mismatch(_distances(first, edges), _distances(second, edges), least, at_any_scale)


def turn_mismatch(first: Topic, second: Topic, *, at_any_scale: bool = False) -> float:
    """From 0, if they turn as far as each other all the time, to 1. NaN if that cannot be told."""
    edges = _windows(first, second)
    return _mismatch(_turns(first, edges), _turns(second, edges), _LEAST_TURN, at_any_scale)


def confirms_its_turns(imu: Topic) -> bool:
    """Whether its heading turns as far as its gyro does, so that the gyro's unit and axis are right."""
    if len(imu.alive("yaw", "yaw_rate")) < 2:
        return False
    edges = _windows(imu, imu)
    return _mismatch(_turns(imu, edges), _heading_changes(imu, edges), _LEAST_TURN, at_any_scale=False) < ALIKE


def mismatch(first: Topic, second: Topic, *, at_any_scale: bool = False) -> float:
    """The mean of the two mismatches, or the one that can be told, or NaN."""
    both = (measure(first, second, at_any_scale=at_any_scale) for measure in (distance_mismatch, turn_mismatch))
    known = [each for each in both if not math.isnan(each)]
    return sum(known) / len(known) if known else math.nan


def separations(first: Track, second: Track) -> Floats:
    """The metres between two tracks in one frame, while both last."""
    gaps = np.abs(second.in_frame_of(first).at(first.times) - first.places)
    return np.asarray(gaps[np.isfinite(gaps)])


def misfit(first: Track, second: Track) -> float:
    """The usual metres between them, once one is laid over the other. Infinite if they share no time."""
    ours, theirs = _rows(first.places), _rows(second.at(first.times))
    gaps = np.linalg.norm(laid_over(ours, theirs) - ours, axis=1)
    gaps = gaps[np.isfinite(gaps)]
    return float(np.median(gaps)) if len(gaps) >= _LEAST_WINDOWS else math.inf


def turn_between(first: Track, second: Track) -> float:
    """The radians by which the second has to be turned to lie over the first. Zero if they share no time."""
    ours, theirs = first.places, second.at(first.times)
    shared = np.isfinite(theirs)
    if shared.sum() < _LEAST_WINDOWS:
        return 0.0
    ours, theirs = ours[shared], theirs[shared]
    return float(np.angle(np.vdot(theirs - theirs.mean(), ours - ours.mean())))


def _rows(places: Any) -> Floats:
    return np.column_stack([places.real, places.imag])


def _windows(first: Topic, second: Topic) -> Floats:
    start = max(first.sample.times[0], second.sample.times[0])
    end = min(first.sample.times[-1], second.sample.times[-1])
    if end <= start:
        return np.zeros(0)
    count = min(max(round((end - start) / _WINDOW), _LEAST_WINDOWS), _MOST_WINDOWS)
    return np.linspace(start, end, count + 1)


def _distances(topic: Topic, edges: Floats) -> Floats | None:
    if not topic.alive("x", "y") and topic.alive("vx"):
        times, *velocity = topic.sample.known(*topic.alive("vx", "vy"))
        return _integrals(times, np.linalg.norm(velocity, axis=0), edges)
    if len(topic.track.times):
        return np.asarray(np.abs(np.diff(np.interp(edges, topic.track.times, topic.track.places))))
    return None


def _turns(topic: Topic, edges: Floats) -> Floats | None:
    # An IMU's heading is wrong more often than its gyro, and a pose's is better than its twist.
    if topic.alive("yaw_rate") and (topic.kind.is_imu or not topic.alive("yaw")):
        times, rates = topic.sample.known("yaw_rate")
        return _integrals(times, rates, edges)
    if topic.alive("yaw") or ("yaw" in topic.values and not topic.alive("x", "y", "vx")):
        return _heading_changes(topic, edges)
    return None


def _heading_changes(topic: Topic, edges: Floats) -> Floats:
    times, yaws = topic.sample.known("yaw")
    return np.asarray(np.abs(np.diff(np.interp(edges, times, np.unwrap(yaws)))))


def _integrals(times: Floats, rates: Floats, edges: Floats) -> Floats | None:
    if len(times) < 2:
        return None
    totals = np.append(0.0, np.cumsum((rates[1:] + rates[:-1]) / 2 * np.diff(times)))
    return np.asarray(np.abs(np.diff(np.interp(edges, times, totals))))


def _mismatch(ours: Floats | None, theirs: Floats | None, least: float, at_any_scale: bool) -> float:
    if ours is None or theirs is None:
        return math.nan
    if at_any_scale and len(ours) and min(ours.max(), theirs.max()) > least:
        smaller = min(ours.sum(), theirs.sum())
        ours, theirs = ours * smaller / ours.sum(), theirs * smaller / theirs.sum()
    larger = np.maximum(ours, theirs)
    telling = larger > least
    if telling.sum() < _LEAST_WINDOWS / 2:
        return math.nan
    return float(np.median(np.abs(ours - theirs)[telling] / larger[telling]))

"""Whether one topic was computed from another. Two sensors share the motion, but never their noise."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from srwo_ros.diagnosis.setup.motion import separations
from srwo_ros.diagnosis.setup.survey import Topic
from srwo_ros.diagnosis.setup.tracks import LEAST_POINTS, Track
from srwo_ros.diagnosis.setup.traits import has_place, has_speed, is_in_odom, is_wheeled

_SAME_POSE, _SAME_FIX = 1e-5, 0.02
"""Metres by which a copy may differ: single precision, and a receiver's unit of 1e-7 degrees."""
_SAME_SPEED = 1e-6
_LONGEST_RELAY = 1.0
"""Seconds from a message to its copy."""
_PICKS = 40
_SAME_DETAIL = 0.03
"""The share by which a map projection, and rounding, may change a track's detail."""
_LAGS = -0.5, 0.0, 0.25, 0.5, 0.9
"""When a reading is looked for in another topic, in intervals of its own."""
_LEAST_CORRELATION, _LEAST_SIGMAS = 0.3, 5.0
_MOST_KEPT = 0.85
"""A topic that keeps more of another's detail may be a second sensor whose scale is a little off."""
_SAME_RECKONING, _SAME_RECKONING_IN_ODOM = 0.005, 0.05
"""Shares of the track's extent within which a pose is the wheels' own: in any frame, and in theirs."""
_SHARED_ERROR = 0.3
"""Of a receiver's declared deviation. An independent fix would not stay as near to it."""


def is_copy(first: Topic, second: Topic) -> bool:
    """Whether they have the very same positions, if in other coordinates, or the very same speeds."""
    if has_place(first) and has_place(second):
        sparse, dense = sorted((first.fine_track.changes(), second.fine_track.changes()), key=lambda t: -t.interval)
        if first.kind.is_fix == second.kind.is_fix:
            tolerance = _SAME_FIX if first.kind.is_fix else _SAME_POSE
            if _has_same_numbers(sparse, dense.in_frame_of(sparse), tolerance):
                return True
        # A twist may be another sensor's, whatever the pose beside it was made from.
        if not has_speed(first) and not has_speed(second):
            return _has_same_detail(sparse, dense)
    if first.alive("vx") and second.alive("vx"):
        sparse, dense = sorted((_speeds(first), _speeds(second)), key=lambda each: -each.interval)
        # Two encoders of one resolution share their few values.
        is_varied = len(np.unique(sparse.places)) > len(sparse.places) / 4
        return is_varied and _has_same_numbers(sparse, dense, _SAME_SPEED)
    return False


def is_derived(topic: Topic, source: Topic) -> bool:
    """Whether it is what a filter made of the source."""
    if has_place(topic) and has_place(source):
        if is_wheeled(source):
            if _is_reckoned_from(topic, source):
                return True
        elif _follows_noise(topic.fine_track, source.fine_track.changes()) or _shares_error(topic, source):
            return True
    # A driver's own smoothed speed has no pose, and is no filter's track.
    if topic.kind.is_odometry and topic.alive("vx") and source.alive("vx"):
        return _follows_noise(_speeds(topic), _speeds(source))
    return False


def _speeds(topic: Topic) -> Track:
    times, speeds = topic.run.known("vx")
    return Track(times, speeds + 0j).changes()


def _has_same_numbers(sparse: Track, dense: Track, tolerance: float) -> bool:
    if min(len(sparse.times), len(dense.times)) < LEAST_POINTS:
        return False
    rows = np.flatnonzero((sparse.times >= dense.times[0]) & (sparse.times <= dense.times[-1]))
    rows = rows[:: len(rows) // _PICKS + 1]
    found = 0
    for row in rows:
        start, end = np.searchsorted(dense.times, sparse.times[row] + np.array([-_LONGEST_RELAY, _LONGEST_RELAY]))
        if np.any(np.abs(dense.places[start:end] - sparse.places[row]) < tolerance):
            found += 1
    return found > max(0.7 * len(rows), LEAST_POINTS / 2)


def _paired(source: Track, other: Track) -> Iterator[tuple[Any, Any]]:
    """For each lag: the source's readings, and the other's first after each."""
    if min(len(source.times), len(other.times)) < LEAST_POINTS:
        return
    interval = source.interval
    for lag in _LAGS:
        rows = np.searchsorted(other.times, source.times + lag * interval)
        shared = (rows > 0) & (rows < len(other.times))
        if shared.sum() >= LEAST_POINTS:
            yield source.places[shared], other.places[rows[shared]]


def _has_same_detail(sparse: Track, dense: Track) -> bool:
    for ours, theirs in _paired(sparse, dense):
        our_detail, their_detail = np.abs(np.diff(ours, 3)), np.abs(np.diff(theirs, 3))
        if np.mean(np.abs(our_detail - their_detail) < _SAME_DETAIL * our_detail) > 0.7:
            return True
    return False


def _follows_noise(track: Track, source: Track) -> bool:
    """Whether the track takes up a part of each of the source's errors.

    Let a and b be the third differences of the source and of the track. If they are independent sensors, b and a - b
    are uncorrelated, or negatively so by the track's own noise. A filter of gain K makes b about K a.
    """
    if track.interval > 1.5 * source.interval:
        return False
    for theirs, ours in _paired(source, track):
        # Their frames may differ by a turn.
        ours = ours * np.exp(1j * np.angle(np.vdot(ours - ours.mean(), theirs - theirs.mean())))
        source_detail, detail = np.diff(theirs, 3), np.diff(ours, 3)
        if np.median(np.abs(detail)) > _MOST_KEPT * np.median(np.abs(source_detail)):
            continue
        # Directions alone, so that a few jumps or manoeuvres do not decide it.
        products = detail * np.conj(source_detail - detail)
        products = products[products != 0]
        if len(products) >= LEAST_POINTS:
            correlation = float(np.mean(np.cos(np.angle(products))))
            if correlation > max(_LEAST_CORRELATION, _LEAST_SIGMAS / np.sqrt(len(products))):
                return True
    return False


def _is_reckoned_from(topic: Topic, wheels: Topic) -> bool:
    """Whether it is a smooth, flat pose that keeps to the wheels' own, drift and all."""
    if topic.kind.is_fix or is_wheeled(topic) or topic.alive("z", "roll", "pitch") or topic.fine_track.noise > 1e-3:
        return False
    gaps = separations(topic.track, wheels.track)
    share = _SAME_RECKONING_IN_ODOM if is_in_odom(topic) else _SAME_RECKONING
    return len(gaps) >= LEAST_POINTS and bool(np.percentile(gaps, 90) < share * wheels.track.extent)


def _shares_error(topic: Topic, receiver: Topic) -> bool:
    """Whether it is a faster fix that stays far nearer to the receiver than the receiver is to the truth."""
    if not topic.kind.is_fix or not receiver.kind.is_fix:
        return False
    deviation, own = receiver.sample.declared_deviation, topic.sample.declared_deviation
    if 0 < own < deviation / 10 or 2 * topic.fine_track.changes().interval > receiver.fine_track.changes().interval:
        return False
    gaps = separations(receiver.fine_track.changes(), topic.fine_track)
    return len(gaps) >= LEAST_POINTS and bool(np.median(gaps) < _SHARED_ERROR * deviation)

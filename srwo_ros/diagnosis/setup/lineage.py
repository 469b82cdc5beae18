"""Whether one topic was computed from another. Two sensors share the motion, but never their noise."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from srwo_ros.diagnosis.setup.hints import words_of
from srwo_ros.diagnosis.setup.motion import ALIKE, distance_mismatch, separations
from srwo_ros.diagnosis.setup.survey import Topic
from srwo_ros.diagnosis.setup.tracks import LEAST_POINTS, Track
from srwo_ros.diagnosis.setup.traits import (
    has_place,
    has_speed,
    is_captured,
    is_coarse,
    is_in_odom,
    is_in_world,
    is_uncorrected,
    is_wheeled,
)

_SAME_POSE, _SAME_FIX = 1e-5, 0.02
"""Metres by which a copy may differ: single precision, and a receiver's unit of 1e-7 degrees."""
_ROUNDED_FIX = 1.0
"""Metres that degrees in single precision may be off."""
_SAME_SPEED = 1e-6
_LONGEST_RELAY = 1.0
"""Seconds from a message to its copy."""
_PICKS = 40
_SAME_DETAIL = 0.03
"""The share by which a map projection, and rounding, may change a track's detail."""
_LAGS = -0.5, 0.0, 0.25, 0.5, 0.9
"""When a reading is looked for in another topic, in intervals of its own."""
_LEAST_CORRELATION, _BEYOND_CHANCE = 0.3, 3.5
"""The mean cosine must be above the first, and above the second over the root of the count."""
_MOST_KEPT = 0.85
"""A topic that keeps more of another's detail may be a second sensor whose scale is a little off."""
_STEPS_BETWEEN, _MOST_LATE_STEPS = 2.4, 15
"""Of a filter: the fewest steps from one reading to the next at which a kink shows, and the most until it reacts."""
_KINK = 2.5
"""Times a track's usual bend."""
_SAME_RECKONING, _SAME_FRAME = 0.005, 0.2
"""Shares of a track's extent within which another is the same track, and within which it is in the same frame."""
_SAME_AXES = 0.01
"""Of a track's extent: a turn of about two degrees."""
_MOST_SLIDE = 0.3
"""The share of its forward speed that a velocity in a vehicle's own axes may show sideways."""
_SHARED_ERROR = 0.3
"""Of a receiver's declared deviation. An independent fix would not stay as near to it."""


def is_copy(first: Topic, second: Topic) -> bool:
    """Whether they have the very same positions, if in other coordinates, or the very same speeds."""
    if first.kind.is_fix and second.kind.is_fix and _is_one_receiver(first, second):
        return True
    if has_place(first) and has_place(second):
        sparse, dense = sorted((first.fine_track.changes, second.fine_track.changes), key=lambda t: -t.interval)
        if first.kind.is_fix == second.kind.is_fix:
            tolerance = _SAME_FIX if first.kind.is_fix else _SAME_POSE
            if _has_same_numbers(sparse, dense.in_frame_of(sparse), tolerance):
                return True
        # A twist may be another sensor's, whatever the pose beside it was made from.
        if not has_speed(first) and not has_speed(second):
            return _has_same_detail(sparse, dense)
        if _is_made_of_fixes(first, second) or _is_made_of_fixes(second, first):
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
        elif _is_corrected_by(topic, source):
            return True
    # A driver's own smoothed speed has no pose, and is no filter's track.
    if not (topic.kind.is_odometry and topic.alive("vx") and source.alive("vx")):
        return False
    # Wheels follow their command much as a filter follows its sensor.
    if source.kind.is_twist and is_uncorrected(topic):
        return False
    return _follows_noise(_speeds(topic), _speeds(source))


def is_sum_of(pose: Topic, velocity: Topic) -> bool:
    """Whether it is the dead reckoning that a device such as a DVL gives beside its velocity."""
    if not has_place(pose) or has_speed(pose) or pose.kind.is_fix or is_coarse(pose):
        return False
    if has_place(velocity) or not has_speed(velocity) or is_wheeled(velocity) or is_in_world(velocity):
        return False
    device = pose.name.rpartition("/")[0]
    is_one_device = bool(device) and device == velocity.name.rpartition("/")[0]
    is_reckoned = is_in_odom(pose) or "dvl" in words_of(device)
    return is_one_device and is_reckoned and distance_mismatch(pose, velocity) < ALIKE


def _is_made_of_fixes(odometry: Topic, receiver: Topic) -> bool:
    """Whether it could be: wheels never slide sideways, so a velocity that does is not theirs."""
    return receiver.kind.is_fix and odometry.size("vy") > _MOST_SLIDE * odometry.size("vx")


def _is_one_receiver(first: Topic, second: Topic) -> bool:
    """Whether one driver gives its fixes in two types. One may be rounded, or both may never change."""
    frames = {first.frames[0], second.frames[0]} - {""}
    if first.keys["message"] == second.keys["message"] or len(frames) > 1:
        return False
    gaps, rates = separations(first.track, second.fine_track), (first.rate, second.rate)
    return len(gaps) > 0 and bool(np.median(gaps) < _ROUNDED_FIX) and max(rates) < 2 * min(rates)


def _is_corrected_by(topic: Topic, source: Topic) -> bool:
    if is_captured(topic) and not has_speed(topic) and has_speed(source):
        return False
    readings = source.fine_track.changes
    if _follows_noise(topic.fine_track, readings) or _jumps_towards(topic.fine_track, readings):
        return True
    return _shares_error(topic, source) or _shadows_capture(topic, source)


def _speeds(topic: Topic) -> Track:
    """Their sizes, which are the same in any axes."""
    times, *velocity = topic.run.known(*topic.alive("vx", "vy", "vz"))
    speeds = np.linalg.norm(velocity, axis=0)
    return Track(times, speeds + 0j).changes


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
        ours = ours * _turn_onto(theirs, ours)
        source_detail, detail = np.diff(theirs, 3), np.diff(ours, 3)
        if np.median(np.abs(detail)) > _MOST_KEPT * np.median(np.abs(source_detail)):
            continue
        if _point_alike(detail, source_detail - detail):
            return True
    return False


def _jumps_towards(track: Track, source: Track) -> bool:
    """Whether the track has a kink just after each of the source's readings, and towards that reading."""
    if min(len(source.times), len(track.times)) < LEAST_POINTS or _STEPS_BETWEEN * track.interval > source.interval:
        return False
    times, places = track.times, track.places
    velocities = np.diff(places) / np.diff(times)
    # How far each place is from where the two before it were heading.
    kinks = np.append([0, 0], np.diff(velocities) * np.diff(times)[1:])
    # Along the track, uneven stamps would pass for kinks.
    ahead = np.exp(1j * np.angle(track.at(times + source.interval) - track.at(times - source.interval)))
    kinks = np.nan_to_num(1j * ahead * (kinks * ahead.conj()).imag)
    usual = np.median(np.abs(kinks))
    reach = min(round(source.interval / track.interval), _MOST_LATE_STEPS)
    first = np.searchsorted(times, source.times)
    shared = (first > reach + 2) & (first < len(times) - reach)
    if shared.sum() < LEAST_POINTS:
        return False
    first, readings = first[shared], source.places[shared]
    for late in range(-1, reach):
        # A filter's delay varies, so it is the larger kink of two.
        rows = first + late
        rows = np.where(np.abs(kinks[rows + 1]) > 1.5 * np.abs(kinks[rows]), rows + 1, rows)
        if np.median(np.abs(kinks[rows])) < _KINK * usual:
            continue
        expected = places[rows] - kinks[rows] - velocities[rows - 2] * (times[rows] - source.times[shared])
        turn = _turn_onto(readings, expected)
        # Changes from reading to reading, since the origins may differ.
        if _point_alike(np.diff(kinks[rows]) * turn, np.diff(readings - expected * turn)):
            return True
    return False


def _turn_onto(reference: Any, places: Any) -> complex:
    """The factor that turns the places from their frame into the reference's."""
    return complex(np.exp(1j * np.angle(np.vdot(places - places.mean(), reference - reference.mean()))))


def _point_alike(first: Any, second: Any) -> bool:
    """Whether two series of vectors do so beyond chance. Sizes are left out, so that a few jumps do not decide."""
    products = first * np.conj(second)
    products = products[products != 0]
    if len(products) < LEAST_POINTS:
        return False
    correlation = np.mean(np.cos(np.angle(products)))
    return bool(correlation > max(_LEAST_CORRELATION, _BEYOND_CHANCE / np.sqrt(len(products))))


def _shadows_capture(topic: Topic, capture: Topic) -> bool:
    """Whether it is a smooth track in the very coordinates of motion capture, and no capture itself."""
    if not is_captured(capture) or has_speed(capture) or topic.kind.is_fix or is_coarse(topic):
        return False
    if (is_captured(topic) and not has_speed(topic)) or (is_wheeled(topic) and is_in_odom(topic)):
        return False
    return _keeps_to(topic, capture, _SAME_FRAME)


def _keeps_to(topic: Topic, other: Topic, share: float) -> bool:
    gaps = separations(topic.track, other.fine_track)
    return len(gaps) >= LEAST_POINTS and bool(np.percentile(gaps, 75) < share * other.track.extent)


def _is_reckoned_from(topic: Topic, wheels: Topic) -> bool:
    """Whether it is a smooth, flat pose that keeps to the wheels' own, drift and all."""
    if topic.kind.is_fix or is_wheeled(topic) or topic.alive("z", "roll", "pitch") or topic.fine_track.noise > 1e-3:
        return False
    return _keeps_to(topic, wheels, _SAME_FRAME if is_in_odom(topic) else _SAME_RECKONING)


def _shares_error(topic: Topic, receiver: Topic) -> bool:
    """Whether it is a fast, smooth track in a receiver's axes, which keeps nearer to that than the truth would."""
    if not receiver.kind.is_fix or is_in_odom(topic) or is_coarse(topic):
        return False
    readings, track = receiver.fine_track.changes, topic.fine_track
    deviation, own = receiver.sample.declared_deviation, topic.sample.declared_deviation
    if 0 < own < deviation / 10 or 2 * track.changes.interval > readings.interval:
        return False
    gaps = (track.in_frame_of(readings) if topic.kind.is_fix else track).at(readings.times) - readings.places
    gaps = gaps[np.isfinite(gaps)]
    if len(gaps) < LEAST_POINTS:
        return False
    # White noise alone puts the median gap at 1.2 standard deviations.
    nearness = max(_SHARED_ERROR * deviation, 1.5 * readings.noise)
    if not topic.kind.is_fix:
        # Only a long track shows that the axes are the same.
        nearness = min(nearness, _SAME_AXES * receiver.track.extent)
        gaps -= gaps.mean()
    return bool(np.median(np.abs(gaps)) < nearness)

"""Whether an odometry's twist adds up to its pose, and which of the two to believe where it does not."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.setup.motion import confirms_its_turns, misfit
from srwo_ros.diagnosis.setup.survey import Topic
from srwo_ros.diagnosis.setup.tracks import LEAST_POINTS, Track

_MOST_LOST_TURN = 0.1
"""Radians."""
_MOST_LOST_SHARE = 0.05
"""Of the distance."""
_AGREEING = 0.3
"""The share by which a twist may differ from its pose's change, and still be the same quantity."""
_CLEARLY_BETTER = 3.0
"""The factor by which one account must fit a third topic better than the other does."""

_RELATED = 0.5
"""The correlation over which two turn rates may be one in different units."""


class _Steps(NamedTuple):
    """From each message to the next: what the pose did, and what the twist adds up to. Moves are x + iy."""

    times: Floats
    turns: Floats
    added_turns: Floats
    moves: Any
    """In the body's axes."""
    world_moves: Any
    added_moves: Any


@lru_cache(maxsize=4)
def _steps_of(topic: Topic) -> _Steps | None:
    times, x, y, yaws, speeds, rates = topic.run.known("x", "y", "yaw", "vx", "yaw_rate")
    if len(times) < LEAST_POINTS:
        return None
    velocities = speeds + 0j
    if topic.alive("vy") and "vy" in topic.run.columns:
        own_times, sideways = topic.run.known("vy")
        velocities += 1j * np.interp(times, own_times, sideways)
    seconds, yaws, world_moves = np.diff(times), np.unwrap(yaws), np.diff(x + 1j * y)
    moves = world_moves * np.exp(-1j * _means(yaws))
    return _Steps(times, np.diff(yaws), _means(rates) * seconds, moves, world_moves, _means(velocities) * seconds)


def _means(values: Any) -> Any:
    return (values[1:] + values[:-1]) / 2


def _agree(steps: Floats, added: Floats) -> bool:
    moving = np.abs(steps) > np.abs(steps).mean()
    return bool(moving.any() and abs(np.median(added[moving] / steps[moving]) - 1) < _AGREEING)


def _lost(steps: Floats, added: Floats) -> float:
    # A wild twist is only an outlier, and loses nothing.
    is_tame = np.abs(added) < 2 * np.abs(steps).max()
    return float(np.ptp(np.where(is_tame, steps - added, 0.0).cumsum()))


def twist_loses_motion(topic: Topic, *, has_gyro: bool) -> bool:
    """As it does in a gap. False too where the two are wholly unlike, which is for the diagnosis to name."""
    steps = _steps_of(topic)
    if not steps or not _agree(steps.turns, steps.added_turns) or not _agree(steps.moves.real, steps.added_moves.real):
        return False
    if not has_gyro and _lost(steps.turns, steps.added_turns) > _MOST_LOST_TURN:
        return True
    distance = float(np.abs(steps.moves.real).sum())
    return _lost(steps.moves.real, steps.added_moves.real) > _MOST_LOST_SHARE * distance


def witness_for_twist(topic: Topic, others: Iterable[Topic]) -> Topic | None:
    """One whose track the twist adds up to, while the pose drifts from it."""
    if not twist_loses_motion(topic, has_gyro=False) or not (steps := _steps_of(topic)):
        return None
    headings = steps.added_turns.cumsum() - steps.added_turns / 2
    by_twist = Track(steps.times[1:], (steps.added_moves * np.exp(1j * headings)).cumsum())
    for other in others:
        if other is topic or not other.alive("x", "y"):
            continue
        if _CLEARLY_BETTER * misfit(other.track, by_twist) < misfit(other.track, topic.fine_track) < np.inf:
            return other
    return None


def has_junk_turn_rate(topic: Topic, others: Iterable[Topic]) -> bool:
    """Whether it claims far more turning than a gyro shows, and follows neither that nor its own heading."""
    if not topic.kind.is_odometry or len(topic.alive("yaw", "yaw_rate")) < 2 or not (steps := _steps_of(topic)):
        return False
    gyro = next((each for each in others if each.kind.is_imu and confirms_its_turns(each)), None)
    if not gyro or not np.ptp(steps.added_turns):
        return False
    times, rates = gyro.sample.known("yaw_rate")
    measured = _means(np.interp(steps.times, times, rates)) * np.diff(steps.times)
    if not 0 < _CLEARLY_BETTER * np.abs(measured).mean() < np.abs(steps.added_turns).mean():
        return False
    turns = [each for each in (steps.turns, measured) if np.ptp(each)]
    return all(abs(np.corrcoef(each, steps.added_turns)[0, 1]) < _RELATED for each in turns)


def has_junk_sideways(topic: Topic) -> bool:
    """Whether its forward speed is its pose's, and it claims a sideways one that the pose shows in no axes."""
    if not topic.kind.is_odometry or not topic.alive("vy"):
        return False
    steps = _steps_of(topic)
    if not steps:
        return False
    tolerance = _AGREEING * float(np.abs(steps.moves).sum())
    claimed = steps.added_moves.imag
    unexplained = min(np.ptp(np.cumsum(moves.imag - claimed)) for moves in (steps.moves, steps.world_moves))
    return bool(_lost(steps.moves.real, steps.added_moves.real) < tolerance < unexplained)

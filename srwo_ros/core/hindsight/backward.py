"""The smoother's backward pass over one filter's run.

It is Bryson and Frazier's, which inverts no covariance. With a tick's filtered x and P,

    smoothed x = x + P b        smoothed P = P - P A P

where the adjoint b and its information A sum up what all the later readings say of that tick's error. The filter's
steps are too large to keep, so it is copied now and then, and run again from each copy, the last first.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Flags, Floats
from srwo_ros.core.filter.kalman import Kalman
from srwo_ros.core.filter.layout import UNKNOWN_ANGLE
from srwo_ros.core.filter.motion import Motion
from srwo_ros.core.hindsight.outages import OutageCloser
from srwo_ros.core.hindsight.reel import Reel, ReelPlayer
from srwo_ros.core.hindsight.rerun import Rerun
from srwo_ros.core.hindsight.spool import Spool
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.models.motion import MotionModel, minus, plus, predicted
from srwo_ros.core.models.quantity import RATES
from srwo_ros.core.periods import NANOSECONDS

_REFINEMENTS = 2
_MOST_CHECKPOINTS = 512
"""A run with more reels has a checkpoint only every few, and is run a third time to find those between."""
_ROUNDING = 1e-13
"""The share of a filtered variance under which a smoothed one is only rounding."""

Moment = tuple[int, Floats, Floats]
"""A stamp, the state and its covariance."""


class _Frame(NamedTuple):
    """A tick's filter, and what has come since the tick before: the error's transition, and the readings' b and A."""

    stamp: int
    motion: Motion
    mean: Floats
    covariance: Floats
    transition: Floats
    adjoint: Floats
    information: Floats
    last_fix: int | None


def smoothed_ticks(first: Rerun, reels: Spool[Reel]) -> Iterator[Moment]:
    """The last first."""
    for _ in range(_REFINEMENTS):
        first.refine_heading(reels)
    limits, closer = _unknown_variances(first.model), OutageCloser(first.model)
    later: Moment | None = None
    adjoint = information = np.zeros(0)
    for rerun, reel in _checkpoints_backwards(first, reels, range(len(reels))):
        for frame in reversed(_frames_of(rerun, reel)):
            if later is None:
                adjoint, information = np.zeros_like(frame.mean), np.zeros_like(frame.covariance)
            unknown = frame.covariance.diagonal()[: len(limits)] > limits
            moment = _moment(rerun, frame, adjoint, information)
            if later and later[0] > frame.stamp and np.count_nonzero(unknown):
                moment = _taken_along(first.model, moment, later, unknown)
            later = moment
            yield frame.stamp, *closer.closed(*moment, frame.last_fix)
            adjoint = frame.adjoint + adjoint.dot(frame.transition)
            information = frame.information + frame.transition.T.dot(information).dot(frame.transition)


def _checkpoints_backwards(rerun: Rerun, reels: Spool[Reel], numbers: range) -> Iterator[tuple[Rerun, Reel]]:
    """Each of these reels, with the filter at its start. `rerun` is at the start of the first."""
    if len(numbers) == 1:
        yield rerun, reels[numbers[0]]
        return
    stride = math.ceil(len(numbers) / _MOST_CHECKPOINTS)
    *earlier, last = (numbers[start : start + stride] for start in range(0, len(numbers), stride))
    checkpoints = []
    for stretch in earlier:
        checkpoints.append(rerun.copy())
        for number in stretch:
            player = ReelPlayer(reels[number])
            for _ in range(player.ticks):
                player.play_tick(rerun)
    yield from _checkpoints_backwards(rerun, reels, last)
    for stretch in reversed(earlier):
        yield from _checkpoints_backwards(checkpoints.pop(), reels, stretch)


def _frames_of(rerun: Rerun, reel: Reel) -> list[_Frame]:
    player, frames = ReelPlayer(reel), []
    for _ in range(player.ticks):
        hypothesis = rerun.hypotheses[0]
        hypothesis.watch_every_element()
        stamp = player.play_tick(rerun)
        mean, covariance, transition = hypothesis.kalman.arrays()
        scores, information = np.asarray(hypothesis.scores), np.asarray(hypothesis.information)
        state = mean.copy(), covariance.copy()
        frames.append(_Frame(stamp, rerun.motion, *state, transition, scores, information, rerun.last_fix()))
    return frames


def _moment(rerun: Rerun, frame: _Frame, adjoint: Floats, information: Floats) -> Moment:
    stamp, motion, mean, covariance, *_ = frame
    motion.add(mean, covariance.dot(adjoint))
    motion.set_back(mean, rerun.lead)
    smoothed = covariance - covariance.dot(information).dot(covariance)
    if np.count_nonzero(smoothed.diagonal() >= _ROUNDING * covariance.diagonal()) < len(mean):
        smoothed = covariance
    motion.to_model(Kalman(mean, smoothed, np.zeros((len(mean), 0))), rerun.work)
    size = motion.visible
    return stamp, mean[:size], smoothed[:size, :size].copy()


def _unknown_variances(model: MotionModel) -> Floats:
    """For each state, the variance above which the filter has not found it yet."""
    limits = np.array([math.inf if each in RATES else UNKNOWN_VARIANCE / 4 for each in model.quantities])
    limits[model.angle_indices] = UNKNOWN_ANGLE
    return limits


def _taken_along(model: MotionModel, moment: Moment, later: Moment, unknown: Flags) -> Moment:
    """A pose that was found late takes the track before it along, which no linear gain can do for a heading."""
    (stamp, state, covariance), (later_stamp, later_state, later_covariance) = moment, later
    for _ in range(2):
        ahead, _, noise = predicted(model, state, (later_stamp - stamp) / NANOSECONDS, later_stamp)
        state = plus(model, state, minus(model, later_state, ahead) * unknown)
    covariance[unknown] = covariance[:, unknown] = 0
    covariance[unknown, unknown] = (later_covariance + noise).diagonal()[unknown]
    return stamp, state, covariance

"""The smoother's backward pass over one filter's run.

The filter's steps are too large to keep, so it is copied now and then, and run again from each copy, the last first.
"""

import math
from collections.abc import Iterator

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter.layout import UNKNOWN_ANGLE
from srwo_ros.core.filter.tape import Reel
from srwo_ros.core.hindsight.outages import OutageCloser
from srwo_ros.core.hindsight.reel import ReelPlayer
from srwo_ros.core.hindsight.rerun import Rerun
from srwo_ros.core.hindsight.spool import Spool
from srwo_ros.core.hindsight.step import Step
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.models.motion import MotionModel, minus, plus, predicted
from srwo_ros.core.models.quantity import RATES
from srwo_ros.core.periods import NANOSECONDS

_REFINEMENTS = 2
_MOST_CHECKPOINTS = 512
"""A run with more reels has a checkpoint only every few, and is run a third time to find those between."""

Moment = tuple[int, Floats, Floats]
"""A stamp, the state and its covariance."""


def smoothed_ticks(first: Rerun, reels: Spool[Reel]) -> Iterator[Moment]:
    """The last first."""
    for _ in range(_REFINEMENTS):
        first.refine_heading(reels)
    limits, closer = _unknown_variances(first.model), OutageCloser(first.model)
    later: Moment | None = None
    adjoint = information = np.zeros(0)
    for rerun, reel in _checkpoints_backwards(first, reels, range(len(reels))):
        for step in reversed(_steps_of(rerun, reel)):
            if later is None:
                adjoint, information = np.zeros(step.size), np.zeros((step.size, step.size))
            unknown = step.unknown(limits)
            moment = step.stamp, *step.smoothed(adjoint, information, rerun.lead, rerun.work)
            if unknown and later and later[0] > step.stamp:
                moment = _taken_along(first.model, moment, later, unknown)
            later = moment
            yield step.stamp, *closer.closed(*moment, step.last_fix)
            adjoint, information = step.earlier(adjoint, information)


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


def _steps_of(rerun: Rerun, reel: Reel) -> list[Step]:
    player, steps = ReelPlayer(reel), []
    for _ in range(player.ticks):
        hypothesis = rerun.hypotheses[0]
        hypothesis.watch_every_element()
        stamp = player.play_tick(rerun)
        steps.append(Step(stamp, rerun.motion, hypothesis, rerun.last_fix()))
    return steps


def _unknown_variances(model: MotionModel) -> Floats:
    """For each state, the variance above which the filter has not found it yet."""
    limits = np.array([math.inf if each in RATES else UNKNOWN_VARIANCE / 4 for each in model.quantities])
    limits[model.angle_indices] = UNKNOWN_ANGLE
    return limits


def _taken_along(model: MotionModel, moment: Moment, later: Moment, unknown: list[int]) -> Moment:
    """A pose that was found late takes the track before it along, which no linear gain can do for a heading."""
    (stamp, state, covariance), (later_stamp, later_state, later_covariance) = moment, later
    is_unknown = np.zeros(len(state))
    is_unknown[unknown] = 1
    for _ in range(2):
        ahead, _, noise = predicted(model, state, (later_stamp - stamp) / NANOSECONDS, later_stamp)
        state = plus(model, state, minus(model, later_state, ahead) * is_unknown)
    covariance[unknown] = covariance[:, unknown] = 0
    covariance[unknown, unknown] = (later_covariance + noise).diagonal()[unknown]
    return stamp, state, covariance

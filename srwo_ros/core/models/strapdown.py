"""The spatial model as the default estimator runs it: driven by the IMUs, as far as there are any."""

import math
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.rotations import (
    UP,
    add_cross,
    add_product,
    angles_of_each,
    cross,
    exp,
    exponentials,
    inverse,
    levelling,
    matrix_of,
    skew,
    turned,
)
from srwo_ros.core.arrays import Flags, Floats
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.models.quantity import FORCES
from srwo_ros.core.models.spatial import ATTITUDE, RATES, STATE_NAMES, VELOCITY, Spatial, coast, spatial_plus

FORCE = slice(12, 15)
SIZE = 15
_IDENTITY = np.eye(SIZE)
_MOST_TWINS = 100
_UNREAD_FORCE_VARIANCE = 100.0


class Sensing(NamedTuple):
    """By state, whether an IMU gives it in this step, and whether another source that is present reads it."""

    driven: tuple[bool, ...] = (False,) * 9 + (True,) * 6
    read: tuple[bool, ...] = (True,) * SIZE
    weightless: bool = False
    """Whether the accelerometers have taken gravity out."""


class _Stirring(NamedTuple):
    """For one period: the share of each state that is kept, that of the tilt, their Jacobian, and the noise."""

    kept: Floats
    tilt: float
    jacobian: Floats
    noise: Floats


class Strapdown(Spatial):
    """With the specific force as three more states. Like the rates, it is the mean over a step.

    A step has two halves. `stir` lets the rates and the force change, then the IMUs are compared and fused as any
    sources are, and `move` integrates what each hypothesis makes of them.
    """

    hidden_names = FORCES
    hidden_variances = (_UNREAD_FORCE_VARIANCE,) * 3

    def __init__(self, model: Spatial) -> None:
        super().__init__(model.process_noise, model.gravity)
        self.state_names, self.rolls = STATE_NAMES + self.hidden_names, model.rolls
        self.sensing = Sensing()
        self._twins: dict[Sensing, Strapdown] = {}
        self._stirrings: dict[float, _Stirring] = {}

    def under(self, sensing: Sensing) -> "Strapdown":
        """The same model with other sources at hand."""
        if sensing not in self._twins:
            if len(self._twins) >= _MOST_TWINS:
                self._twins.clear()
            self._twins[sensing] = twin = shallow_copy(self)
            twin.sensing, twin._stirrings = sensing, {}
        return self._twins[sensing]

    @property
    def is_inertial(self) -> bool:
        """Whether an accelerometer drives the velocity, which then cannot jump."""
        return any(self.sensing.driven[FORCE])

    @property
    def is_anchored(self) -> bool:
        """Whether its velocity is known from positions, and so in the world's axes rather than its own."""
        return self.sensing.read[0] and not any(self.sensing.read[VELOCITY])

    def predict_each(self, states: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        stirred, first, noises = self.stir(states, period, np.zeros(SIZE))
        moved, second = self.move(stirred, period)
        return moved, second @ first, second @ noises @ second.swapaxes(1, 2)

    def stir(self, states: Floats, period: float, changes: Floats) -> tuple[Floats, Floats, Floats]:
        """The states at the start of a step, and one Jacobian and noise for all. `changes` is the driven ones'."""
        if period not in self._stirrings:
            if len(self._stirrings) >= _MOST_TWINS:
                self._stirrings.clear()
            self._stirrings[period] = self._stirring_over(period)
        kept, tilt, jacobian, noise = self._stirrings[period]
        stirred = states * kept
        if tilt < 1:
            steps = np.zeros_like(states)
            steps[:, ATTITUDE] = (1 - tilt) * levelling(matrix_of(states[:, ATTITUDE])[..., 2])
            stirred = self.plus(stirred, steps)
        return stirred, jacobian, noise + _IDENTITY * changes

    def _stirring_over(self, period: float) -> _Stirring:
        driven, read, _ = self.sensing
        known = np.logical_or(driven, read)
        free = ~np.array(driven[:6] + driven[FORCE] + driven[RATES])
        noise, kept = np.zeros((SIZE, SIZE)), np.ones(SIZE)
        noise[:12, :12] += period * self.process_noise * np.outer(free, free)
        # What an accelerometer misses. It is next to nothing until the corrections show otherwise.
        noise[VELOCITY, VELOCITY] += np.diag(period * tuning.MISSED_SPEED_NOISE * ~free[VELOCITY])
        if self.rolls and not known[VELOCITY].any():
            noise[VELOCITY, VELOCITY] += np.diag(period * tuning.UNREAD_SPEED_NOISE * free[VELOCITY])
        unread = ~known[RATES] & ~known[ATTITUDE]
        unread[2] &= not (known[0] and known[6])
        kept[RATES], kept[FORCE] = math.exp(-period / tuning.ACCELERATION_SECONDS) ** unread, driven[FORCE]
        noise[FORCE, FORCE] += np.diag(_UNREAD_FORCE_VARIANCE * (1 - kept[FORCE]))
        settles = unread[:2].all() and not all(driven[FORCE][:2])
        jacobian, tilt = np.diag(kept), math.exp(-period / tuning.WINDOW_SECONDS) if settles else 1.0
        jacobian[3:5] *= tilt
        return _Stirring(kept, tilt, jacobian[None], noise[None])

    def move(self, states: Floats, period: float) -> tuple[Floats, Floats]:
        """The states at the end of the step, and their Jacobians. An axis with no accelerometer keeps its velocity."""
        if not self.is_inertial:
            return coast(states, period)
        forced, gravity = np.array(self.sensing.driven[FORCE]), self.gravity * (not self.sensing.weightless)
        return propel(states, matrix_of(states[:, ATTITUDE]), states[:, RATES] * (period / 2), period, forced, gravity)


def propel(
    states: Floats, attitudes: Floats, half_turns: Floats, period: float, forced: Flags, gravity: float
) -> tuple[Floats, Floats]:
    """`Strapdown.move` where the specific force drives the velocity, along the axes that are `forced`."""
    count, half = states.shape[0], period / 2
    slopes, last = np.zeros((count, SIZE, SIZE)), np.zeros((count, 3, 3))
    result = np.array(states)
    moved: Floats = result.T
    jacobians: Floats = slopes
    endings: Floats = last
    exps: Floats = exponentials(half_turns)
    scratch: Floats = np.zeros((count, 3, 2 * SIZE))
    for each in range(count):
        state: Floats = moved[:, each : each + 1]
        own: Floats = jacobians[each]
        # In the body's axes at the start of the step: the velocity that is reached, beside its slopes by the state.
        speeds: Floats = scratch[each, :, : SIZE + 1]
        whole: Floats = scratch[each, :, 16:19]
        turning: Floats = scratch[each, :, 19:22]
        push: Floats = scratch[each, :, 22:23]
        after: Floats = scratch[each, :, 23:24]
        step: Floats = scratch[each, :, 24:25]
        back: Floats = scratch[each, :, 25:28]
        add_product(whole, exps[each], exps[each], 1.0)
        add_product(turning, exps[each], exps[count + each], half)
        add_product(push, exps[each], state[12:15], period)
        add_product(endings[each], attitudes[each], whole, 1.0)
        add_product(step, attitudes[each], state[6:9], half)
        for i in range(3):
            speeds[i, SIZE] = state[6 + i, 0] + push[i, 0] - period * gravity * attitudes[each, 2, i]
            speeds[i, 3], speeds[i, 4] = (
                -period * gravity * attitudes[each, 1, i],
                period * gravity * attitudes[each, 0, i],
            )
            speeds[i, 6 + i] = 1.0
            for j in range(3):
                turning[i, j] += half * exps[count + each, i, j]
                speeds[i, 12 + j], back[i, j] = period * exps[each, i, j], whole[j, i]
        add_cross(speeds[:, 9:12], speeds[:, SIZE:], turning, 1.0)
        add_cross(speeds[:, 9:12], push, exps[count + each], -half)
        for i in range(SIZE):
            own[i, i] = not (6 <= i < 9 and forced[i - 6])
        for i in range(3):
            if forced[i]:
                state[6 + i, 0] = 0.0
                add_product(state[6 + i : 7 + i], back[i : i + 1], speeds[:, SIZE:], 1.0)
                add_product(own[6 + i : 7 + i], back[i : i + 1], speeds[:, :SIZE], 1.0)
        add_product(after, endings[each], state[6:9], half)
        add_product(own[3:6, 9:12], attitudes[each], turning, 1.0)
        add_product(own[:3], endings[each], own[6:9], half)
        add_cross(own[:3, 9:12], after, own[3:6, 9:12], -1.0)
        for i in range(3):
            step[i, 0] += after[i, 0]
            state[i, 0] += step[i, 0]
            for j in range(3):
                own[i, 6 + j] += half * attitudes[each, i, j]
        add_cross(own[:3, 3:6], step, own[3:6, 3:6], -1.0)
    result[:, 3:6] = angles_of_each(last)
    return result, slopes


def corrected(states: Floats, steps: Floats, anchored: bool) -> tuple[Floats, Floats]:
    """`plus`, and the Jacobian of the new errors of the attitude and the velocity by the old.

    What is known of the tilt was learned in the body's axes, and turns with the heading. Positions alone tell the
    velocity in the world's. Unless the covariance keeps both so, the filter comes to think that it knows more.
    """
    moved, jacobians = spatial_plus(states, steps), _IDENTITY[None, :6, :6].repeat(len(states), 0)
    jacobians[:, :3, :3] = turn = exp(steps[:, ATTITUDE] * UP)
    if anchored:
        attitudes, back = matrix_of(states[:, ATTITUDE]), inverse(matrix_of(moved[:, ATTITUDE]))
        before = turned(attitudes, states[:, VELOCITY])
        after = before + turned(attitudes, steps[:, VELOCITY]) + cross(steps[:, ATTITUDE], before)
        moved[:, VELOCITY] = turned(back, after)
        jacobians[:, 3:, :3], jacobians[:, 3:, 3:] = back @ (skew(after) @ turn - skew(before)), back @ attitudes
    return moved, jacobians

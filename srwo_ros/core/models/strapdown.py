"""The spatial model as the default estimator runs it: driven by the IMUs, as far as there are any."""

import math
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.rotations import (
    UP,
    angles_of,
    cross,
    exp,
    exp_and_jacobian,
    inverse,
    levelling,
    matrix_of,
    skew,
    turned,
)
from srwo_ros.core.arrays import Floats
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.models.quantity import FORCES
from srwo_ros.core.models.spatial import ATTITUDE, POSITION, RATES, STATE_NAMES, VELOCITY, Spatial, coast, spatial_plus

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

    period: float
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
        self._stirring: _Stirring | None = None

    def under(self, sensing: Sensing) -> "Strapdown":
        """The same model with other sources at hand."""
        if sensing not in self._twins:
            if len(self._twins) >= _MOST_TWINS:
                self._twins.clear()
            self._twins[sensing] = twin = shallow_copy(self)
            twin.sensing, twin._stirring = sensing, None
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
        if self._stirring is None or self._stirring.period != period:
            self._stirring = self._stirring_over(period)
        _, kept, tilt, jacobian, noise = self._stirring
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
        kept[RATES], kept[FORCE] = math.exp(-period / tuning.UNREAD_RATE_SECONDS) ** unread, driven[FORCE]
        noise[FORCE, FORCE] += np.diag(_UNREAD_FORCE_VARIANCE * (1 - kept[FORCE]))
        settles = unread[:2].all() and not all(driven[FORCE][:2])
        jacobian, tilt = np.diag(kept), math.exp(-period / tuning.UNREAD_TILT_SECONDS) if settles else 1.0
        jacobian[3:5] *= tilt
        return _Stirring(period, kept, tilt, jacobian[None], noise[None])

    def move(self, states: Floats, period: float) -> tuple[Floats, Floats]:
        """The states at the end of the step, and their Jacobians. An axis with no accelerometer keeps its velocity."""
        if not self.is_inertial:
            return coast(states, period)
        return propel(states, period, self.sensing.driven[FORCE], self.gravity * (not self.sensing.weightless))


def propel(states: Floats, period: float, forced: tuple[bool, ...], gravity: float) -> tuple[Floats, Floats]:
    """`Strapdown.move` where the specific force drives the velocity, along the axes that are `forced`."""
    attitudes, before = matrix_of(states[:, ATTITUDE]), states[:, VELOCITY]
    halves, slopes = exp_and_jacobian(states[:, RATES] * (period / 2))
    whole, slopes = halves @ halves, slopes * (period / 2)
    turning, back = slopes + halves @ slopes, inverse(whole)
    fall = UP * (-period * gravity)
    push = turned(halves, states[:, FORCE]) * period
    # All in the body's axes at the start of the step, until `back` turns them to those at its end.
    reached = before + push + fall @ attitudes
    moved, jacobians = states.copy(), _IDENTITY[None].repeat(len(states), 0)
    driven, speeds = np.flatnonzero(forced), np.zeros((len(states), 3, SIZE))
    speeds[..., ATTITUDE], speeds[..., VELOCITY] = inverse(attitudes) @ skew(fall), np.eye(3)
    speeds[..., RATES], speeds[..., FORCE] = skew(reached) @ turning - skew(push) @ slopes, halves * period
    moved[:, VELOCITY.start + driven] = turned(back, reached)[:, driven]
    jacobians[:, VELOCITY.start + driven] = (back @ speeds)[:, driven]

    ending = attitudes @ whole
    after = turned(ending, moved[:, VELOCITY])
    steps = (turned(attitudes, before) + after) * (period / 2)
    moved[:, POSITION] += steps
    moved[:, ATTITUDE], jacobians[:, ATTITUDE, RATES] = angles_of(ending), attitudes @ turning
    jacobians[:, POSITION] += ending @ jacobians[:, VELOCITY] * (period / 2)
    jacobians[:, POSITION, VELOCITY] += attitudes * (period / 2)
    jacobians[:, POSITION, ATTITUDE] -= skew(steps)
    jacobians[:, POSITION, RATES] -= skew(after) @ jacobians[:, ATTITUDE, RATES] * (period / 2)
    return moved, jacobians


def corrected(states: Floats, steps: Floats, anchored: bool) -> tuple[Floats, Floats]:
    """`plus`, and the Jacobian of the new errors of the attitude and the velocity by the old.

    What is known of the tilt was learned in the body's axes, and turns with the heading. Positions alone tell the
    velocity in the world's. Unless the covariance keeps both so, the filter comes to think that it knows more.
    """
    moved, jacobians = spatial_plus(states, steps), np.eye(6)[None].repeat(len(states), 0)
    jacobians[:, :3, :3] = turn = exp(steps[:, ATTITUDE] * UP)
    if anchored:
        attitudes, back = matrix_of(states[:, ATTITUDE]), inverse(matrix_of(moved[:, ATTITUDE]))
        before = turned(attitudes, states[:, VELOCITY])
        after = before + turned(attitudes, steps[:, VELOCITY]) + cross(steps[:, ATTITUDE], before)
        moved[:, VELOCITY] = turned(back, after)
        jacobians[:, 3:, :3], jacobians[:, 3:, 3:] = back @ (skew(after) @ turn - skew(before)), back @ attitudes
    return moved, jacobians

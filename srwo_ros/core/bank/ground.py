"""A ground robot's motion, with its accelerations as hidden states, so that its rates may change within a step."""

import math
from collections.abc import Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.filters import transform
from srwo_ros.core.algebra.rotations import UP, exp, turned
from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.linearisation import read_by
from srwo_ros.core.bank.motion import Motion
from srwo_ros.core.models.layout import LAG, PLACEMENT
from srwo_ros.core.models.motion import MotionModel

_YAW, _VX, _VY, _TURN, _SLOPE, _SIZE = 2, 3, 4, 5, 3, 9
_MOST_UNSHOWN = 100.0


class Ground(Motion):
    """An acceleration is constant within a step, and acts from the middle of the step before.

    So a rate's mean over a step is its value halfway, and readings that give the one leave no doubt about the other.
    """

    hidden_variances = (1.0,) * 3

    def __init__(self, model: MotionModel, process_noise: Floats, forces: int) -> None:
        super().__init__(model)
        self.forces, self._noise, step = forces, process_noise, tuning.STEP_SECONDS
        self.slopes[_VX : _VX + 3] = range(_VX + _SLOPE, _SIZE)
        self._kept, self._lead = math.exp(-step / tuning.ACCELERATION_SECONDS), step / 2
        # Where a rate is read, loose noise does no harm, and tight noise would take a jerk for an outlier.
        self.least_briskness[:, _VX : _VX + 3] = np.array(tuning.LEAST_BRISKNESS)[:, None]
        self._stirring = np.eye(_SIZE)[None]
        self._stirring[0, 3:, 6:] = np.kron([[(self._kept - 1) * self._lead], [self._kept]], np.eye(3))
        self._steered, self._unsteered = self._stirring, self._stirring.copy()
        self._unsteered[0, _TURN] *= math.exp(-step / tuning.ACCELERATION_SECONDS)
        self._stirred = np.zeros((1, _SIZE, _SIZE))
        effects = np.array([self._lead, 1.0])
        jerks = process_noise[3:, 3:] * 2 * step / tuning.ACCELERATION_SECONDS**2
        self._stirred[0, 3:, 3:] = np.kron(np.outer(effects, effects), jerks)
        self._stirred[0, :3, :3] = process_noise[:3, :3] * step
        self._wandering: tuple[Floats, Floats] = np.zeros(0), np.zeros(0)
        changes = step * np.sqrt(self._stirred[0].diagonal()[6:])
        self.most_briskness[3:6] = (tuning.MOST_MANOEUVRE / np.maximum(changes, 1e-9)).clip(
            max(tuning.LEAST_BRISKNESS), 1e4
        )

    def turn_errors(self, bank: Bank, slots: slice, paces: Floats, seconds: float) -> None:
        """A slope keeps its direction in the world."""
        turns = exp(np.outer(paces[:, _YAW] * -seconds, UP))[:, :2, :2]
        bank.means[:, slots] = turned(turns, bank.means[:, slots])
        bank.transform(slots, slots, turns)

    def steady(self, bank: Bank, read: Sequence[bool]) -> None:
        """Positions alone fit any spin, with a velocity that spins the other way. So a turn that nothing shows dies."""
        shown = bool(read) and (read[_YAW] or read[_TURN] or read[_VX])
        self._stirring = self._steered if shown or not any(read) else self._unsteered
        if self._stirring is self._unsteered and bank.covariances.item(0, _TURN, _TURN) > _MOST_UNSHOWN:
            bank.renew(_TURN, 1.0, bank.means[:, _TURN].copy())

    def stir(self, states: Floats, seconds: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        return read_by(self._stirring, states), self._stirring, self._stirred

    def move(self, bank: Bank, before: Floats, seconds: float) -> Floats:
        return roll_on(bank.means, bank.covariances, seconds)

    def wandering(self, noises: Floats, briskness: Floats) -> Floats:
        if briskness is not self._wandering[0]:
            figures, stirred = np.zeros((4, _SIZE)), noises[0].diagonal()[6:] * briskness[1, 3:6] ** 2
            figures[1], figures[2, 3:6], figures[3] = self._kept, stirred, self._lead
            self._wandering = briskness, figures
        return self._wandering[1]

    def seen(self, means: Floats, paces: Floats, placements: Floats, seconds: float) -> tuple[Floats, Floats]:
        return roll_back(means, placements, self.visible + self.forces, self.forces > 0)


def roll_on(means: Floats, covariances: Floats, seconds: float) -> Floats:
    """`Ground.move`, which is to go back by less than nothing."""
    placements: Floats = np.zeros((means.shape[0], PLACEMENT))
    paces: Floats = np.empty((means.shape[0], _SIZE))
    for each in range(means.shape[0]):
        placements[each, LAG] = -seconds
    both = roll_back(means, placements, _SIZE, False)
    later: Floats = both[0]
    chains: Floats = both[1]
    transform(covariances, 0, 0, chains[:, :, :_SIZE])
    for each in range(means.shape[0]):
        for state in range(_SIZE):
            means[each, state], paces[each, state] = later[each, state], -chains[each, state, _SIZE + LAG]
    return paces


def roll_back(means: Floats, placements: Floats, count: int, forces: bool) -> tuple[Floats, Floats]:
    """The first `count` states as they were each placement's lag ago, and the chains.

    With `forces`, the accelerations are those that an accelerometer feels.
    """
    earlier, jacobians = np.empty((means.shape[0], count)), np.zeros((means.shape[0], count, _SIZE + PLACEMENT))
    seen: Floats = earlier
    chains: Floats = jacobians
    for each in range(means.shape[0]):
        lag = placements[each, LAG]
        for state in range(count):
            seen[each, state], chains[each, state, state] = means[each, state], 1.0
        for state in range(_VX, _VX + 3):
            seen[each, state] -= lag * means[each, state + _SLOPE]
            chains[each, state, state + _SLOPE], chains[each, state, _SIZE + LAG] = -lag, -means[each, state + _SLOPE]
        ahead, aside = (means[each, _VX] + seen[each, _VX]) / 2, (means[each, _VY] + seen[each, _VY]) / 2
        turn = -lag * (means[each, _TURN] + seen[each, _TURN]) / 2
        seen[each, _YAW] += turn
        chains[each, _YAW, _TURN], chains[each, _YAW, _TURN + _SLOPE] = -lag, lag * lag / 2
        chains[each, _YAW, _SIZE + LAG] = -seen[each, _TURN]
        # The chord of an arc is a little shorter than the arc.
        heading, chord = means[each, _YAW] + turn / 2, -lag * (1 - min(turn * turn, 10.0) / 24)
        for axis in range(2):
            along, across = (math.sin(heading), math.cos(heading)) if axis else (math.cos(heading), -math.sin(heading))
            seen[each, axis] += chord * (along * ahead + across * aside)
            swing = chord * (across * ahead - along * aside)
            chains[each, axis, _YAW], chains[each, axis, _TURN] = swing, -swing * lag / 2
            chains[each, axis, _TURN + _SLOPE] = swing * lag * lag / 4
            chains[each, axis, _VX], chains[each, axis, _VX + _SLOPE] = chord * along, -chord * along * lag / 2
            chains[each, axis, _VY], chains[each, axis, _VY + _SLOPE] = chord * across, -chord * across * lag / 2
            along, across = along + across * turn / 2, across - along * turn / 2
            chains[each, axis, _SIZE + LAG] = -(along * seen[each, _VX] + across * seen[each, _VY])
        if forces:
            # The Jacobian leaves out the turn rate, since uneven ground would otherwise be taken for a gyro's bias.
            rate = seen[each, _TURN]
            seen[each, _VX + _SLOPE] -= rate * seen[each, _VY]
            seen[each, _VY + _SLOPE] += rate * seen[each, _VX]
            chains[each, _VX + _SLOPE, _VY], chains[each, _VY + _SLOPE, _VX] = -rate, rate
    return earlier, jacobians

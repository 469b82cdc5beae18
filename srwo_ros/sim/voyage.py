"""A drone or a submarine that sets off from rest, along a random smooth path."""

import math

import numpy as np

from srwo_ros.core.algebra.rotations import UP, angles_of, exp, inverse, levelling, log, matrix_of, turned
from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.models.spatial import ATTITUDE
from srwo_ros.sim.schema import TruthConfig

_STEP = 0.001
_STRETCH = 2000
_SET_OFF_SECONDS = 4.0
# Radians per second of the wide circle, and the range of those of the wiggles on it.
_PACES = {"drone": (0.15, 0.4, 1.6), "submarine": (0.03, 0.05, 0.3)}
_WIGGLES = 4


class Voyage:
    """The pose is a formula in time, and the rest its derivatives, so this shares no algebra with the filter.

    A drone leans to accelerate, and turns its nose as it likes. A submarine's nose follows its path, roughly.
    """

    def __init__(self, truth: TruthConfig, start: Floats, gravity: float, seed: list[int]) -> None:
        random, (circling, slowest, fastest) = np.random.default_rng(seed), _PACES[truth.vehicle]
        self._start, self._gravity, self._flies = start, gravity, truth.vehicle == "drone"
        self._circling, self._radius = circling * random.choice([-1, 1]), 0.6 * truth.speed / circling
        self._paces = random.uniform(slowest, fastest, (_WIGGLES, 6))
        self._phases = random.uniform(0, math.tau, (_WIGGLES, 6))
        speeds, turns = np.array([0.1, 0.1, 0.06]) * truth.speed, [0.04, 0.04, 0.25] if self._flies else [0.01] * 3
        self._sizes = np.append(speeds, turns) / self._paces
        self._stretches: dict[int, Floats] = {}

    def at(self, seconds: float) -> Floats:
        """The state, then the specific force and the angular acceleration in the body's axes."""
        place = max(seconds, 0.0) / _STEP
        stretch, row = divmod(math.floor(place + 1e-6), _STRETCH)
        if stretch not in self._stretches:
            kept = {index: rows for index, rows in self._stretches.items() if abs(index - stretch) < 2}
            steps = np.arange(-2, _STRETCH + 3, dtype=float) + stretch * _STRETCH
            self._stretches = kept | {stretch: self._motion(steps * _STEP)}
        before, after = self._stretches[stretch][row : row + 2]
        change = after - before
        change[ATTITUDE] = wrap_angle(change[ATTITUDE])
        state: Floats = before + (place - stretch * _STRETCH - row) * change
        return state

    def _motion(self, times: Floats) -> Floats:
        """For all but the two times at either end."""
        positions, headings, sways = self._path(times)
        velocities = np.gradient(positions, _STEP, axis=0)
        forces = (self._path(times + _STEP)[0] - 2 * positions + self._path(times - _STEP)[0]) / _STEP**2
        forces += self._gravity * UP
        if self._flies:
            # The second differences are too coarse to differentiate twice more.
            wide = (self._path(times + 0.1)[0] - 2 * positions + self._path(times - 0.1)[0]) / 0.01
            attitudes = exp(-levelling(wide + self._gravity * UP)) @ matrix_of(sways + self._start[5] * UP)
        else:
            attitudes = matrix_of(sways + headings)
        back, rates = inverse(attitudes), np.zeros_like(positions)
        rates[1:-1] = log(back[:-2] @ attitudes[2:]) / (2 * _STEP)
        columns = positions + self._start[:3], angles_of(attitudes), turned(back, velocities), rates
        return np.hstack([*columns, turned(back, forces), np.gradient(rates, _STEP, axis=0)])[2:-2]

    def _path(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """Where it is from its start, the angles of the way ahead, and its own sway."""
        elapsed = np.maximum(times, 0) / _SET_OFF_SECONDS
        progress = _SET_OFF_SECONDS * (elapsed - np.tanh(elapsed))
        angles = progress[:, None, None] * self._paces + self._phases
        waves = (self._sizes * (np.sin(angles) - np.sin(self._phases))).sum(axis=1)
        slopes = (self._sizes * self._paces * np.cos(angles)).sum(axis=1)
        ahead = np.exp(1j * (self._circling * progress + self._start[5]))
        circle = self._radius * np.sign(self._circling) * -1j * (ahead - np.exp(1j * self._start[5]))
        way = self._radius * abs(self._circling) * ahead + slopes[:, 0] + 1j * slopes[:, 1]
        headings = np.column_stack([0 * progress, -np.arctan2(slopes[:, 2], np.abs(way)), np.angle(way)])
        return waves[:, :3] + np.column_stack([circle.real, circle.imag, 0 * progress]), headings, waves[:, 3:]

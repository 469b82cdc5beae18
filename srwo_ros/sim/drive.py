"""A ground robot that drives about at random, and sometimes stands or is held back."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.inputs.nuisance import GRIP
from srwo_ros.sim.schema import TruthConfig, span_at

_STEP = 0.01
_LAG_SECONDS = 0.6
_AT_REST = 0.01
_MOST_TURN_RATE = 0.5
_MOST_SIDEWAYS_ACCELERATION = 2.5


class Drive:
    """The speed and the turn rate each follow a target that changes every few seconds. `slips` are spans of time."""

    def __init__(self, truth: TruthConfig, start: Floats, slips: Sequence[float], seed: list[int], tick: float) -> None:
        self._truth, self._slips, self._random = truth, slips, np.random.default_rng(seed)
        self._x, self._y, self._yaw = start[:3].tolist()
        self._speed = self._turn_rate = 0.0
        self._speed_target = self._turn_target = self._speed_until = self._turn_until = 0.0
        self._steps = 0
        self._recent = deque([(self._x, self._y, self._yaw, 0.0, 0.0, 0.0)], maxlen=round(tick / _STEP) + 4)

    def at(self, seconds: float) -> Floats:
        """The state at this time, which must not go back by more than a tick."""
        place = max(seconds, 0.0) / _STEP
        while self._steps < math.floor(place) + 1:
            self._advance()
        before, after = (np.array(self._recent[math.floor(place) + later - self._steps - 1]) for later in (0, 1))
        state: Floats = before + place % 1 * (after - before)
        return state

    def _advance(self) -> None:
        seconds, random, top = self._steps * _STEP, self._random, self._truth.speed
        if seconds >= self._speed_until:
            self._speed_target, self._speed_until = top * random.uniform(0.4, 1), seconds + random.uniform(5, 20)
        if seconds >= self._turn_until:
            most = min(_MOST_TURN_RATE, _MOST_SIDEWAYS_ACCELERATION / top)
            self._turn_target = most * random.uniform(-1, 1) * (random.random() < 0.5)
            self._turn_until = seconds + random.uniform(2, 7)
        driving = span_at(self._truth.stops, seconds) is None
        self._speed += (self._speed_target * driving - self._speed) * _STEP / (_LAG_SECONDS * max(top / 2, 1))
        self._turn_rate += (self._turn_target * driving - self._turn_rate) * _STEP / _LAG_SECONDS
        if not driving and self._speed < _AT_REST * top:
            self._speed = self._turn_rate = 0.0
        speed = self._speed * (1 if span_at(self._slips, seconds + _STEP) is None else GRIP)
        heading = self._yaw + self._turn_rate * _STEP / 2
        self._x, self._y = self._x + speed * _STEP * math.cos(heading), self._y + speed * _STEP * math.sin(heading)
        self._yaw += self._turn_rate * _STEP
        self._steps += 1
        self._recent.append((self._x, self._y, self._yaw, speed, 0.0, self._turn_rate))

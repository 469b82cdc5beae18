"""Sources whose reading is how fast their messages change.

A fault goes into that rate, and what it has added up to stays in all later messages, as it would in real odometry.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core.algebra.rotations import angles_of, exp, log, matrix_of
from srwo_ros.core.arrays import Floats
from srwo_ros.messages.axes import ANGLES, POSE, POSITION, TWIST
from srwo_ros.whatif.faults.parts import Part, Values
from srwo_ros.wire.editor import Number


class _Rate(NamedTuple):
    """A `Number` that is not in the message."""

    get: Callable[[], float]
    put: Callable[[float], None]


class PoseOdometer:
    """A `differential` source's twist. `follow` each message, and it is then that message's part."""

    def __init__(self) -> None:
        self._parts: Sequence[Part] = ()
        self._last: tuple[float, Floats, Floats] | None = None
        """The time, the position and the rotation of the last message, as recorded."""
        self._sent: tuple[Floats, Floats] | None = None
        """The last pose that was written, once a fault has begun."""
        self._before = np.zeros(3), np.eye(3)
        """The pose from which the present message's step is taken."""
        self._step, self._interval = np.full(6, math.nan), 0.0

    def follow(self, parts: Sequence[Part], seconds: float) -> bool:
        """Take the next message's pose. Returns whether it has one."""
        pose = {name: value for part in parts for name, value in part.read().items()}
        position = np.nan_to_num([pose.get(name, 0.0) for name in POSITION])
        if not math.isfinite(pose.get("yaw", math.nan)):
            return False
        rotation = matrix_of(np.array([pose.get(name, 0.0) for name in ANGLES]))
        then, place, turn = self._last or (seconds, position, rotation)
        self._parts, self._last, self._interval = parts, (seconds, position, rotation), seconds - then
        # The travel is in the axes that the body has halfway through the step, so that an arc has none sideways.
        turned = log(turn.T @ rotation)
        self._step = np.concatenate([(turn @ exp(turned / 2)).T @ (position - place), turned])
        self._before = self._sent or (place, turn)
        if self._sent:
            self._move(self._step)
        return True

    def read(self) -> Values:
        return dict(zip(TWIST, (self._step / self._interval).tolist(), strict=True)) if self._interval > 0 else {}

    def write(self, values: Values) -> None:
        self._move(np.array([values[name] for name in TWIST]) * self._interval)

    def _move(self, step: Floats) -> None:
        place, turn = self._before
        self._sent = position, rotation = place + turn @ exp(step[3:] / 2) @ step[:3], turn @ exp(step[3:])
        pose = dict(zip(POSE, [*position.tolist(), *angles_of(rotation).tolist()], strict=True))
        for part in self._parts:
            if before := part.read():
                part.write({name: pose.get(name, value) for name, value in before.items()})


class JointOdometer:
    """The rate of a joint whose messages give only its angle."""

    def __init__(self) -> None:
        self._last = math.nan, math.nan
        self._gained = 0.0

    def rate(self, angle: Number, seconds: float, factor: float) -> Number:
        """Stands in for the next message's rate, times `factor`. Setting it changes the `angle`."""
        (then, before), recorded = self._last, angle.get()
        self._last, interval = (seconds, recorded), seconds - then
        if self._gained:
            angle.put(recorded + self._gained)
        rate = (recorded - before) / interval if interval > 0 else math.nan

        def gain(wanted: float) -> None:
            self._gained += (wanted / factor - rate) * interval
            angle.put(recorded + self._gained)

        return _Rate(lambda: rate * factor, gain)

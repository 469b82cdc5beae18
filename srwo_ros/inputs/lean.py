"""How far a planar robot leans, by its IMU's orientation. The model has no tilt, but an antenna on a mast does."""

from collections.abc import Callable

import numpy as np

from srwo_ros.core.algebra.rotations import angles_of, inverse, matrix_of, rotations_of, turned
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.transform import Transform
from srwo_ros.wire.reader import Block

_LEAST_HEIGHT = 0.3
"""Metres. A lower sensor moves too little for it to be worth the IMU's own error."""
_STEEPEST = 0.45
"""Radians. An orientation that says more of a ground robot is taken to be a driver's mistake."""
_FRESH = NANOSECONDS // 2
_KEPT, _MOST_BLOCKS = 3 * NANOSECONDS, 3000

Heard = tuple[int, int, Transform, Callable[[], Block]]
"""Some messages of an IMU: their first and last stamp, its mount, and a function that decodes them."""


class Lean:
    """It goes by the first IMU that is heard, whose messages are decoded only if a sensor needs them."""

    def __init__(self, say_once: Callable[[str, str], None]) -> None:
        self._say_once = say_once
        self._imu: str | None = None
        self._is_believed = True
        self._heard: list[Heard] = []

    def note(self, source_id: str, heard: Heard) -> None:
        """Take an IMU's next messages."""
        self._imu = self._imu or source_id
        if source_id == self._imu and self._is_believed:
            self._heard.append(heard)

    def forget_old(self) -> None:
        """Call it once all that has arrived has been converted."""
        heard = self._heard
        while heard and (len(heard) > _MOST_BLOCKS or abs(heard[-1][1] - heard[0][1]) > _KEPT):
            del heard[0]

    @staticmethod
    def moves(lever: Floats) -> bool:
        """Whether it is applied to this lever arm."""
        return lever.ndim == 1 and bool(abs(lever[2]) >= _LEAST_HEIGHT)

    def applied_to(self, lever: Floats, stamps: Ints) -> Floats:
        """A fixed lever arm in level axes, at each stamp. It is returned as it is where that makes no difference."""
        if not self.moves(lever) or not self._heard:
            return lever
        angles = np.array([self._angles_at(stamp) for stamp in stamps.tolist()])
        return turned(matrix_of(angles), lever) if angles.any() else lever

    def _angles_at(self, stamp: int) -> Floats:
        """The roll and the pitch of the last message up to this stamp, and no yaw."""
        level = np.zeros(3)
        heard = next((each for each in reversed(self._heard) if each[0] <= stamp), None)
        if heard is None:
            return level
        _, _, mount, decode = heard
        block = decode()
        row = int(np.flatnonzero(block.stamps <= stamp)[-1])
        message = block.fields[row : row + 1]
        rotations, is_given = rotations_of(message["orientation"])
        if stamp - block.stamps.item(row) > _FRESH or not is_given[0] or message["orientation_covariance"][0, 0] == -1:
            return level
        angles: Floats = angles_of(rotations @ inverse(mount.rotation))[0] * [1, 1, 0]
        if np.abs(angles).max() <= _STEEPEST:
            return angles
        self._is_believed, self._heard = False, []
        self._say_once(
            f"lean {self._imu}",
            f"source {self._imu!r} says that the robot leans by {np.degrees(np.abs(angles).max()):.0f} degrees, so its "
            "orientation is no longer used to level the antennas; check its frame, or use the spatial model",
        )
        return level

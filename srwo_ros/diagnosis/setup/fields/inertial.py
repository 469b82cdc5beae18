"""A gyro and an accelerometer, and an attitude by its angles."""

import numpy as np

from srwo_ros.diagnosis.setup.fields.sample import Discovery, Fields, usual
from srwo_ros.messages.axes import FORCES, RATES

_RATES = {
    name: rf"(\w+\.)*(angular_?velocity|gyro(scope)?)[._]?{axis}" for name, axis in zip(RATES, "xyz", strict=True)
}
_FORCES = {
    name: rf"(\w+\.)*(linear_?acceleration|acc(el)?)[._]?{axis}" for name, axis in zip(FORCES, "xyz", strict=True)
}
_MOST_GRAVITY = 30.0
"""An accelerometer that usually reads more is in neither m/s² nor g, but in thousandths or in a chip's counts."""


def imu_in(fields: Fields) -> Discovery | None:
    """None if it lacks a gyro or an accelerometer."""
    paths = fields.find_all(_RATES | _FORCES)
    if not paths:
        return None
    gravity = usual(np.linalg.norm([fields.values(paths[name]) for name in FORCES], axis=0))
    if gravity > _MOST_GRAVITY:
        reason = f"its accelerometer reads {gravity:.0f} for gravity, so its gyro's unit cannot be known either"
        return Discovery([], reason, {"paths": {name: f"{path} * FACTOR" for name, path in paths.items()}})
    return Discovery([{"paths": paths}])


def angles_in(fields: Fields) -> Discovery | None:
    """None if it has no roll, pitch and yaw. They are only offered, since drivers differ in all that they could."""
    paths = fields.find_all({"roll": "roll", "pitch": "pitch", "yaw": "yaw"})
    if not paths:
        return None
    reason = (
        "nothing says whether its angles are radians from east; for degrees clockwise from north, "
        f"write `{paths['yaw']} * -0.0174533 + 1.5708`"
    )
    return Discovery([], reason, {"paths": paths})

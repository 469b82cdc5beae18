"""What kind of thing a value is. Its defaults for noise, faults and calibration follow from that."""

from enum import Enum


class Quantity(Enum):
    """A value has its quantity by its name."""

    POSITION = ("x", "y", "z")
    HEADING = ("yaw",)
    SPEED = ("vx", "vy", "vz")
    TURN_RATE = ("yaw_rate",)
    RANGE = ("range",)
    OTHER = ()
    TILT = ("roll", "pitch")
    GYRO = ("roll_rate", "pitch_rate", "yaw_rate")
    """A turn rate that is integrated, in three dimensions."""
    FORCE = ("ax", "ay", "az")
    HEIGHT = ("z",)
    """Read alone, so from some other zero."""

    @classmethod
    def of(cls, name: str) -> "Quantity":
        """The quantity of a state, or of a sensor's value, in any model."""
        return next((each for each in _GENERAL if name in each.value), cls.OTHER)

    @property
    def is_rate(self) -> bool:
        """Whether it says how fast another changes."""
        return self in _RATES

    @property
    def is_inertial(self) -> bool:
        """Whether an IMU gives it."""
        return self in _RATES[2:]


_GENERAL = (Quantity.POSITION, Quantity.HEADING, Quantity.SPEED, Quantity.TURN_RATE, Quantity.RANGE)
_RATES = (Quantity.SPEED, Quantity.TURN_RATE, Quantity.GYRO, Quantity.FORCE)
LOCATING = (Quantity.POSITION, Quantity.RANGE)

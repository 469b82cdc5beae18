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

    def __init__(self, *names: str) -> None:
        self.is_rate = bool({"vx", "yaw_rate", "ax"}.intersection(names))
        """Whether it says how fast another changes."""
        self.is_inertial = bool({"roll_rate", "ax"}.intersection(names))
        """Whether an IMU gives it."""

    # Members are singletons, and are looked up in every step.
    __hash__ = object.__hash__


_GENERAL = (Quantity.POSITION, Quantity.HEADING, Quantity.SPEED, Quantity.TURN_RATE, Quantity.RANGE)
LOCATING = (Quantity.POSITION, Quantity.RANGE)

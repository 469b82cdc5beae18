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

    @classmethod
    def of(cls, name: str) -> "Quantity":
        """The quantity of a state, or of a sensor's value."""
        return next((each for each in cls if name in each.value), cls.OTHER)

    @property
    def is_rate(self) -> bool:
        """Whether it says how fast another changes."""
        return self in (Quantity.SPEED, Quantity.TURN_RATE)


LOCATING = (Quantity.POSITION, Quantity.RANGE)

"""What kind of thing a state or a value is. How a sensor of it errs follows from that."""

from enum import Enum

FORCES = ("ax", "ay", "az")
"""The values of an accelerometer."""


class Quantity(Enum):
    """A state has its quantity from its block, and a value from its sensor."""

    POSITION = "position"
    HEIGHT = "height"
    """Read alone, so from some other zero."""
    RANGE = "range"
    HEADING = "heading"
    TILT = "tilt"
    SPEED = "speed"
    TURN_RATE = "turn rate"
    GYRO = "gyro"
    """A turn rate that is integrated, in three dimensions."""
    FORCE = "force"
    OTHER = "other"

    # Members are singletons, and are looked up in every step.
    __hash__ = object.__hash__


LOCATING = (Quantity.POSITION, Quantity.RANGE)
INERTIAL = (Quantity.GYRO, Quantity.FORCE)
RATES = (Quantity.SPEED, Quantity.TURN_RATE, *INERTIAL)
"""Those that say how fast another changes."""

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
    BEARING = "bearing"
    HEADING = "heading"
    TILT = "tilt"
    SPEED = "speed"
    TURN_RATE = "turn rate"
    GYRO = "gyro"
    """A turn rate that is integrated, in three dimensions."""
    FORCE = "force"
    LEVEL_FORCE = "level force"
    """An accelerometer's on a planar robot, which takes a slope for an acceleration."""
    MARKER = "marker"
    """How far a target is from where it should be."""
    OTHER = "other"

    # Members are singletons, and are looked up in every step.
    __hash__ = object.__hash__


LOCATING = (Quantity.POSITION, Quantity.RANGE)
INERTIAL = (Quantity.GYRO, Quantity.FORCE, Quantity.LEVEL_FORCE)
RATES = (Quantity.SPEED, Quantity.TURN_RATE, *INERTIAL)
"""Those that say how fast another changes."""

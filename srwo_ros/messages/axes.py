"""The names of what standard messages can measure."""

from srwo_ros.core.models import quantity
from srwo_ros.core.models.spatial import STATE_NAMES

POSITION, ANGLES, POSE, TWIST, RATES = (STATE_NAMES[a:b] for a, b in ((0, 3), (3, 6), (0, 6), (6, 12), (9, 12)))
FORCES = quantity.FORCES
AXES = {name: axis for axis, name in enumerate((*STATE_NAMES, *FORCES))}
"""Where each value is in a pose's six axes, followed by a twist's and an accelerometer's."""
SPATIAL_ONLY = (*ANGLES[:2], *RATES[:2], *FORCES)
"""What only a spatial model takes from a message unasked."""


def rate_name(name: str) -> str:
    """The value of a twist that says how fast this one of a pose changes."""
    return TWIST[POSE.index(name)]

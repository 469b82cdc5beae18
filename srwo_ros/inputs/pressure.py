"""Heights from the pressure of air or water."""

from srwo_ros.config.message_types import DENSITIES

SEA_LEVEL = 101_325.0
HIGHEST_IN_AIR = 115_000.0
# The troposphere of the International Standard Atmosphere.
_SCALE_HEIGHT, _EXPONENT = 44_330.8, 0.190263


def height(pascals: float, fluid: str, gravity: float) -> tuple[float, float]:
    """Metres above the sea in standard air, or above the water's surface; and how many of them a pascal is."""
    if fluid in DENSITIES:
        per_pascal = 1 / (DENSITIES[fluid] * gravity)
        return (SEA_LEVEL - pascals) * per_pascal, per_pascal
    share = float((pascals / SEA_LEVEL) ** _EXPONENT)
    return _SCALE_HEIGHT * (1 - share), _SCALE_HEIGHT * _EXPONENT * share / pascals

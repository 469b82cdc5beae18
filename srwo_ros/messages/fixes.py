"""Satellite fixes: sensor_msgs/NavSatFix, and gps_msgs/GPSFix, which has the same fields among others."""

from collections.abc import Mapping, Sequence

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.messages import axes
from srwo_ros.messages.base import MessageType
from srwo_ros.messages.reading import POSITION, Readings
from srwo_ros.wire.reader import HEADER, Block
from srwo_ros.wire.writer import Writer

# A driver that never sets the status leaves it at -2, which is "unknown".
_NO_FIX = -1
_KNOWN_COVARIANCE = 3
_PLACE = "float64 latitude; float64 longitude; float64 altitude"
_COVARIANCE = "float64[9] position_covariance; uint8 position_covariance_type"


class _Fix(MessageType):
    is_fix = has_true_units = True

    def __init__(self, name: str, text: str, parts: Mapping[str, str]) -> None:
        paths = {"status": "status.status", "geodetic": "latitude longitude altitude"}
        paths |= {"position_covariance": "position_covariance", "covariance_type": "position_covariance_type"}
        super().__init__(name, text, axes.POSITION, parts, **paths)

    def read(self, block: Block, wanted: set[int]) -> Readings:
        """The position is geodetic."""
        readings, fields = super().read(block, wanted), block.fields
        latitudes, longitudes, _ = fields["geodetic"].T
        # Receivers report exactly 0, 0 before their first fix.
        located = (np.abs(latitudes) <= 90) & (np.abs(longitudes) <= 360) & ((latitudes != 0) | (longitudes != 0))
        readings.parts[POSITION] = fields["geodetic"]
        readings.given[POSITION] = located & (fields["status"] != _NO_FIX)
        readings.covariances[POSITION] = np.where(
            fields["covariance_type"][:, None, None], fields["position_covariance"].reshape(-1, 3, 3), 0.0
        )
        return readings


NAV_SAT_FIX = _Fix(
    "sensor_msgs/msg/NavSatFix",
    f"std_msgs/Header header; NavSatStatus status; {_PLACE}; {_COVARIANCE}",
    {"sensor_msgs/msg/NavSatStatus": "int8 status; uint16 service"},
)
# Only the layout matters, so the fields that are not read are run together.
GPS_FIX = _Fix(
    "gps_msgs/msg/GPSFix",
    f"std_msgs/Header header; GPSStatus status; {_PLACE}; float64[22] rest; {_COVARIANCE}",
    {
        "gps_msgs/msg/GPSStatus": "std_msgs/Header header; uint16 used; int32[] used_ids; uint16 visible; "
        "int32[] visible_ids; int32[] elevations; int32[] azimuths; int32[] strengths; int16 status; uint16[3] sources"
    },
)
_write = Writer(
    NAV_SAT_FIX.definition,
    *HEADER.values(),
    *("latitude", "longitude", "altitude", "position_covariance", "position_covariance_type"),
)


def encode_fix(stamp: int, frame: str, geodetic: Sequence[float], covariance: Floats) -> bytes:
    """A NavSatFix. `covariance` is of east, north and up."""
    return _write(stamp, frame, *geodetic, covariance, _KNOWN_COVARIANCE)

"""sensor_msgs/Imu."""

from collections.abc import Iterable

from srwo_ros.messages.axes import ANGLES, FORCES, RATES
from srwo_ros.messages.base import MessageType
from srwo_ros.messages.reading import ATTITUDE, FORCE, Readings
from srwo_ros.messages.reading import RATES as TURN_RATES
from srwo_ros.wire.editor import Stored
from srwo_ros.wire.reader import Block


class _Imu(MessageType):
    def read(self, block: Block, wanted: set[int]) -> Readings:
        """A first variance of -1 means that the IMU does not give that quantity."""
        readings = super().read(block, wanted)
        for part, stack in readings.covariances.items():
            if -1 in stack[:, 0, 0].tolist():
                readings.given[part] = (stack[:, 0, 0] != -1) & readings.given.get(part, True)
        return readings


IMU = _Imu(
    "sensor_msgs/msg/Imu",
    "std_msgs/Header header; geometry_msgs/Quaternion orientation; float64[9] orientation_covariance; "
    "geometry_msgs/Vector3 angular_velocity; float64[9] angular_velocity_covariance; "
    "geometry_msgs/Vector3 linear_acceleration; float64[9] linear_acceleration_covariance",
    (*ANGLES, *RATES, *FORCES),
    orientation="orientation",
    orientation_covariance="orientation_covariance",
    rates="angular_velocity",
    rates_covariance="angular_velocity_covariance",
    force="linear_acceleration",
    force_covariance="linear_acceleration_covariance",
)
_COVARIANCES = {ATTITUDE: "orientation_covariance", TURN_RATES: "rates_covariance", FORCE: "force_covariance"}


def marked_absent(raw: bytes, parts: Iterable[int]) -> bytes:
    """The message, saying that it does not give these parts of a reading."""
    message, places = bytearray(raw), IMU.reader.places(raw)
    for part in parts:
        Stored(message, places[_COVARIANCES[part]][0]).put(-1)
    return bytes(message)

"""The types that a source can send."""

from srwo_ros.messages.base import MessageType
from srwo_ros.messages.fixes import GPS_FIX, NAV_SAT_FIX
from srwo_ros.messages.fluid_pressure import FLUID_PRESSURE
from srwo_ros.messages.imu import IMU
from srwo_ros.messages.magnetic_field import MAGNETIC_FIELD
from srwo_ros.messages.odometry import ODOMETRY
from srwo_ros.messages.own import MEASUREMENT
from srwo_ros.messages.poses import POSES
from srwo_ros.messages.range import RANGE
from srwo_ros.messages.twists import COMMANDS, TWIST_WITH_COVARIANCE
from srwo_ros.messages.wheels import ACKERMANN, JOINT_STATE

_SENSORS = ACKERMANN, JOINT_STATE, GPS_FIX, FLUID_PRESSURE, IMU, MAGNETIC_FIELD, NAV_SAT_FIX, RANGE
TYPES = {each.name: each for each in (ODOMETRY, *POSES, *COMMANDS, TWIST_WITH_COVARIANCE, *_SENSORS)}
"""The standard ones, by name."""
_OTHER = MessageType("", "", ())


def full_name(message: str) -> str:
    """A type as package/msg/Name, also from the ROS 1 form. No type means ours."""
    name = message.replace("/", "/msg/") if message.count("/") == 1 else message or MEASUREMENT
    return name.replace("gps_common/", "gps_msgs/")


def type_of(message: str) -> MessageType:
    """One that measures nothing, if this is no standard type."""
    return TYPES.get(full_name(message), _OTHER)

"""The message types that can be sources."""

from srwo_ros.core.models import quantity
from srwo_ros.core.models.spatial import STATE_NAMES

MEASUREMENT = "srwo_ros/msg/Measurement"

POSITION, ANGLES, POSE, TWIST, RATES = (STATE_NAMES[a:b] for a, b in ((0, 3), (3, 6), (0, 6), (6, 12), (9, 12)))
FORCES = quantity.FORCES
AXES = {name: axis for axis, name in enumerate((*STATE_NAMES, *FORCES))}
"""Where each value is in a pose's six axes, followed by a twist's and an accelerometer's."""
SPATIAL_ONLY = (*ANGLES[:2], *RATES[:2], *FORCES)
"""What only a spatial model takes from a message unasked."""

FIELDS: dict[str, tuple[str, ...]] = {
    "nav_msgs/msg/Odometry": POSE + TWIST,
    "geometry_msgs/msg/PoseStamped": POSE,
    "geometry_msgs/msg/PoseWithCovarianceStamped": POSE,
    "geometry_msgs/msg/PointStamped": POSITION,
    "geometry_msgs/msg/QuaternionStamped": ANGLES,
    "geometry_msgs/msg/Twist": TWIST,
    "geometry_msgs/msg/TwistStamped": TWIST,
    "geometry_msgs/msg/TwistWithCovarianceStamped": TWIST,
    "gps_msgs/msg/GPSFix": POSITION,
    "sensor_msgs/msg/FluidPressure": ("z",),
    "sensor_msgs/msg/Imu": (*ANGLES, *RATES, *FORCES),
    "sensor_msgs/msg/MagneticField": ("yaw",),
    "sensor_msgs/msg/NavSatFix": POSITION,
    "sensor_msgs/msg/Range": (),
}
"""What each standard type can measure. A Range can measure any one state."""

DENSITIES = {"fresh_water": 997.0, "sea_water": 1025.0}
"""Kilograms per cubic metre."""


def full_name(message: str) -> str:
    """A type as package/msg/Name, also from the ROS 1 form. No type means ours."""
    name = message.replace("/", "/msg/") if message.count("/") == 1 else message or MEASUREMENT
    return name.replace("gps_common/", "gps_msgs/")


def is_fix(message: str) -> bool:
    """Whether this type gives a latitude and a longitude."""
    return message.endswith(("/NavSatFix", "/GPSFix"))


def rate_name(name: str) -> str:
    """The value of a twist that says how fast this one of a pose changes."""
    return TWIST[POSE.index(name)]

"""The message types that can be sources."""

MEASUREMENT = "srwo_ros/msg/Measurement"

POSITION = ("x", "y", "z")
POSE = (*POSITION, "yaw")
TWIST = ("vx", "vy", "vz", "yaw_rate")
AXES = dict(zip(POSE + TWIST, (0, 1, 2, 5, 6, 7, 8, 11), strict=True))
"""Where each state is in a pose's six axes followed by a twist's."""

FIELDS: dict[str, tuple[str, ...]] = {
    "nav_msgs/msg/Odometry": POSE + TWIST,
    "geometry_msgs/msg/PoseStamped": POSE,
    "geometry_msgs/msg/PoseWithCovarianceStamped": POSE,
    "geometry_msgs/msg/PointStamped": POSITION,
    "geometry_msgs/msg/Twist": TWIST,
    "geometry_msgs/msg/TwistStamped": TWIST,
    "geometry_msgs/msg/TwistWithCovarianceStamped": TWIST,
    "sensor_msgs/msg/Imu": ("yaw", "yaw_rate"),
    "sensor_msgs/msg/NavSatFix": POSITION,
    "sensor_msgs/msg/Range": (),
}
"""The states that each standard type can measure. A Range can measure any one."""


def full_name(message: str) -> str:
    """A type as package/msg/Name, also from the ROS 1 form. No type means ours."""
    return message.replace("/", "/msg/") if message.count("/") == 1 else message or MEASUREMENT

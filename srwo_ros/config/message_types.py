"""The message types that can be sources."""

MEASUREMENT = "srwo_ros/msg/Measurement"

POSITION = ("x", "y", "z")
POSE = (*POSITION, "yaw")
TWIST = ("vx", "vy", "vz", "yaw_rate")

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

"""The twists of geometry_msgs."""

from srwo_ros.messages.axes import TWIST
from srwo_ros.messages.base import MessageType
from srwo_ros.wire.definitions import PARTS

_BARE = "geometry_msgs/msg/Twist"
COMMANDS = (
    MessageType(_BARE, PARTS[_BARE], TWIST, velocity="linear", rates="angular"),
    MessageType(
        "geometry_msgs/msg/TwistStamped",
        "std_msgs/Header header; Twist twist",
        TWIST,
        velocity="twist.linear",
        rates="twist.angular",
    ),
)
"""What cmd_vel is, up to Jazzy and after it."""
TWIST_WITH_COVARIANCE = MessageType(
    "geometry_msgs/msg/TwistWithCovarianceStamped",
    "std_msgs/Header header; TwistWithCovariance twist",
    TWIST,
    velocity="twist.twist.linear",
    rates="twist.twist.angular",
    twist_covariance="twist.covariance",
)

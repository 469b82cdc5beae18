"""nav_msgs/Odometry: a pose in its frame, and a twist in its child frame."""

from srwo_ros.messages.axes import POSE, TWIST
from srwo_ros.messages.base import MessageType
from srwo_ros.wire.reader import HEADER
from srwo_ros.wire.writer import Writer

ODOMETRY = MessageType(
    "nav_msgs/msg/Odometry",
    "std_msgs/Header header; string child_frame_id; "
    "geometry_msgs/PoseWithCovariance pose; geometry_msgs/TwistWithCovariance twist",
    POSE + TWIST,
    child_frame="child_frame_id",
    position="pose.pose.position",
    orientation="pose.pose.orientation",
    pose_covariance="pose.covariance",
    velocity="twist.twist.linear",
    rates="twist.twist.angular",
    twist_covariance="twist.covariance",
)
encode_odometry = Writer(
    ODOMETRY.definition,
    *HEADER.values(),
    "child_frame_id",
    "pose.pose",
    "pose.covariance",
    "twist.twist",
    "twist.covariance",
)

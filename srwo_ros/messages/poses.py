"""The poses of geometry_msgs, and their halves."""

from collections.abc import Sequence

from srwo_ros.messages.axes import ANGLES, POSE, POSITION
from srwo_ros.messages.base import MessageType
from srwo_ros.wire.definitions import PARTS

_TRANSFORM = "geometry_msgs/msg/TransformStamped"
POSE_WITH_COVARIANCE = MessageType(
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "std_msgs/Header header; PoseWithCovariance pose",
    POSE,
    position="pose.pose.position",
    orientation="pose.pose.orientation",
    pose_covariance="pose.covariance",
)


def _unstamped(name: str, measures: Sequence[str], **paths: str) -> MessageType:
    """It counts from when it arrives, and is taken to be in the world's frame."""
    return MessageType(f"geometry_msgs/msg/{name}", PARTS[f"geometry_msgs/msg/{name}"], measures, None, **paths)


POSES = (
    MessageType(
        "geometry_msgs/msg/PoseStamped",
        "std_msgs/Header header; Pose pose",
        POSE,
        position="pose.position",
        orientation="pose.orientation",
    ),
    POSE_WITH_COVARIANCE,
    # Motion capture names its body in the child frame, which no transform links to the base.
    MessageType(
        _TRANSFORM, PARTS[_TRANSFORM], POSE, position="transform.translation", orientation="transform.rotation"
    ),
    MessageType("geometry_msgs/msg/PointStamped", "std_msgs/Header header; Point point", POSITION, position="point"),
    MessageType(
        "geometry_msgs/msg/QuaternionStamped",
        "std_msgs/Header header; Quaternion quaternion",
        ANGLES,
        orientation="quaternion",
    ),
    _unstamped("Pose", POSE, position="position", orientation="orientation"),
    _unstamped(
        "PoseWithCovariance",
        POSE,
        position="pose.position",
        orientation="pose.orientation",
        pose_covariance="covariance",
    ),
    _unstamped("Transform", POSE, position="translation", orientation="rotation"),
    _unstamped("Point", POSITION, position="x y z"),
)

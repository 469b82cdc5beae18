"""geometry_msgs/AccelWithCovarianceStamped, which is only published."""

from srwo_ros.wire.definitions import parse
from srwo_ros.wire.reader import HEADER
from srwo_ros.wire.writer import Writer

ACCELERATION = "geometry_msgs/msg/AccelWithCovarianceStamped"
DEFINITION = parse(
    ACCELERATION,
    {
        ACCELERATION: "std_msgs/Header header; AccelWithCovariance accel",
        "geometry_msgs/msg/AccelWithCovariance": "Accel accel; float64[36] covariance",
        "geometry_msgs/msg/Accel": "Vector3 linear; Vector3 angular",
    },
)
encode_acceleration = Writer(DEFINITION, *HEADER.values(), "accel.accel", "accel.covariance")

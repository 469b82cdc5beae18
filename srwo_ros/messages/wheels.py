"""sensor_msgs/JointState and ackermann_msgs/AckermannDriveStamped: a twist, given the wheels' geometry."""

import math
from collections.abc import Sequence
from statistics import fmean

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.messages.assembly import Assembler, Row
from srwo_ros.messages.base import Blocks, Geometry, MessageType
from srwo_ros.wire.picker import Picker

_MEASURES = "vx", "vy", "yaw_rate"


def _twist(speed: float, turn_rate: float) -> Row:
    return {"velocity": (speed, 0.0, 0.0), "rates": (0.0, 0.0, turn_rate)}


class _JointState(MessageType):
    needs = "radius", "separation", "left", "right"

    def reader_for(self, geometry: Geometry) -> Blocks:
        """A message without velocities gives them by its positions, from the second on."""
        names, angles, rates = (Picker(self.definition, path) for path in ("name", "position", "velocity"))
        last: dict[bytes, tuple[int, float]] = {}

        def speed(raw: bytes, stamp: int, joints: Sequence[str]) -> float:
            given, found = names(raw), []
            for joint in map(str.encode, joints):
                if joint not in given:
                    return math.nan
                if own := rates(raw):
                    found.append(own[given.index(joint)])
                    continue
                (then, before), last[joint] = last.get(joint, (stamp, 0.0)), (stamp, angles(raw)[given.index(joint)])
                found.append((last[joint][1] - before) * NANOSECONDS / (stamp - then) if stamp > then else math.nan)
            return fmean(found) * geometry.radius

        def row_of(raw: bytes, stamp: int) -> Row:
            left, right = (speed(raw, stamp, side or ()) for side in (geometry.left, geometry.right))
            return _twist((left + right) / 2, (right - left) / geometry.separation)

        return Assembler(self.definition, row_of)


class _Ackermann(MessageType):
    needs = ("base",)

    def reader_for(self, geometry: Geometry) -> Blocks:
        """The speed is that of the middle of the rear axle."""
        speeds, angles = (Picker(self.definition, f"drive.{name}") for name in ("speed", "steering_angle"))

        def row_of(raw: bytes, _: int) -> Row:
            (speed,), (angle,) = speeds(raw), angles(raw)
            return _twist(speed, speed * math.tan(angle) / geometry.base)

        return Assembler(self.definition, row_of)


JOINT_STATE = _JointState(
    "sensor_msgs/msg/JointState",
    "std_msgs/Header header; string[] name; float64[] position; float64[] velocity; float64[] effort",
    _MEASURES,
)
ACKERMANN = _Ackermann(
    "ackermann_msgs/msg/AckermannDriveStamped",
    "std_msgs/Header header; AckermannDrive drive",
    _MEASURES,
    {
        "ackermann_msgs/msg/AckermannDrive": "float32 steering_angle; float32 steering_angle_velocity; "
        "float32 speed; float32 acceleration; float32 jerk"
    },
)

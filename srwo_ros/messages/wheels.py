"""sensor_msgs/JointState and ackermann_msgs/AckermannDriveStamped: a twist, given the wheels' geometry."""

import math
from collections.abc import Sequence
from statistics import fmean

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.messages.assembly import Assembler, Row
from srwo_ros.messages.base import Blocks, Geometry, MessageType
from srwo_ros.wire.definitions import Definition
from srwo_ros.wire.picker import Picker

_MEASURES = "vx", "vy", "yaw_rate"


def _twist(speed: float, turn_rate: float) -> Row:
    return {"velocity": (speed, 0.0, 0.0), "rates": (0.0, 0.0, turn_rate)}


class _Wheels:
    """Reads the twist from the joints of one source's messages."""

    def __init__(self, definition: Definition, geometry: Geometry) -> None:
        self._names = Picker(definition, "name")
        self._angles = Picker(definition, "position")
        self._rates = Picker(definition, "velocity")
        self._geometry = geometry
        self._last: dict[str, tuple[int, float]] = {}
        """By joint, the stamp and the value of its last angle."""

    def twist(self, raw: bytes, stamp: int) -> Row:
        """NaN if a joint's rate is not known."""
        left = self._speed(raw, stamp, self._geometry.left or ())
        right = self._speed(raw, stamp, self._geometry.right or ())
        return _twist((left + right) / 2, (right - left) / self._geometry.separation)

    def _speed(self, raw: bytes, stamp: int, joints: Sequence[str]) -> float:
        return fmean(self._rate(raw, stamp, joint) for joint in joints) * self._geometry.radius

    def _rate(self, raw: bytes, stamp: int, joint: str) -> float:
        names = self._names(raw)
        if joint.encode() not in names:
            return math.nan
        index = names.index(joint.encode())
        change = self._change_per_second(joint, stamp, _element(self._angles(raw), index))
        # For an interface that a joint lacks, ros2_control sends NaN, and other drivers an empty list.
        rate = _element(self._rates(raw), index)
        return change if math.isnan(rate) else rate

    def _change_per_second(self, joint: str, stamp: int, angle: float) -> float:
        if not math.isfinite(angle):
            return math.nan
        last_stamp, last_angle = self._last.get(joint, (stamp, angle))
        self._last[joint] = stamp, angle
        return (angle - last_angle) * NANOSECONDS / (stamp - last_stamp) if stamp > last_stamp else math.nan


def _element(values: Sequence[float], index: int) -> float:
    return values[index] if index < len(values) else math.nan


class _JointState(MessageType):
    needs = "radius", "separation", "left", "right"

    def reader_for(self, geometry: Geometry) -> Blocks:
        """A joint without a velocity gives it by its positions, from the second on."""
        return Assembler(self.definition, _Wheels(self.definition, geometry).twist)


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

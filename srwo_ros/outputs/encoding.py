"""The standard messages that we publish, as CDR bytes, so that the node and a bag's writer share them."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from struct import calcsize, pack

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.estimate import Calibration
from srwo_ros.frames.transform import Transform
from srwo_ros.wire.own import LITTLE_ENDIAN, split_stamp

ODOMETRY = "nav_msgs/msg/Odometry"
ACCELERATION = "geometry_msgs/msg/AccelWithCovarianceStamped"
FIX = "sensor_msgs/msg/NavSatFix"
CALIBRATION = "srwo_ros/msg/Calibration"
_KNOWN_COVARIANCE = 3


class Writer:
    """Appends fields, each at its alignment."""

    def __init__(self) -> None:
        self._out = bytearray(LITTLE_ENDIAN)

    def words(self, codes: str, *values: float) -> "Writer":
        """Fields of up to four bytes, in `struct`'s codes. Only the first is aligned."""
        self._out += bytes(-len(self._out) % calcsize(codes.lstrip("0123456789")[0])) + pack("<" + codes, *values)
        return self

    def doubles(self, *parts: Sequence[float] | Floats) -> "Writer":
        """Fields of eight bytes, from lists or arrays."""
        self._out += bytes((len(LITTLE_ENDIAN) - len(self._out)) % 8)
        for part in parts:
            self._out += pack(f"<{len(part)}d", *part) if isinstance(part, Sequence) else part.astype("<f8").tobytes()
        return self

    def text(self, text: str) -> "Writer":
        """A string."""
        encoded = text.replace("\0", "?").encode(errors="replace") + b"\0"
        self.words("I", len(encoded))
        self._out += encoded
        return self

    def header(self, stamp: int, frame: str) -> "Writer":
        """A Header."""
        return self.words("iI", *split_stamp(stamp)).text(frame)

    def pose(self, transform: Transform) -> "Writer":
        """A Pose or a Transform."""
        return self.doubles(transform.translation, _quaternion(transform.rotation))

    def done(self) -> bytes:
        """The message."""
        return bytes(self._out) + bytes(-len(self._out) % 4)


def encode_odometry(stamp: int, frames: tuple[str, str], pose: Transform, twist: Floats, covariance: Floats) -> bytes:
    """`frames` are the world and the base, and `covariance` is of the twelve axes."""
    numbers = *pose.translation.tolist(), *_quaternion(pose.rotation)
    start = LITTLE_ENDIAN + pack("<iI", *split_stamp(stamp)) + _odometry_frames(*frames) + pack("<7d", *numbers)
    return start + np.concatenate([covariance[:6, :6], twist[None], covariance[6:, 6:]], dtype="<f8").tobytes()


@lru_cache(8)
def _odometry_frames(world: str, base: str) -> bytes:
    """What lies between an Odometry's stamp and its numbers."""
    return Writer().header(0, world).text(base).doubles().done()[len(LITTLE_ENDIAN) + 8 :]


def encode_transforms(links: Sequence[tuple[int, str, str, Transform]]) -> bytes:
    """A TFMessage, from each link's stamp, parent, child and transform."""
    writer = Writer().words("I", len(links))
    for stamp, parent, child, transform in links:
        writer.header(stamp, parent).text(child).pose(transform)
    return writer.done()


def encode_acceleration(stamp: int, frame: str, acceleration: Floats, covariance: Floats) -> bytes:
    """Linear and angular."""
    return Writer().header(stamp, frame).doubles(acceleration, covariance).done()


def encode_fix(stamp: int, frame: str, geodetic: Sequence[float], covariance: Floats) -> bytes:
    """`covariance` is of east, north and up."""
    writer = Writer().header(stamp, frame).words("b", 0).words("H", 0).doubles(geodetic, covariance)
    return writer.words("B", _KNOWN_COVARIANCE).done()


def encode_calibration(stamp: int, frame: str, calibrations: Iterable[Calibration]) -> bytes:
    """NaN stands for what is not learned."""
    entries = list(calibrations)
    writer = Writer().header(stamp, frame).words("I", len(entries))
    for each in entries:
        writer.text(each.source_id).text(each.value).doubles([math.nan if part is None else part for part in each[2:]])
    return writer.done()


def _quaternion(matrix: Floats) -> list[float]:
    """From the row of q q' with the largest diagonal. scipy takes twenty times as long."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = matrix.tolist()
    rows = (
        (1 + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        (xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx),
        (xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy),
        (zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz),
    )
    diagonal = [rows[0][0], rows[1][1], rows[2][2], rows[3][3]]
    row = rows[diagonal.index(max(diagonal))]
    length = math.copysign(math.hypot(*row), row[3])
    return [part / length for part in row]
